"""The CPU backend: Numba kernels that release the GIL."""
