"""Values at one eps for models of up to millions of states, which are held in arrays.

`explorer` finds the transitions of many states at once, and `listing` holds them. `chain` gives them numbers
at one eps, `biasing` and `guides` do so under a scheme, and `path_sums` solves with a verified error. Beyond
the limit, `likeliest` bounds a measure from a part of the model. `space` is the way in: it imports numpy and
scipy only when they are needed.
"""
