"""The state graph, or the part of it round a witness, in layers by distance from the initial state."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from math import dist

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Rectangle
from matplotlib.text import Text

from asymptotics.linear.equations import reached, route
from asymptotics.statespace.graph import INITIAL, StateGraph
from asymptotics.verdicts import Witness
from rareproof.plots.style import (
    DARK,
    name_label,
    order_label,
    write,
)

#: The most that stays readable on a page: layers, states in one, and arrows that all get a label.
_LAYERS, _ACROSS, _LABELLED = 8, 5, 16
#: In inches, which are also the units of the axes.
_WIDTH, _LAYER_HEIGHT = 6.4, 0.95
_FAULT, _NEUTRAL, _GREY = "#c62828", "#1f5fa8", "#7d8791"


@dataclass(frozen=True)
class Excerpt:
    #: The layer of each state that is shown.
    depths: dict[int, int]
    #: The transitions of the witness.
    marked: frozenset[tuple[int, int]]
    #: Where a long route is cut short: the states on either side, and how many are left out.
    gap: tuple[int, int, int] | None = None


def excerpt(graph: StateGraph, witness: Witness) -> Excerpt:
    """Every state if they fit; otherwise the witness and some of the states next to it."""
    numbers = {graph.label(state): state for state in range(len(graph.states))}
    path, cycle = (
        [numbers[label] for label in labels or () if label in numbers]  # The graph may be a part.
        for labels in (witness.path, witness.cycle)
    )
    marked = frozenset([*pairwise(path), *pairwise(cycle)])
    depths: dict[int, int] = {}
    for state, before in reached([INITIAL], graph.targets).items():
        depths[state] = 0 if before is None else depths[before] + 1
    if max(depths.values()) < _LAYERS and max(Counter(depths.values()).values()) <= _ACROSS:
        return Excerpt(depths, marked)
    approach = path or (cycle and route(INITIAL, cycle[0].__eq__, graph.targets)) or [INITIAL]
    spine, gap = list(dict.fromkeys([*approach, *cycle])), None
    if len(spine) > _LAYERS:
        # Keep the end, or the cycle if that lies in the middle.
        resume = len(spine) - _LAYERS + 2
        if cycle:
            resume = max(2, min(resume, spine.index(cycle[0]) - 1))
        gap = (spine[1], spine[resume], resume - 2) if resume > 2 else None
        spine = [*spine[:2], *spine[resume : resume + _LAYERS - 2]]
    return Excerpt(_with_neighbours(graph, spine, {*path, *cycle}), marked, gap)


def _with_neighbours(graph: StateGraph, spine: list[int], witness: set[int]) -> dict[int, int]:
    depths = {state: depth for depth, state in enumerate(spine)}
    for depth in range(1, max(len(spine), 4)):
        sources = [state for state in depths if depths[state] == depth - 1]
        targets = (
            t for s in sources for t in graph.targets.get(s, ()) if t not in depths and t not in witness
        )
        room = (3 if len(spine) > 4 else 4) - (depth < len(spine))
        if depth < len(spine) or len(depths) < 6:
            depths |= dict.fromkeys(list(dict.fromkeys(targets))[:room], depth)
    return depths


def state_graph_figure(graph: StateGraph, part: Excerpt, is_fault: bool, has_scheme: bool = True) -> Figure:
    """The witness is red if it is a fault, and blue if not."""
    places, colour = _places(graph, part), _FAULT if is_fault else _NEUTRAL
    height = _LAYER_HEIGHT * max(part.depths.values()) + 0.7
    figure = Figure(figsize=(_WIDTH, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-_WIDTH / 2, _WIDTH / 2), ylim=(0.35 - height, 0.35))
    axes.set_axis_off()
    on_witness = {state for step in part.marked for state in step}
    letters = min(24, 70 // max(Counter(part.depths.values()).values()))
    boxes = {
        state: _state(axes, graph, state, place, letters, colour if state in on_witness else None)
        for state, place in places.items()
    }
    figure.draw_without_rendering()  # Sizes the boxes, at whose edges the arrows stop.
    steps = [(s, t) for s in places for t in graph.targets.get(s, ()) if t in places]
    for source, target in steps:
        is_marked = (source, target) in part.marked
        original, sampled = graph.step(source, target)
        labelled = is_marked or len(steps) <= _LABELLED
        orders = map(order_label, (original, sampled) if has_scheme else (original,))
        label = " | ".join(orders) if labelled else ""
        line = "-" if original.order else "--"
        _arrow(axes, boxes[source], boxes[target], label, colour if is_marked else _GREY, line)
    if part.gap:
        before, after, skipped = part.gap
        _arrow(axes, boxes[before], boxes[after], f"{skipped:,} more", colour, ":")
    return figure


def _places(graph: StateGraph, part: Excerpt) -> dict[int, tuple[float, float]]:
    """Each state goes under the states that lead to it, which keeps crossings few."""
    places: dict[int, tuple[float, float]] = {}

    def pull(state: int) -> float:
        above = [x for source, (x, _) in places.items() if state in graph.targets.get(source, ())]
        return sum(above) / len(above) if above else 0

    for depth in sorted(set(part.depths.values())):
        layer = sorted((state for state in part.depths if part.depths[state] == depth), key=pull)
        spacing = min(2.4, _WIDTH / len(layer))
        for index, state in enumerate(layer):
            places[state] = (spacing * (index - (len(layer) - 1) / 2), -_LAYER_HEIGHT * depth)
    return places


def _state(
    axes: Axes, graph: StateGraph, state: int, place: tuple[float, float], letters: int, colour: str | None
) -> Text:
    failed = graph.is_failed(state)
    box = {
        "boxstyle": "round,pad=0.4",
        "facecolor": DARK if failed else "white",
        "edgecolor": colour or DARK,
        "linewidth": 2.4 if state == INITIAL else 1.2 if colour else 0.7,
    }
    label = name_label(graph.label(state), letters)
    return write(axes, place, label, size=8.5, color="white" if failed else DARK, bbox=box, zorder=4)


def _outline(axes: Axes, state: Text) -> Rectangle:
    """A state's box in the units of the axes, so that it is right at every resolution."""
    box = state.get_window_extent().transformed(axes.transData.inverted()).padded(0.05)
    return Rectangle((box.x0, box.y0), box.width, box.height, transform=axes.transData)


def _arrow(axes: Axes, source: Text, target: Text, label: str, colour: str, line: str) -> None:
    (x0, y0), (x1, y1) = start, end = source.get_position(), target.get_position()
    layers = round(abs(y1 - y0) / _LAYER_HEIGHT)
    # An arrow bends to its right, clear of the one coming back, and further if states lie on its way.
    bend = (0.24 if layers == 1 else 0.6 if layers == 0 else 0.65 * layers) / dist(start, end)
    if layers == 1 and abs(x1 - x0) < 0.5:
        bend *= 1.8
    if layers > 1 and (x0 + x1) * (y1 - y0) < 0:
        bend *= -0.8  # Round the outside, rather than through the middle.
    is_marked = colour != _GREY
    arrow = FancyArrowPatch(
        start,
        end,
        connectionstyle=f"arc3,rad={bend}",
        arrowstyle="-|>",
        mutation_scale=11,
        patchA=_outline(axes, source),
        patchB=_outline(axes, target),
        color=colour,
        linestyle=line,
        linewidth=1.9 if is_marked else 0.7,
        zorder=2 if is_marked else 1,
    )
    axes.add_patch(arrow)
    if label:
        t = 0.5 if layers == 0 or abs(x1 - x0) < 0.5 else 0.42  # Off centre, where arrows cross.
        swing = 2 * t * (1 - t) * bend
        place = (x0 + t * (x1 - x0) + swing * (y1 - y0), y0 + t * (y1 - y0) - swing * (x1 - x0))
        box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "linewidth": 0}
        write(axes, place, label, size=7.5, color=colour if is_marked else "#4a545e", bbox=box, zorder=3)
