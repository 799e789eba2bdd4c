"""Whether the probabilities of a command add up to 1, as far as that shows without a state."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress

from asymptotics.algebra.values import show, wide
from asymptotics.errors import InputError, LimitError
from asymptotics.expressions.conditions import parts
from asymptotics.expressions.syntax import Node, Number, Operation
from asymptotics.models.steps import is_one
from rareproof.formats.automata.logic import sum_of
from rareproof.formats.automata.terms import Terms


def add_up_to_one(probabilities: Sequence[Node], guard: Node, terms: Terms) -> bool:
    """False if that depends on ε or on which states are reached. A sum that is never 1 is refused."""
    counts: Counter[Node] = Counter()
    for addend, sign in _signed(sum_of(map(_unclipped, probabilities)), 1):
        counts[addend] += sign
    left = sum_of(Operation("*", (Number(times), addend)) for addend, times in counts.items() if times)
    with suppress(LimitError):
        if (total := terms.rational(left)) is not None:
            if not is_one(float(wide(total))):
                raise InputError(f'its probabilities add up to "{show(wide(total), 7)}", not 1')
            return True
        return terms.can_hold(Operation("!=", (left, Number(1))), guard) is False
    return False


def _unclipped(probability: Node) -> Node:
    """``max(0, 1 - p)`` only guards against rounding. A p above 1 is refused by the check of the rows."""
    match probability:
        case Operation("max", (Number(0), Operation("+", (Number(1), *_)) as rest)):
            return rest
    return probability


def _signed(node: Node, sign: int) -> Iterator[tuple[Node, int]]:
    for addend in parts(node, "+"):
        if isinstance(addend, Operation) and addend.operator == "negative":
            yield from _signed(addend.operands[0], -sign)
        else:
            yield addend, sign
