"""The CUDA backend: the kernels in `kernels/`, driven through CuPy."""
