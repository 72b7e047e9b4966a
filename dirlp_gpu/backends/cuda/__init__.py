"""The CUDA backend. Each `.cu` file lies beside the Python that launches its kernels through CuPy."""
