"""What all kernels stand on: the device, its memory, compiling and launching."""
