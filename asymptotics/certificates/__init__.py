"""Proofs of verdicts that others can check: `search` finds the `evidence`, and `checker` judges it."""
