"""Which schemes have a form in bulk. The tests hold each such form to the scheme's own `weights`."""

from __future__ import annotations

from asymptotics.schemes.custom import RuleWeights
from asymptotics.schemes.failure_biasing import (
    FailureBiasing,
    InverseBiasing,
    InverseDistanceBiasing,
    SelectiveBiasing,
)
from asymptotics.schemes.scheme import Crude, Scheme
from asymptotics.schemes.zero_variance import ZeroVarianceApproximation


def has_bulk_form(scheme: Scheme) -> bool:
    # Exact types, since a subclass may have weights of its own.
    if type(scheme) is SelectiveBiasing:
        return scheme.criterion in ("damaged", "closest", "module", "nearer")
    if type(scheme) is ZeroVarianceApproximation:
        return scheme.guide in ("least order", "likeliest", "one type", "series")
    return type(scheme) in (Crude, RuleWeights, FailureBiasing, InverseBiasing, InverseDistanceBiasing)
