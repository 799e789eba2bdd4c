"""Cycles drawn from a model's rules, without listing states.

`space`, `tabulation`, `bytecode` and `amounts` turn expressions into registers, tables and integer code.
`collisions` finds the rules that may share a target, and `groups` reads the scheme. `compiler` puts these
in the arrays of `layout`, which `kernel` runs with the help of `clusters`. Model text never becomes Python
source.
"""
