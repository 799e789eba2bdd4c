"""A model's rules as arrays that a kernel can run, without listing states.

`space`, `tabulation`, `bytecode` and `amounts` turn expressions into registers, tables and integer code, and
`floats` has code for the rest. `collisions` finds the rules that may share a target, and `groups` reads the
scheme. `compiler` gathers these into arrays, and `interpreter` runs the code. The rules and row engines each
add arrays of their own. Model text never becomes Python source.
"""
