"""The mean time to failure and the unavailability, as ratios of means over cycles.

The rare mean comes from cycles under the scheme. The mean length of a cycle comes from cycles of their own,
since a scheme may leave out the paths that do not fail. `timing` says how, usually by crude.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from asymptotics.algebra.values import Wide
from asymptotics.errors import InputError, RareproofError
from asymptotics.measures.listing import NoSuchMeasureError
from asymptotics.measures.variants import OneOutage
from asymptotics.models.markov import MarkovModel
from asymptotics.schemes.scheme import Crude, Scheme
from simulate.estimators import scores
from simulate.estimators.ratios import Sample, scored
from simulate.estimators.sampler import RatioSampler
from simulate.estimators.timing import Timing, timer
from simulate.estimators.trace import tracer
from simulate.kernels.xoshiro import Stream


class MttfSampler(RatioSampler):
    """E[time until a cycle returns or fails] / γ."""

    def __init__(self, model: MarkovModel, scheme: Scheme, eps: Fraction | None, timing: Timing) -> None:
        self._biased, self._timer = tracer(model, scheme, eps), timer(model, timing, eps)

    def biased(self, stream: Stream, cycles: int) -> Sample:
        return scored(self._biased.traces(stream, cycles), cycles, scores.failures, 1, 1.0)

    def plain(self, stream: Stream, cycles: int) -> Sample:
        return self._timer(stream, cycles, 1, 1.0)

    def formula(self, biased: Sequence[Wide], plain: Sequence[Wide]) -> Wide:
        return (self._biased.first_stay + plain[0]) / biased[0]

    def stuck(self) -> RareproofError:
        return NoSuchMeasureError(
            "the mean time to failure is infinite, because the model can reach an up state with no way out; "
            "the measure unreliability still applies"
        )


class UnavailabilitySampler(RatioSampler):
    """E[down time in a cycle] / E[length of a cycle]. `recovery` takes over at the first failure.

    It may be the mean down time to come from each failed state, as a model in which that is one stay.
    """

    def __init__(
        self,
        model: MarkovModel,
        scheme: Scheme,
        eps: Fraction | None,
        timing: Timing,
        recovery: Scheme | OneOutage,
    ) -> None:
        outages, after = (recovery, Crude()) if isinstance(recovery, OneOutage) else (model, recovery)
        self._biased = tracer(outages, scheme, eps, after)
        self._timer = timer(model, timing, eps, through_failed=True)

    def biased(self, stream: Stream, cycles: int) -> Sample:
        return scored(self._biased.traces(stream, cycles), cycles, scores.times_down, 1, 1.0)

    def plain(self, stream: Stream, cycles: int) -> Sample:
        return self._timer(stream, cycles, 1, 1.0)

    def formula(self, biased: Sequence[Wide], plain: Sequence[Wide]) -> Wide:
        return biased[0] / (self._biased.first_stay + plain[0])

    def stuck(self) -> RareproofError:
        return InputError(
            "there is no steady state to simulate, because the model can reach a state with no way out; give "
            "it a repair, or use the measure mttf or unreliability"
        )
