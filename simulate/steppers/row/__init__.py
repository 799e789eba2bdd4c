"""The engine for schemes that need a state's whole row, or a look beyond it, without listing states.

`compiler`, `bounds` and `schemes` put the rules, the bound on the distance to failure and the scheme in the
arrays of `layout`. `moves` lists a state's transitions, `search` and `value_functions` look ahead from their
targets, and `weights` makes a row of them, which `stepper` draws from. Rows and searches are kept in a
`cache` of fixed size, of which `engine` has one for each thread. What it holds depends on the state alone,
so its history changes the time that a run takes and no more.
"""
