"""Values at one eps for models of up to millions of states, which are held in arrays.

`explorer` finds the transitions of many states at once, `listing` takes it through a whole model, and `graph`
holds the result. `chain` adds the numbers of one eps, `biasing` and `value_functions` those of a scheme, and
`path_sums` solves with a verified error. Beyond the limit, `likeliest` bounds a measure from a part of the
model. Callers start at `space`, which imports numpy and scipy only when they are needed.
"""
