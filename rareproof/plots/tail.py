"""The tail distribution of the importance, from one run of splitting."""

from __future__ import annotations

from math import log10

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from rareproof.results.splitting import SplittingResult

#: Where the band ends, over the estimate, if the interval reaches 0.
_FLOOR = 0.01


def draw_tail(axes: Axes, result: SplittingResult) -> None:
    """The height of a point is its log10, so that 1e-400 can be drawn."""
    points = result.tail
    where, errors = [point.importance for point in points], [point.rel_error or 0.0 for point in points]
    lows, highs = (
        [
            point.log10 + log10(max(1 + sign * error, _FLOOR))
            for point, error in zip(points, errors, strict=True)
        ]
        for sign in (-1, 1)
    )
    axes.plot(where, [point.log10 for point in points], ".-", color="#0072b2", linewidth=1, label="estimate")
    axes.fill_between(where, lows, highs, color="#0072b2", alpha=0.25, linewidth=0, label="95% interval")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda exponent, _: f"$10^{{{exponent:g}}}$"))
    is_time = result.measure == "unavailability"
    axes.set(xlabel="importance x", ylabel="share of time at or above x" if is_time else "P(reaching x)")
    axes.legend(frameon=False)
    axes.grid(alpha=0.3)
