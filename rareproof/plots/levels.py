"""The levels of a run of splitting as a figure."""

from __future__ import annotations

import textwrap
from math import exp, nan

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from asymptotics.algebra.values import at_eps
from rareproof.plots.lettering import name_label
from rareproof.plots.tail import draw_tail
from rareproof.results.splitting import SplittingResult

_BLUE, _ORANGE = "#0072b2", "#d55e00"
#: With more levels than this, markers would hide the line.
_MARKED = 60


def splitting_figure(result: SplittingResult) -> Figure:
    """The tail, beside each level's probability and its shares of the work and the variance."""
    figure = Figure(figsize=(10.5, 5), layout="constrained")
    axes = figure.subplot_mosaic([["tail", "chances"], ["tail", "shares"]])
    draw_tail(axes["tail"], result)
    _draw_chances(axes["chances"], result)
    axes["shares"].sharex(axes["chances"])
    _draw_shares(axes["shares"], result)
    title = f"{name_label(result.model, 80)}{at_eps(result.eps)}: {result.variant}"
    figure.suptitle(textwrap.fill(title, 100), parse_math=False, fontweight="bold")
    return figure


def _marker(result: SplittingResult) -> str:
    return "o" if len(result.levels) <= _MARKED else ""


def _draw_chances(axes: Axes, result: SplittingResult) -> None:
    chances = [level.probability or nan for level in result.levels]
    axes.axhline(exp(-2), color="#555", linestyle="--", linewidth=1, label="optimum, e⁻²")
    axes.plot(chances, color=_BLUE, marker=_marker(result), markersize=4, label="measured")
    lowest = min([0.02, *(chance for chance in chances if chance > 0)])
    axes.set(yscale="log", ylim=(lowest / 2, 1.2), ylabel="P(next level)")
    axes.legend(ncols=2, frameon=False)
    axes.grid(alpha=0.3)


def _draw_shares(axes: Axes, result: SplittingResult) -> None:
    steps = max(1, sum(level.steps for level in result.levels))
    work = [level.steps / steps for level in result.levels]
    variance = [nan if level.variance_share is None else level.variance_share for level in result.levels]
    axes.axhline(0, color="black", linewidth=0.8)
    for shares, colour, label in ((work, _BLUE, "of the work"), (variance, _ORANGE, "of the variance")):
        axes.plot(shares, color=colour, marker=_marker(result), markersize=4, label=label)
    axes.set(xlabel="level", ylabel="share")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(ncols=2, frameon=False)
    axes.grid(alpha=0.3)
