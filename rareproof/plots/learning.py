"""The repetitions of a learner as a figure: two distributions, with a curve for each eps, and E[RE²]."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf, log10, nan

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator

from asymptotics.algebra.values import Wide, show, wide
from rareproof.formats.text import printable
from rareproof.plots.style import BLUE, RED, set_title
from rareproof.results.validate_learning import Distribution, LearningPoint, LearningValidationResult

#: With more curves than this, the legend names only some.
_NAMED = 10


def learning_figure(result: LearningValidationResult) -> Figure:
    points = result.points
    has_ratios = all(point.largest_ratio for point in points)
    figure = Figure(figsize=(4.0 * (2 + has_ratios), 4.4), layout="constrained")
    panels = figure.subplots(1, 2 + has_ratios)
    kind = "exact" if result.is_exact else "sampled"
    _distributions(
        panels[0], points, [point.relative_error for point in points], f"{kind} relative error σ/γ"
    )
    if has_ratios:
        ratios = [point.largest_ratio for point in points if point.largest_ratio]
        _distributions(panels[1], points, ratios, "largest ratio, zero-variance to learned")
    _mean_squares(panels[-1], points)
    model = printable(result.model[:120], " ")
    set_title(figure, f"{model} under {result.scheme}, {result.runs} repetitions: {result.outcome}", 90)
    if points[0].eps is not None:
        figure.legend(
            *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False
        )
    return figure


def _distributions(
    axes: Axes, points: Sequence[LearningPoint], found: Sequence[Distribution], what: str
) -> None:
    """A curve stops short of 1 by the share of infinite values."""
    stride = -(-len(points) // _NAMED)
    for index, (point, each) in enumerate(zip(points, found, strict=True)):
        finite = sorted(value for value in each.values if value < inf)
        shares = [rank / len(each.values) for rank in range(len(finite) + 1)]
        is_named = point.eps is not None and (len(points) - 1 - index) % stride == 0
        label = f"ε = {show(wide(point.eps), 3)}" if point.eps and is_named else None
        color = colormaps["viridis"](0.9 * (1 - index / len(points)))
        axes.step(finite[:1] + finite, shares if finite else [], where="post", color=color, label=label)
    drawn = [value for each in found for value in each.values if 0 < value < inf]
    if all(each.values.count(inf) == len(each.values) for each in found):
        axes.text(0.5, 0.5, "every value is infinite", ha="center", transform=axes.transAxes)
        axes.set_xticks([])
    elif drawn and max(drawn) > 20 * min(drawn):
        axes.set_xscale("log")
    axes.set(xlabel=what, ylabel="share of learned schemes at or below", ylim=(0, 1.02))


def _mean_squares(axes: Axes, points: Sequence[LearningPoint]) -> None:
    """Logarithms on linear axes, so that no eps is too small."""
    xs = [point.log10_eps or 0.0 for point in points]
    ys = [log10(point.mean_square) if 0 < point.mean_square < inf else nan for point in points]
    axes.plot(xs, ys, "o-", color=BLUE)
    if infinite := [x for x, point in zip(xs, points, strict=True) if point.mean_square == inf]:
        top = [0.96] * len(infinite)
        axes.plot(infinite, top, "^", color=RED, transform=axes.get_xaxis_transform(), label="infinite")
        axes.legend(loc="lower right")
    low, high = axes.get_ylim()
    spare = max(0.0, 1 - (high - low)) / 2  # At least a decade, so that a flat line looks flat.
    span = (max(xs) - min(xs)) / 20 or 1
    axes.set(xlabel="ε (rarer →)", ylabel="E[RE²]", ylim=(low - spare, high + spare))
    axes.set_xlim(max(xs) + span, min(xs) - span)
    for axis in (axes.xaxis, axes.yaxis):
        low, high = sorted(axis.get_view_interval())
        if high - low < 3:
            axis.set_major_locator(
                FixedLocator([p + log10(m) for p in range(int(low) - 1, int(high) + 1) for m in (1, 2, 5)])
            )
        else:
            axis.set_major_locator(MaxNLocator(6, integer=True))
        axis.set_major_formatter(FuncFormatter(lambda power, _: show(Wide(10) ** float(power), 2)))
    if len(infinite) == len(points):
        axes.set_yticks([])
