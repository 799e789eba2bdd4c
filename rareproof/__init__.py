"""Prove whether a rare-event simulation can be trusted before it runs, then run it fast.

The names here and in `rareproof.testing`, `rareproof.static` and `rareproof.variance_reduction` are the
public interface. Everything else may change.
"""

from asymptotics.algebra.terms import EPS as eps
from asymptotics.errors import InputError, LimitError, RareproofError
from rareproof.building import chain, network, rules, system
from rareproof.commands.certify import certify
from rareproof.commands.check import check
from rareproof.commands.compare import compare
from rareproof.commands.convert import convert
from rareproof.commands.design import design
from rareproof.commands.estimate import estimate
from rareproof.commands.exact import exact
from rareproof.commands.leading_term import leading_term
from rareproof.commands.learn import learn
from rareproof.commands.merge import merge
from rareproof.commands.new import new
from rareproof.commands.path_sets import path_sets
from rareproof.commands.plot import plot
from rareproof.commands.report import report
from rareproof.commands.show import show
from rareproof.commands.validate import validate
from rareproof.commands.verify import verify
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
