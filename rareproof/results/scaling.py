"""The choice of ε, as results print it."""

from __future__ import annotations

from asymptotics.algebra.values import show
from rareproof.model.scaling_record import Scaling
from rareproof.results import layout

_ORIGINS = {
    "found": "found from the magnitudes",
    "fixed": "as you fixed it",
    "constant": "the constant you named",
}


def scaling_section(scaling: Scaling | None) -> str:
    if scaling is None:
        return ""
    heading = f"Your numbers are a·ε^order at ε = {show(scaling.eps)} ({_ORIGINS[scaling.origin]})"
    rows = layout.columns(scaling.rows(), wrap_last=True)
    return "\n".join(filter(None, [heading, rows, layout.notes(scaling.neighbours, "  But: ")]))
