"""A validation sweep as a figure. Logarithms are drawn on linear axes, so no value is too small."""

from __future__ import annotations

from collections.abc import Sequence
from math import log, nan

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from asymptotics.algebra.values import Wide, show
from rareproof.formats.text import printable
from rareproof.plots.style import AMBER, BLUE, GREEN, RED, set_title
from rareproof.results.validate import QUANTITIES, Point, Slope, ValidationResult, Value, fitted_text
from simulate.run.confidence import as_percent

_MARKS = {
    "confirmed": (BLUE, "o", "observed"),
    "sample-too-small": (AMBER, "s", "observed, sample too small"),
    "contradicted": (RED, "X", "observed, contradicted"),
    "undecided": ("#777777", "D", "observed, undecided"),
}
_TITLES = {**QUANTITIES, "variance": "variance of one replication", "relative_error": "relative error σ/γ"}
#: The least height of a panel in decades, so that a flat line looks flat.
_LEAST_SPAN = 1.0


def validation_figure(result: ValidationResult) -> Figure:
    """A panel each for γ, the variance, the relative error, coverage and, for a network, efficiency."""
    names = [name for name in QUANTITIES if getattr(result.points[0], name)]
    columns = 2 if len(names) == 3 else 3
    figure = Figure(figsize=(3.6 * columns + 1.6, 6.8), layout="constrained")
    panels = [figure.add_subplot(2, columns, index + 1) for index in range(len(names) + 1)]
    for axes, name in zip(panels, names, strict=False):
        _quantity(axes, result.points, name, result.slopes.get(name))
    _coverage(panels[-1], result.points, result.confidence)
    for axes in panels:
        _eps_axis(axes, result.points)
    subject = printable(f"{result.model[:120]} under {result.scheme[:40]}", " ")
    set_title(figure, f"{subject}: {result.outcome.replace('-', ' ')}", 80)
    entries: dict[str, Artist] = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(entries.values(), list(entries), loc="outside lower center", ncols=3, frameon=False)
    return figure


def _x(point: Point) -> float:
    return point.log10_eps or 0.0


def _y(value: Value | None) -> float:
    return nan if value is None or value.log10 is None else value.log10


def _quantity(axes: Axes, points: Sequence[Point], name: str, slope: Slope | None) -> None:
    found = [getattr(point, name) for point in points]
    xs = [_x(point) for point in points]
    lines = (
        ("predicted", "leading term", {"linestyle": "--", "color": GREEN, "marker": "1", "zorder": 2.1}),
        ("exact", "exact", {"color": "black", "linewidth": 1, "marker": "_", "markersize": 12}),
        ("typical", "typical single run", {"linestyle": ":", "color": "#cc79a7", "marker": "v"}),
    )
    for column, label, style in lines:
        values = [getattr(each, column) for each in found]
        if any(value and value.log10 is not None for value in values):
            axes.plot(xs, [_y(value) for value in values], label=label, **style)
    for point, each in zip(points, found, strict=True):
        if each.observed and each.observed.log10 is not None:
            error = (each.uncertainty or 0) / log(10)
            _mark(axes, point, each.observed.log10, error, error)
    axes.set_title(_TITLES[name] + _slope_text(slope), fontsize=10)
    if not axes.lines:
        _say(axes, "nothing above 0 to draw")
        return
    if any(each.exact and each.exact.value == "infinite" for each in found):
        axes.text(0.03, 0.04, "infinite where no exact value is drawn", transform=axes.transAxes, fontsize=8)
    low, high = axes.get_ylim()
    if high - low < _LEAST_SPAN or len(points) == 1:
        low, high = axes.dataLim.intervaly
        margin = max(_LEAST_SPAN - (high - low), 0.2 * (high - low)) / 2
        axes.set_ylim(low - margin, high + margin)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=2))
    axes.yaxis.set_major_formatter(FuncFormatter(_power))


def _mark(axes: Axes, point: Point, y: float, below: float, above: float) -> None:
    colour, marker, label = _MARKS[point.outcome]
    errors = [[max(below, 0.0)], [max(above, 0.0)]]
    axes.errorbar([_x(point)], [y], errors, fmt=marker, color=colour, markersize=5, label=label, zorder=3)


def _slope_text(slope: Slope | None) -> str:
    parts = []
    if slope and slope.predicted is not None:
        parts.append(f"order {slope.predicted}")
    if slope and slope.observed is not None:
        parts.append(f"fitted slope {fitted_text(slope)}")
    return "\n" + ", ".join(parts) if parts else ""


def _coverage(axes: Axes, points: Sequence[Point], confidence: float) -> None:
    axes.set_title(f"{as_percent(confidence)} intervals that hold γ", fontsize=10)
    if not any(point.coverage for point in points):
        _say(axes, "no exact γ above 0 to hold")
        return
    axes.axhline(confidence, color=GREEN, linestyle="--")
    for point in points:
        if point.coverage:
            share, (low, high) = point.coverage.observed, point.coverage.interval
            _mark(axes, point, share, share - low, high - share)
    axes.set_ylim(-0.04, 1.04)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{share:.0%}"))


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color="#777777")
    axes.set_yticks([])


def _eps_axis(axes: Axes, points: Sequence[Point]) -> None:
    """Failures get rarer towards the right."""
    first, last = _x(points[0]), _x(points[-1])
    margin = 0.06 * (first - last) or 1.0
    axes.set_xlim(first + margin, last - margin)
    axes.grid(alpha=0.25)
    if points[0].eps is None:
        axes.set_xticks([])
        return
    axes.set_xlabel("ε (rarer →)")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=2))
    axes.xaxis.set_major_formatter(FuncFormatter(_power))


def _power(exponent: float, _: object) -> str:
    whole = round(exponent)
    if abs(exponent - whole) < 1e-9 and abs(whole) > 1:
        return f"1e{whole}"
    return show(Wide(10) ** float(exponent), 3)
