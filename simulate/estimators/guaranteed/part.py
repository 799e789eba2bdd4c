"""The explored part of a Markov model, in one form for a chain that is listed and for rules that are not."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from asymptotics import limits
from asymptotics.algebra.values import Values
from asymptotics.explicit import likeliest
from asymptotics.explicit.graph import FAILED, UNEXPLORED
from asymptotics.explicit.packing import Array, Batch
from asymptotics.explicit.rows import SparseRows
from asymptotics.explicit.wide_arrays import WideArray
from asymptotics.measures.listing import list_states
from asymptotics.models.markov import MarkovModel
from asymptotics.models.rules import Rules
from asymptotics.statespace.graph import StateGraph, TooManyStatesError, explore

#: Rules with no more up states than this are listed whole.
_LISTED = 200


@dataclass(frozen=True)
class Part:
    """Its states are numbered from the initial one, 0. Targets are those of an `ArrayGraph`."""

    rows: SparseRows
    targets: Array
    rates: WideArray
    #: The states that were met, by the numbers of unexplored targets. None if there is no such target.
    met: Batch | None = None

    @property
    def is_whole(self) -> bool:
        return self.met is None


def parts(model: MarkovModel, values: Values, most_states: int, of_cycles: bool) -> Iterator[Part]:
    """Ever larger ones. If they are `of_cycles`, a cycle that cannot end is an error."""
    listed = min(_LISTED, most_states) if isinstance(model, Rules) else limits.STATES
    try:
        graph = (explore if of_cycles else list_states)(model, listed)
    except TooManyStatesError:
        if not isinstance(model, Rules):
            raise
    else:
        yield _whole(graph, values)
        return
    for chain in likeliest.parts(model, values, most_states):
        listing = chain.listing
        if of_cycles:
            listing.check_cycles_end()
        # Without the room that the explorer keeps for more, which would be sent to every worker.
        met = listing.met and listing.met.take(np.arange(UNEXPLORED - listing.targets.min() + 1))
        yield Part(listing.rows, listing.targets, chain.rates(), met)


def _whole(graph: StateGraph, values: Values) -> Part:
    graph.check_at(values)
    places = {state: place for place, state in enumerate(sorted(graph.rows))}
    return Part(
        SparseRows(np.array([len(graph.targets[state]) for state in places], np.int32)),
        np.array(
            [places.get(target, FAILED) for state in places for target in graph.targets[state]], np.int32
        ),
        WideArray.of([values(each.rate) for state in places for each in graph.rows[state].transitions]),
    )
