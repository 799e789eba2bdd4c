"""Fitted orders. They describe the sweep and decide nothing, since a grid need not be asymptotic."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import hypot, log
from statistics import fmean

from rareproof.results.validate import Comparison, Point, Slope


def fitted(points: Sequence[Point], name: str, order: Fraction | None) -> Slope:
    """Through the points at which the quantity was observed; with fewer than two, through all of them."""
    rows: list[tuple[float, Comparison]] = [
        (point.log10_eps, getattr(point, name)) for point in points if point.log10_eps is not None
    ]
    seen = [(x, each) for x, each in rows if each.uncertainty is not None]
    used = seen if len(seen) >= 2 else rows
    centre = fmean(x for x, _ in used)
    squares = sum((x - centre) ** 2 for x, _ in used)
    if not squares:
        return Slope(order, None, None, None)
    weights = [(x - centre) / squares for x, _ in used]

    def slope(column: str) -> float | None:
        logs = [getattr(getattr(each, column), "log10", None) for _, each in used]
        return None if None in logs else sum(w * (y or 0.0) for w, y in zip(weights, logs, strict=True))

    if len(seen) < 2:
        return Slope(order, slope("exact"), None, None)
    errors = (w * (each.uncertainty or 0.0) / log(10) for w, (_, each) in zip(weights, seen, strict=True))
    return Slope(order, slope("exact"), slope("observed"), hypot(*errors))
