"""A scheme as the rules engine runs it: draw a group of transitions by its share, then one of the group.

Within a group the draw is equal, or in proportion to the transitions' amounts. An amount is a rate, except
under weights for rules. Then the group `WEIGHTS` holds the weights and is always drawn, and the next group
holds the rates, which only the likelihood ratio reads.

A transition's group follows from its *kind*, the union of the flags of the moves that merge into it.
Schemes whose groups depend on more than that run in the row engine.
"""

from __future__ import annotations

from typing import NamedTuple

from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import Values
from asymptotics.models.markov import Tag
from asymptotics.schemes.built_in import BuiltIn, recipe_of
from asymptotics.schemes.custom import RuleWeights
from asymptotics.schemes.recipes import Recipe
from asymptotics.schemes.scheme import Scheme
from simulate.program.space import Unsupported

GROUPS = 2
FAILURES, REPAIRS = 0, 1
WEIGHTS, RATES = 0, 1

#: The flags of a move: its tag, and whether its rate has order 0 or less.
TAGGED_FAILURE, TAGGED_REPAIR, COMMON = 1, 2, 4
TAGS: dict[Tag, int] = {"failure": TAGGED_FAILURE, "repair": TAGGED_REPAIR, None: 0}
KINDS = 8
#: In place of a group, for a transition with both tags.
CONFLICT = -1

#: A smaller share would be drawn too coarsely by 53 random bits.
_SMALLEST_SHARE = 2.0**-30


class Grouping(NamedTuple):
    #: The group of a transition's rate, by its kind.
    of_kind: list[int]
    #: The groups' shares, by the set of groups that are not empty, as a bit mask. All 0 if none can be drawn.
    shares: list[list[float]]
    equal: list[bool]
    is_weighted: bool


def kind_of(tag: Tag, rate: Quantity) -> int:
    return TAGS[tag] | (rate.order <= 0) * COMMON


def is_grouped(scheme: Scheme) -> bool:
    """Whether `grouping` has the scheme's primitives."""
    known = Recipe(), Recipe("bias"), Recipe("bias", balanced=True)
    return isinstance(scheme, RuleWeights) or recipe_of(scheme) in known


def grouping(scheme: Scheme, values: Values) -> Grouping:
    if not is_grouped(scheme):
        raise Unsupported
    if not isinstance(scheme, BuiltIn):
        group = RATES if (is_weighted := isinstance(scheme, RuleWeights)) else 0
        return Grouping(_classes(group, group), _shares([1.0]), [False] * GROUPS, is_weighted)
    shares = [float(values(share)) for share in (scheme.bias, 1 - scheme.bias)]
    if not all(share >= _SMALLEST_SHARE for share in shares):
        raise Unsupported
    return Grouping(_classes(FAILURES, REPAIRS), _shares(shares), [scheme.recipe.balanced, False], False)


def _classes(failure: int, repair: int) -> list[int]:
    """`MarkovModel.transitions` outside the initial state, whose row the stepper is given ready made."""
    tagged = {TAGGED_FAILURE: failure, TAGGED_REPAIR: repair, TAGGED_FAILURE | TAGGED_REPAIR: CONFLICT}
    return [tagged.get(kind & ~COMMON, repair if kind & COMMON else failure) for kind in range(KINDS)]


def _shares(full: list[float]) -> list[list[float]]:
    """An empty group passes its share on."""
    rows = []
    for present in range(1 << GROUPS):
        kept = [full[group] if group < len(full) and present >> group & 1 else 0.0 for group in range(GROUPS)]
        rows.append([share / sum(kept) if share else 0.0 for share in kept])
    return rows
