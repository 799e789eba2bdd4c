"""The method `exact`, for a model that can be solved and that no simulation suits."""

from __future__ import annotations

from dataclasses import dataclass, replace

from asymptotics.algebra.values import Wide
from asymptotics.errors import LimitError
from asymptotics.explicit.bounds import Bounds
from rareproof.measures.request import Outcome, Request
from rareproof.study import study, values
from simulate.run.runner import Stop, run
from simulate.run.tally import Tally

EXACT = "exact"
#: The relative error of a value that comes without bounds.
_ERROR = 1e-9
#: Certain bounds that are this close are still as good as a typical run.
_WIDEST = 0.02


@dataclass(frozen=True)
class _Known:
    """A replication that scores the value, so that it can be saved and merged like any run."""

    value: Wide
    bound = None

    def prepare(self) -> None:
        """There is nothing to compile."""

    def block_size(self, index: int) -> int:
        return 1

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        return Tally(samples, samples if self.value else 0, self.value)


def exact_bounds(request: Request) -> Bounds:
    model, measure, eps = request.model, request.measure, request.eps
    if measure.name == "gamma":
        found = values.bounded_gamma(model, eps, lambda: study(model, "crude").gamma(eps))
    else:
        found = values.measure(model, measure.name, eps, measure.time)
    if not found.agree(_WIDEST):
        raise LimitError(f"the bounds on the {measure} are far apart; `exact` gives them")
    return found.widened(_ERROR)


def solved(request: Request, bounds: Bounds, choice: str | None) -> Outcome:
    done = run(_Known(bounds.middle), Stop(1), request.seed, 1)
    return Outcome(replace(done, interval=(bounds.lower, bounds.upper), warnings=()), EXACT, choice)
