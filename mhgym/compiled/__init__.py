"""What compiled code is made with: Numba's decorators and cache, records, and random streams."""
