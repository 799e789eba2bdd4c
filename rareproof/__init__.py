"""Prove whether a rare-event simulation can be trusted before it runs, then run it fast.

The names here and in `rareproof.testing` are the public interface. Everything else may change.
"""

from asymptotics.algebra.terms import EPS as eps
from asymptotics.errors import InputError, LimitError, RareproofError
from rareproof.building import chain, network, rules, system
from rareproof.commands.check import check
from rareproof.commands.estimate import estimate
from rareproof.commands.exact import exact
from rareproof.commands.leading_term import leading_term
from rareproof.commands.path_sets import path_sets
from rareproof.loading import load
from rareproof.model import Model
from rareproof.results.check import CheckResult
from rareproof.results.estimate import EstimateResult
from rareproof.results.exact import ExactResult
from rareproof.results.leading_term import LeadingTerm
from rareproof.results.path_sets import PathSets

__all__ = [
    "CheckResult",
    "EstimateResult",
    "ExactResult",
    "InputError",
    "LeadingTerm",
    "LimitError",
    "Model",
    "PathSets",
    "RareproofError",
    "chain",
    "check",
    "eps",
    "estimate",
    "exact",
    "leading_term",
    "load",
    "network",
    "path_sets",
    "rules",
    "system",
]
