"""What compiled kernels are made with: the decorators, short vectors and intrinsics."""
