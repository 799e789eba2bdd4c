"""Choosing between `rvr-split` and `link-skipping`, by pilot runs with a fixed seed and a fixed size.

`rvr-split` is the choice unless so many cuts matter that its sum leaves much open. Failure is then usually
common, and simply counting it is both cheaper and safer.
"""

from __future__ import annotations

from collections.abc import Callable

from simulate import limits
from simulate.estimators.network.disjoint_paths import samples_to_examine
from simulate.estimators.network.link_skipping import SkippingSampler
from simulate.estimators.network.rvr_split import SplitSampler
from simulate.run.blocks import Sampler

#: Replications for ±1%, over the square of the relative error.
_FOR_ONE_PERCENT = 38_416
_PILOT_STEPS = 20_000_000
#: A search for a cut spends about this many times as long on a link as `link-skipping` does.
_CUT_COST = 50


def is_skipping_better(splitting: Sampler, make_skipping: Callable[[], Sampler]) -> bool:
    assert isinstance(splitting, SplitSampler)
    if splitting.fewest_samples <= limits.HITS_FOR_REL_ERROR:
        return False
    skipping = make_skipping()
    assert isinstance(skipping, SkippingSampler)
    examined = int(_PILOT_STEPS / max(skipping.work, 10)) + 1
    counted = skipping.run_block(0, 0, samples_to_examine(examined, skipping.examined))
    if counted.hits < 10:
        return False
    pilot = splitting.pilot
    spread = pilot.variance / pilot.mean**2 if pilot.mean else 1
    by_splitting = max(_FOR_ONE_PERCENT * spread, splitting.fewest_samples) * splitting.typical_steps
    by_skipping = _FOR_ONE_PERCENT * (1 - counted.mean) / counted.hits * examined * skipping.work
    return bool(by_skipping < _CUT_COST * by_splitting)
