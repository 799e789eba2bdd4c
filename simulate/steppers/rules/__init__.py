"""The engine that steps from a model's rules, and redoes only the rates that a step has changed."""
