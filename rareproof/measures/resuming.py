"""A checkpoint goes on with the scheme that began it, even if the default would now be another."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from asymptotics.errors import InapplicableError, LimitError
from rareproof.choice import FALLBACKS, SOLVED
from rareproof.jobs.ledger import Checkpoint, is_alike, probe
from rareproof.measures.drawing import HORIZON
from rareproof.measures.request import Plan, Request
from rareproof.trials import SAFE
from simulate.run.execution import LEDGER


def begun_otherwise(request: Request, chosen: Plan | None, plan: Callable[[Request], Plan]) -> Plan | None:
    """The plan that draws what the checkpoint holds, unless `chosen` does or there is none."""
    ledger = LEDGER.get()
    if not isinstance(ledger, Checkpoint) or ledger.saved.job.method or len(ledger.saved.stages) != 1:
        return None
    saved, answer = ledger.saved.stages[0].probe.plain, ledger.saved.answer
    if not saved.steps or (chosen and is_alike(probe(chosen.sampler), saved)):
        return None
    of_measure = [HORIZON] if request.measure.time else []
    for name in (
        [answer.method] if answer else [*of_measure, *request.model._schemes, SAFE, *FALLBACKS, SOLVED]
    ):
        with suppress(InapplicableError, LimitError):
            other = plan(replace(request, method=name))
            if is_alike(probe(other.sampler), saved):
                return replace(other, choice="the checkpoint was begun with it")
    return None
