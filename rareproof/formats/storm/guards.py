"""What the plain bounds in guards show: that one can never hold, or that two never hold together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from math import ceil, floor, inf
from typing import TypeAlias

from asymptotics.errors import LimitError
from asymptotics.expressions.syntax import Name, Node, Number, Operation
from asymptotics.structure.formulas import parts

#: The least and greatest value of each variable that a guard bounds.
Box: TypeAlias = dict[str, tuple[float, float]]

_MOST_PAIRS = 2_000_000


def box_of(guard: Node) -> Box:
    """Only numbers count as bounds, because a parameter can be changed afterwards."""
    box: Box = {}
    for part in parts(guard, "and"):
        match part:
            case Operation("==" | "<" | "<=" | ">" | ">=" as symbol, (Name(name), Number(value))):
                low = floor(value) + 1 if symbol == ">" else ceil(value) if symbol in ("==", ">=") else -inf
                high = ceil(value) - 1 if symbol == "<" else floor(value) if symbol in ("==", "<=") else inf
                box = meet(box, {name: (low, high)})
    return box


def meet(first: Box, second: Box) -> Box:
    shared = first.keys() & second.keys()
    return (
        first | second | {n: (max(first[n][0], second[n][0]), min(first[n][1], second[n][1])) for n in shared}
    )


def is_empty(box: Box) -> bool:
    return any(low > high for low, high in box.values())


def rivals(boxes: Sequence[Box]) -> Iterator[list[int]]:
    """For each box, the others that it meets. Boxes are sorted by the variable that most of them pin."""
    pinned = Counter(name for box in boxes for name, (low, high) in box.items() if low == high)
    pivot = max(pinned, key=pinned.__getitem__, default="")
    keys = [box[pivot][0] if pivot in box and box[pivot][0] == box[pivot][1] else None for box in boxes]
    alike: dict[float | None, list[int]] = {None: []}
    for at, key in enumerate(keys):
        alike.setdefault(key, []).append(at)
    if sum(len(group) ** 2 for group in alike.values()) + 2 * len(alike[None]) * len(boxes) > _MOST_PAIRS:
        raise LimitError("it has too many commands that may be enabled together")
    for at, key in enumerate(keys):
        others = range(len(boxes)) if key is None else alike[key] + alike[None]
        yield [other for other in others if other != at and not is_empty(meet(boxes[at], boxes[other]))]
