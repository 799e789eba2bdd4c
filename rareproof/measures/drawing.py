"""The scheme that draws a measure's failing paths, and what the analyzer knows of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from asymptotics.errors import LimitError
from asymptotics.measures.weighing import WeighedPaths
from asymptotics.schemes.recipes import SAFE_FLOOR
from asymptotics.schemes.scheme import Scheme
from rareproof.choice import SOLVED, quick_choice
from rareproof.diagnosis import Diagnosis
from rareproof.measures.flaws import flaw_in_paths
from rareproof.measures.request import Request
from rareproof.measures.size import QUICK_STATES, is_searched
from rareproof.study import MarkovStudy, Study

#: The method for the unavailability that draws each failing path by the down time that it leads to.
DOWNTIME = "downtime"
#: The one for the unreliability that draws each by its chance of ending in time.
HORIZON = "horizon"
_BY_MU = "it draws each path by its chance of failing, as solved at this ε, which no simpler scheme matched"


@dataclass(frozen=True)
class Drawing:
    scheme: Scheme
    #: Why it was chosen, if it was not given.
    choice: str | None
    #: None for a scheme that was made for this eps, and so has no verdicts.
    diagnosis: Diagnosis | None
    #: As in `Plan`.
    flaw: Callable[[], str | None] | None


def drawing(request: Request, paths: WeighedPaths | None) -> Drawing:
    """`paths` are those of the measure, if the model is small enough to list them."""
    if request.measure.name == "unavailability" and request.asks_for(DOWNTIME):
        if paths is None:
            raise too_large_for(DOWNTIME)
        return _guided(paths, paths.guide(DOWNTIME, SAFE_FLOOR), None)
    is_ours = request.method is None and not is_searched(request.model)
    if not (paths and (is_ours or request.asks_for(SOLVED)) and paths.means):
        return drawing_under(request, paths, *request.subject())
    if is_ours and (found := quick_choice(request.model, request.eps, request.bias)):
        return drawing_under(request, paths, *found)
    return _guided(paths, paths.unweighed().guide(SOLVED, SAFE_FLOOR), _BY_MU if is_ours else None)


def _guided(paths: WeighedPaths, scheme: Scheme, choice: str | None) -> Drawing:
    return Drawing(scheme, choice, None, partial(flaw_in_paths, paths, scheme))


def drawing_under(
    request: Request, paths: WeighedPaths | None, subject: Study, choice: str | None
) -> Drawing:
    assert isinstance(subject, MarkovStudy)
    flaw = partial(flaw_in_paths, paths, subject.scheme) if paths and not is_searched(request.model) else None
    return Drawing(subject.scheme, choice, Diagnosis(subject, request.eps), flaw)


def too_large_for(method: str) -> LimitError:
    return LimitError(
        f"the method {method} needs a model of at most {QUICK_STATES:,} states; leave out the method"
    )
