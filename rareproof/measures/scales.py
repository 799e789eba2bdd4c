"""A warning for large models whose constants, not their orders, may decide the answer.

A small model is checked at the user's eps. A large one is known only in the limit, and a scheme that follows
the orders draws a path too seldom by as much as the constants on it are out of line. They multiply
along a path, so no number of replications is known to be enough.
"""

from __future__ import annotations

from asymptotics.algebra.values import Wide, show
from asymptotics.models.markov import MarkovModel
from asymptotics.structure.repairable import highly_reliable
from asymptotics.structure.spread import spread
from rareproof.choice import SOLVED
from rareproof.measures.drawing import DOWNTIME, HORIZON
from rareproof.measures.request import Request
from rareproof.study import state_space
from simulate.run.warnings import RunWarning

#: A spread up to this is ordinary.
_HARMLESS = 100
#: These weigh paths by their real probabilities, or ignore the failure rates.
_HEEDING_CONSTANTS = ("zva-series", "zva-types", "crude", "bfb", "bsfb", "bsfbs", "bsfbp", "bdsfb", "bidsfb")


def mixed_scales(request: Request, method: str) -> list[RunWarning]:
    compiled = request.model._compiled
    if method in (SOLVED, DOWNTIME, HORIZON):  # Solved at this eps.
        return []
    # Asked in this order because listing refuses states with no way out, which the unreliability allows.
    structure = highly_reliable(compiled) if isinstance(compiled, MarkovModel) else None
    if structure is None or state_space(request.model).structure is None:
        return []
    found = spread(structure, request.eps)
    spreads: dict[str, Wide] = {}
    if method not in _HEEDING_CONSTANTS:
        spreads["the constants in its failure rates"] = found.failures
    if request.measure.name != "gamma" or method not in ("zva-series", "crude"):
        spreads["its repair rates"] = found.repairs
    what = max(spreads, key=spreads.__getitem__, default=None)
    if what is None or spreads[what] <= _HARMLESS:
        return []
    message = (
        f"the model is too large to check at this ε, and {what} differ by a factor of "
        f"{show(spreads[what], 2)}, which the proof takes for a constant; the estimate can then be out by "
        "many orders of magnitude however narrow its interval, and more replications do not cure that; do "
        "not rely on it unless `exact` or --method restart agrees"
    )
    return [RunWarning("mixed-scales", message)]
