"""A run of splitting as a figure: the tail distribution of the importance, and the levels."""

from __future__ import annotations

from math import exp, log10, nan

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from asymptotics.algebra.values import at_eps
from rareproof.plots.style import BLUE, label_as_powers, name_label, set_title
from rareproof.results.splitting import SplittingResult

_ORANGE = "#d55e00"
#: Where the band ends, over the estimate, if the interval reaches 0.
_FLOOR = 0.01
#: With more levels than this, markers would hide the line.
_MARKED = 60


def splitting_figure(result: SplittingResult) -> Figure:
    """The tail, beside each level's probability and its shares of the work and the variance."""
    figure = Figure(figsize=(10.5, 5), layout="constrained")
    axes = figure.subplot_mosaic([["tail", "chances"], ["tail", "shares"]])
    _draw_tail(axes["tail"], result)
    _draw_chances(axes["chances"], result)
    axes["shares"].sharex(axes["chances"])
    _draw_shares(axes["shares"], result)
    for panel in axes.values():
        panel.legend(ncols=1 if panel is axes["tail"] else 2, frameon=False)
        panel.grid(alpha=0.3)
    set_title(figure, f"{name_label(result.model, 80)}{at_eps(result.eps)}: {result.variant}", 100)
    return figure


def _marker(result: SplittingResult) -> str:
    return "o" if len(result.levels) <= _MARKED else ""


def _draw_chances(axes: Axes, result: SplittingResult) -> None:
    chances = [level.probability or nan for level in result.levels]
    axes.axhline(exp(-2), color="#555", linestyle="--", linewidth=1, label="optimum, e⁻²")
    axes.plot(chances, color=BLUE, marker=_marker(result), markersize=4, label="measured")
    lowest = min([0.02, *(chance for chance in chances if chance > 0)])
    axes.set(yscale="log", ylim=(lowest / 2, 1.2), ylabel="P(next level)")


def _draw_shares(axes: Axes, result: SplittingResult) -> None:
    steps = max(1, sum(level.steps for level in result.levels))
    work = [level.steps / steps for level in result.levels]
    variance = [nan if level.variance_share is None else level.variance_share for level in result.levels]
    axes.axhline(0, color="black", linewidth=0.8)
    for shares, colour, label in ((work, BLUE, "of the work"), (variance, _ORANGE, "of the variance")):
        axes.plot(shares, color=colour, marker=_marker(result), markersize=4, label=label)
    axes.set(xlabel="level", ylabel="share")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _draw_tail(axes: Axes, result: SplittingResult) -> None:
    """The height of a point is its log10, so that 1e-400 can be drawn."""
    points = result.tail
    where, errors = [point.importance for point in points], [point.rel_error or 0.0 for point in points]
    heights = [point.log10 for point in points]
    lows = [y + log10(max(1 - error, _FLOOR)) for y, error in zip(heights, errors, strict=True)]
    highs = [y + log10(1 + error) for y, error in zip(heights, errors, strict=True)]
    axes.plot(where, heights, ".-", color=BLUE, linewidth=1, label="estimate")
    axes.fill_between(where, lows, highs, color=BLUE, alpha=0.25, linewidth=0, label=result._interval_label)
    label_as_powers(axes.yaxis)
    is_time = result.measure == "unavailability"
    axes.set(xlabel="importance x", ylabel="share of time at or above x" if is_time else "P(reaching x)")
