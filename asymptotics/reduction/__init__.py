"""Smaller models with the same measures, found from the rules alone. Nothing here lists or solves a chain.

`symmetry` lumps interchangeable blocks of variables, and `sums` merges variables of which only the sum
matters. `modules` drops what cannot affect failure and splits the rest into independent parts, whose
`outcomes` the failed condition combines. Each test is sufficient, and none is necessary.
"""
