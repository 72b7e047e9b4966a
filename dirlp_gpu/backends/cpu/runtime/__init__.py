"""What all kernels stand on: compiling, vectors, reading lists, and lending scratch."""
