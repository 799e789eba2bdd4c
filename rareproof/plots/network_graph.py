"""A network with its disjoint paths and its dominant cuts."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

import networkx as nx
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from asymptotics.linear.equations import reached
from asymptotics.models.network import Network
from rareproof.plots.style import (
    AMBER,
    BLUE,
    DARK,
    GREEN,
    name_label,
    order_label,
    write,
)

#: The most that stays readable: nodes of a whole network and of a part, and links that all get a label.
_NODES, _NEIGHBOURS, _LABELLED = 150, 21, 20
#: With more nodes than this, most are dots without a name.
_NAMED = 40
#: Links drawn between one pair of nodes.
MOST_PARALLEL = 9
_PATH_COLOURS = (BLUE, GREEN, AMBER, "#8e5ea2", "#56b4e9", "#8c6d31", "#cc79a7", "#6b8e23")
_CUT, _GREY = "#c62828", "#a9b1b9"
#: In inches, which are also the units of the axes.
_WIDTH, _HEIGHT, _MARGIN = 6.4, 4.4, 0.6


def shown_nodes(network: Network, cut: Sequence[int]) -> list[int]:
    """All of them if they fit, and otherwise those nearest to the cut."""
    if len(network.nodes) <= _NODES:
        return list(range(len(network.nodes)))
    starts = [end for link in cut for end in network.links[link].ends] or network.terminals[:1]
    return list(islice(reached(starts, nx.Graph(link.ends for link in network.links).adj), _NEIGHBOURS))


def network_figure(
    network: Network, nodes: Sequence[int], cuts: Sequence[Sequence[int]], paths: Sequence[Sequence[int]]
) -> Figure:
    places = _places(network, nodes)
    height = 2 * max(abs(place.imag) for place in places.values()) + 2 * _MARGIN
    figure = Figure(figsize=(_WIDTH, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-_WIDTH / 2, _WIDTH / 2), ylim=(-height / 2, height / 2))
    axes.set_axis_off()
    colours = {link: _PATH_COLOURS[h % len(_PATH_COLOURS)] for h, path in enumerate(paths) for link in path}
    numbers = {link: number for number, cut in reversed(list(enumerate(cuts, 1))) for link in cut}
    terminals = set(network.terminals)
    landmarks = terminals if len(terminals) <= _LABELLED else set()
    for ends, bundle in network.parallel.items():
        if len(ends) < 2 or not ends <= places.keys():
            continue
        start, end = (places[node] for node in sorted(ends))
        for index, link in enumerate(drawn := bundle[:MOST_PARALLEL]):
            label = order_label(network.links[link].failure) if len(network.links) <= _LABELLED else ""
            offset = (index - (len(drawn) - 1) / 2) * min(0.3, 0.9 / len(drawn))
            _link(axes, (start, end, offset), colours.get(link), numbers.get(link), label)
    for node, place in places.items():
        is_terminal, is_crowded = node in terminals, len(places) > 24
        if len(places) > _NAMED and node not in landmarks:
            fill = DARK if is_terminal else "white"
            axes.plot(place.real, place.imag, "o", markersize=4, color=fill, markeredgecolor=DARK, zorder=4)
            continue
        box = {"boxstyle": "round,pad=0.3", "facecolor": DARK if is_terminal else "white", "linewidth": 0.7}
        label = name_label(network.nodes[node], 8 if is_crowded else 12)
        style = {"size": 6.5 if is_crowded else 9, "color": "white" if is_terminal else DARK}
        write(axes, (place.real, place.imag), label, bbox=box, zorder=4, **style)
    return figure


def _places(network: Network, nodes: Sequence[int]) -> dict[int, complex]:
    """Distances on the page follow distances in the network, with the first terminal on the left."""
    if len(nodes) == 1:
        return {nodes[0]: 0j}
    graph = nx.empty_graph(nodes)
    graph.add_edges_from([link.ends for link in network.links if all(end in graph for end in link.ends)])
    hops = dict(nx.shortest_path_length(graph))
    apart = 1 + max(max(row.values()) for row in hops.values())
    distances = {a: {b: hops[a].get(b, apart) for b in nodes} for a in nodes}
    start = nx.spring_layout(graph, seed=1) if nx.is_connected(graph) else None
    layout = nx.kamada_kawai_layout(graph, dist=distances, pos=start)
    points = {node: complex(*point) for node, point in layout.items()}
    ends = [points[node] for node in network.terminals[:2] if node in points]
    direction = (ends[-1] - ends[0] if ends else 0) or 1
    points = {node: point * abs(direction) / direction for node, point in points.items()}
    xs, ys = [p.real for p in points.values()], [p.imag for p in points.values()]
    centre = complex(max(xs) + min(xs), max(ys) + min(ys)) / 2
    across = (_WIDTH - 2 * _MARGIN) / max(max(xs) - min(xs), 0.1)
    tallest = _HEIGHT - 2 * _MARGIN if len(nodes) > 8 else 2
    up = min(across, tallest / max(max(ys) - min(ys), 0.1))
    return {n: complex((p - centre).real * across, (p - centre).imag * up) for n, p in points.items()}


def _link(
    axes: Axes, course: tuple[complex, complex, float], colour: str | None, cut: int | None, label: str
) -> None:
    """`course` is its two ends, and how far its middle lies to one side. `cut` is a cut's number."""
    start, end, offset = course
    side = 1j * (end - start) / (abs(end - start) or 1)

    def along(t: float) -> tuple[float, float]:
        point = start + t * (end - start) + 4 * t * (1 - t) * offset * side
        return point.real, point.imag

    xs, ys = zip(*(along(step / 16) for step in range(17)), strict=True)
    axes.plot(xs, ys, color=colour or _GREY, linewidth=2.6 if colour else 1, zorder=2 if colour else 1)
    if cut:
        axes.plot(*along(0.5), marker="o", markersize=10, color=_CUT, markeredgecolor="white", zorder=5)
        write(axes, along(0.5), str(cut), size=6, color="white", zorder=6)
    if label:
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0}
        write(axes, along(0.3 if cut else 0.5), label, size=8, color=DARK, bbox=box, zorder=3)
