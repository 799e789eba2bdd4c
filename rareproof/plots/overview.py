"""A drawing of a model with no scheme, for `show`."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from asymptotics.linear.equations import route
from asymptotics.measures.listing import graph_of
from asymptotics.models.markov import MarkovModel, State, Transition
from asymptotics.models.network import Network
from asymptotics.schemes.scheme import Row
from asymptotics.statespace.graph import INITIAL, StateGraph
from asymptotics.verdicts import Witness
from rareproof.plots import network_graph, save_figure, state_graph

#: Up states of a large model that the drawing chooses from.
_DRAWN_FROM = 300


def draw(model: MarkovModel | Network, graph: StateGraph | None, plot: str | os.PathLike[str]) -> list[str]:
    """`graph` is None if the states are too many to list. Returns notes on the drawing."""
    if isinstance(model, Network):
        nodes = network_graph.shown_nodes(model, ())
        save_figure(network_graph.network_figure(model, nodes, (), ()), plot)
        is_partial = len(nodes) < len(model.nodes)
        return [f"The drawing has the {len(nodes)} nodes nearest to the first terminal."] * is_partial
    whole = graph or _beginning(model)
    way = route(INITIAL, lambda state: model.is_failed(whole.states[state]), whole.targets)
    part = state_graph.excerpt(whole, Witness(path=whole.labels(way or [INITIAL])))
    save_figure(state_graph.state_graph_figure(whole, part, is_fault=False, has_scheme=False), plot)
    is_partial = graph is None or len(part.depths) < len(whole.states)
    key = "In the drawing, failed states are dark, and each arrow has the order of its probability."
    return [key + " It has only some of the states, from the initial one on." * is_partial]


def _beginning(model: MarkovModel) -> StateGraph:
    """The first states that a search from the initial one meets."""
    states = {model.initial: None}
    found: dict[State, Sequence[Transition]] = {}
    waiting = deque(states)
    while waiting and len(found) < _DRAWN_FROM:
        state = waiting.popleft()
        if not model.is_failed(state):
            found[state] = model.transitions(state)
            waiting += [step.target for step in found[state] if step.target not in states]
            states |= dict.fromkeys(step.target for step in found[state])
    graph = graph_of(model, found)
    unseen = {
        at for at, state in enumerate(graph.states) if at not in graph.rows and not model.is_failed(state)
    }
    return replace(graph, rows={**graph.rows, **dict.fromkeys(unseen, Row((), (), ()))})
