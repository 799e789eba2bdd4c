"""The failed condition as an `or` of causes, each an `and` of conditions."""

from __future__ import annotations

from itertools import combinations, product
from math import comb, prod
from typing import TypeAlias

from asymptotics.expressions.conditions import parts, without_not
from asymptotics.expressions.evaluation import COMPARISONS
from asymptotics.expressions.syntax import Node, Operation
from simulate.program.space import Space, solutions

Cause: TypeAlias = tuple[Node, ...]

#: An `and` is multiplied out only up to this many causes. Beyond it, its widest operand stays whole.
_MOST_CAUSES = 120
#: The same for "k of these conditions", whose causes would each have too many cells with a larger k.
_MOST_VOTES = 3


def causes_of(space: Space) -> list[Cause]:
    return _minimal(_causes(without_not(space.model.failed.tree), space))


def _causes(node: Node, space: Space) -> list[Cause]:
    node = _as_vote(node, space) or node
    if len(operands := parts(node, "or")) > 1:
        return [cause for operand in operands for cause in _causes(operand, space)]
    if len(operands := parts(node, "and")) == 1:
        return [(node,)]
    choices = [_causes(operand, space) for operand in operands]
    while prod(map(len, choices)) > _MOST_CAUSES:
        widest = max(range(len(choices)), key=lambda at: len(choices[at]))
        choices[widest] = [(operands[widest],)]
    return [tuple(dict.fromkeys(part for cause in chosen for part in cause)) for chosen in product(*choices)]


def _minimal(causes: list[Cause]) -> list[Cause]:
    distinct = {frozenset(cause): cause for cause in causes}
    return [cause for own, cause in distinct.items() if len(own) == 1 or not any(o < own for o in distinct)]


def _as_vote(node: Node, space: Space) -> Node | None:
    """A count of conditions that is compared with a number, as an `or` of `and`s."""
    if not (isinstance(node, Operation) and node.operator in ("<", "<=", ">", ">=")):
        return None
    voters, bound = parts(node.operands[0], "+"), space.linear(node.operands[1])
    if bound is None or bound.terms or bound.denominator != 1 or not all(map(is_condition, voters)):
        return None
    low, high = solutions(node.operator, bound.constant, 0, len(voters))
    is_upper = node.operator.startswith("<")
    needed = len(voters) - high if is_upper else low
    if low > high or not 0 < needed <= _MOST_VOTES or comb(len(voters), needed) > _MOST_CAUSES:
        return None
    votes = [without_not(voter, is_upper) for voter in voters]
    return Operation("or", tuple(Operation("and", chosen) for chosen in combinations(votes, needed)))


def is_condition(node: Node) -> bool:
    return isinstance(node, Operation) and node.operator in (*COMPARISONS, "and", "or", "not")
