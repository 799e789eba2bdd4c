"""A drawing of a model with no scheme, for `show`."""

from __future__ import annotations

import os

from asymptotics.linear.equations import route
from asymptotics.models.markov import MarkovModel
from asymptotics.models.network import Network
from asymptotics.statespace.explorer import StateExplorer
from asymptotics.statespace.graph import INITIAL, StateGraph, explored_graph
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
    """The first states that a search from the initial one meets. The last up states get empty rows."""
    explorer = StateExplorer(model)
    for state, _ in enumerate(explorer.states):
        if explorer.needs_row(state):
            explorer.expand(state, None if len(explorer.targets) < _DRAWN_FROM else ())
    return explored_graph(explorer)
