"""How many up states a model has, as far as that decides how `estimate` treats it."""

from __future__ import annotations

from contextlib import suppress
from math import inf
from weakref import WeakKeyDictionary

from asymptotics import limits
from asymptotics.errors import InputError, LimitError
from asymptotics.explicit.shape import fewest_states
from asymptotics.measures.listing import list_states
from asymptotics.models.markov import MarkovModel
from asymptotics.models.rules import Rules
from asymptotics.statespace.space import ALWAYS_LISTED
from rareproof.model import Model
from rareproof.study import state_space

#: Beyond this many states, the analysis would take longer than a typical run.
QUICK_STATES = 4000

_COUNTS: WeakKeyDictionary[Model, float] = WeakKeyDictionary()


def is_listable(model: Model) -> bool:
    return model.kind != "network" and up_states(model) <= limits.STATES


def is_searched(model: Model) -> bool:
    """Whether the analyzer searches it instead of listing it, as its rules show it highly reliable."""
    with suppress(InputError):  # A state with no way out, which the unreliability allows.
        return state_space(model).structure is not None
    return False


def up_states(model: Model) -> float:
    """Infinite beyond the limit for listing."""
    if model not in _COUNTS:
        _COUNTS[model] = _count(model)
    return _COUNTS[model]


def _count(model: Model) -> float:
    with suppress(InputError, LimitError):
        return len(state_space(model).graph(ALWAYS_LISTED).rows)
    compiled = model._compiled
    assert isinstance(compiled, MarkovModel)
    with suppress(InputError, LimitError):  # A fault that matters is reported by the method that meets it.
        return (
            _count_in_bulk(compiled)
            if isinstance(compiled, Rules)
            else len(list_states(compiled, limits.STATES).rows)
        )
    return inf


def _count_in_bulk(model: Rules) -> float:
    if fewest_states(model) > limits.STATES:
        return inf
    import numpy as np

    from asymptotics.explicit.explorer import Explorer

    explorer, queue = Explorer(model), np.zeros(1, np.int32)
    while len(queue):
        queue = np.append(queue[explorer.batch_size :], explorer.expand(queue[: explorer.batch_size])[1])
        if explorer.states + len(queue) > limits.STATES or explorer.overrun():
            return inf
    return explorer.states
