"""One step of a Markov model under a scheme.

`interface` says what a stepper and its engine are, and `choice` picks one of three engines:

* `table` lists states and draws from their `alias` tables. It is the quickest and runs anything that fits.
* `rules` lists nothing, and redoes only the rates that a step changes. It runs crude, fb, bfb and weights.
* `row` makes a state's whole row, looking ahead if the scheme does, and keeps it in a cache.
"""
