"""The names of the package, which the command line uses too."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from asymptotics.algebra.terms import EPS as eps
from asymptotics.errors import InputError, LimitError, RareproofError
from rareproof.api.certify import certify as _certify
from rareproof.api.check import check as _check
from rareproof.api.compare import compare as _compare
from rareproof.api.convert import convert
from rareproof.api.design import design as _design
from rareproof.api.estimate import estimate as _estimate
from rareproof.api.exact import exact as _exact
from rareproof.api.leading_term import leading_term
from rareproof.api.learn import learn as _learn
from rareproof.api.merge import merge
from rareproof.api.new import new
from rareproof.api.path_sets import path_sets as _path_sets
from rareproof.api.plot import plot
from rareproof.api.report import report as _report
from rareproof.api.show import show
from rareproof.api.validate import validate as _validate
from rareproof.api.verify import verify
from rareproof.building import chain, network, rules, system
from rareproof.ignored_options import noting_ignored_options
from rareproof.loading import load
from rareproof.model import Model
from rareproof.results.certificate import Certificate
from rareproof.results.check import CheckResult
from rareproof.results.compare import CompareResult
from rareproof.results.convert import ConvertResult
from rareproof.results.design import DesignResult
from rareproof.results.estimate import EstimateResult
from rareproof.results.exact import ExactResult
from rareproof.results.leading_term import LeadingTerm
from rareproof.results.learn import LearnResult
from rareproof.results.learned_estimate import LearnedEstimateResult
from rareproof.results.merge import MergeResult
from rareproof.results.new import NewResult
from rareproof.results.path_sets import PathSets
from rareproof.results.report import ReportResult
from rareproof.results.show import ShowResult
from rareproof.results.splitting import SplittingResult
from rareproof.results.validate import ValidationResult
from rareproof.results.validate_learning import LearningValidationResult
from rareproof.results.verify import VerifyResult
from rareproof.splitting.options import Restart, Splitting
from rareproof.splitting.simulator import Simulator

__all__ = [
    "Certificate",
    "CheckResult",
    "CompareResult",
    "ConvertResult",
    "DesignResult",
    "EstimateResult",
    "ExactResult",
    "InputError",
    "LeadingTerm",
    "LearnResult",
    "LearnedEstimateResult",
    "LearningValidationResult",
    "LimitError",
    "MergeResult",
    "Model",
    "NewResult",
    "PathSets",
    "RareproofError",
    "ReportResult",
    "Restart",
    "ShowResult",
    "Simulator",
    "Splitting",
    "SplittingResult",
    "ValidationResult",
    "VerifyResult",
    "certify",
    "chain",
    "check",
    "compare",
    "convert",
    "design",
    "eps",
    "estimate",
    "exact",
    "leading_term",
    "learn",
    "load",
    "merge",
    "network",
    "new",
    "path_sets",
    "plot",
    "report",
    "rules",
    "show",
    "system",
    "validate",
    "verify",
]

_Command = TypeVar("_Command", bound=Callable[..., Any])


def _offered(command: _Command) -> _Command:
    """As users call it. Commands call one another bare, since those options are not the user's."""
    noted = noting_ignored_options(command)
    noted.__module__ = "rareproof"  # Where pickle looks for it.
    return cast(_Command, noted)


certify = _offered(_certify)
check = _offered(_check)
compare = _offered(_compare)
design = _offered(_design)
estimate = _offered(_estimate)
exact = _offered(_exact)
learn = _offered(_learn)
path_sets = _offered(_path_sets)
report = _offered(_report)
validate = _offered(_validate)
