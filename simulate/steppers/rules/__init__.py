"""The engine that steps from a model's rules, and redoes only the rates that a step has changed.

`compiler` fills the arrays of `layout`, which `stepper` runs with the help of `slots`. `engine` owns them.
"""
