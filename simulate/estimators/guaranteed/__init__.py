"""Estimators whose scores have a proved bound, and intervals for them that hold at any sample size.

Markov models: `part` explores, `supersolution` bounds, `paths` samples, and `growth` sizes the part.
Networks: `cover` finds events whose union holds every failure, and `union` samples them.
"""
