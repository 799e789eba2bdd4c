"""What every compiled kernel rests on.

`compilation` has the decorators, and `subroutines` is for long code that several kernels share. Behind them,
`pipeline` and `references` shorten numba's work, and `cache` keeps the result on disk under a `fingerprint`.
`xoshiro` and `scaled` are the random numbers and the arithmetic that kernels use.
"""
