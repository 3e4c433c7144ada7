"""What compiled code is built from: decorators, SIMD values, elementary functions and random numbers."""
