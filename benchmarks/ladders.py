"""The scaling family: types of three components in series, of which every second fails at order 2."""

from __future__ import annotations

from typing import Any


def ladder(types: int) -> dict[str, Any]:
    """The definition of a `system` with 3**types up states."""
    components = [
        {"name": f"c{i}", "count": 3, "failure_rate": f"{i + 1}*eps^{1 + i % 2}", "repair_rate": "1"}
        for i in range(types)
    ]
    up = " and ".join(f"c{i} >= 1" for i in range(types))
    return {"kind": "system", "repair": "per-type", "up": up, "components": components}


def ladder_as_rules(types: int) -> dict[str, Any]:
    rules = []
    for i in range(types):
        rate = f"c{i} * {i + 1}*eps^{1 + i % 2}"
        rules.append(
            {"name": f"c{i} fails", "when": f"c{i} > 0", "rate": rate, "set": {f"c{i}": f"c{i} - 1"}}
        )
        rules.append(
            {"name": f"c{i} mended", "when": f"c{i} < 3", "rate": "1", "set": {f"c{i}": f"c{i} + 1"}}
        )
    variables = [{"name": f"c{i}", "initial": 3, "min": 0, "max": 3} for i in range(types)]
    failed = " or ".join(f"c{i} == 0" for i in range(types))
    return {"kind": "rules", "failed": failed, "variables": variables, "rules": rules}
