"""Symmetry and sums, against the whole chain."""

import random
from itertools import product

import pytest

from asymptotics.explicit.listing import list_whole
from asymptotics.measures.listing import list_states
from asymptotics.reduction.sums import summed
from asymptotics.reduction.symmetry import Lumped, SwapTest, canonical, interchangeable_blocks
from tests.asymptotics.reduction.brute_force import assert_measures_are_kept, built


def pairs(rng, flaw=None):
    """Three pairs (x, y) under a shared storm, written in any order. A flaw sets the last apart."""
    crew = rng.choice(["1", "1 + x0 + x1 + x2", "1 + max(x2, x0, x1)"])
    wear = rng.choice(["0.3", "0.2*(1 + y#)", "0.1 + storm"])
    mend = rng.choice([{"x#": "x# - 1"}, {"x#": "0", "y#": "0"}])
    block = [("x# < 2", wear, {"x#": "x# + 1"}), ("x# > 0", f"2/({crew})", mend)]
    block += [("y# == 0", "0.4", {"y#": "1"}), ("y# == 1 and not storm", "1", {"y#": "0"})]
    flaws = {
        "rate": ("y# == 0", "0.4000001", {"y#": "1"}),
        "guard": ("y# == 0 and x# < 2", "0.4", {"y#": "1"}),
        "update": ("y# == 0", "0.4", {"y#": "1", "storm": "0"}),
    }
    rules = [("storm == 0", "0.1", {"storm": "1"}), ("storm == 1", "1", {"storm": "0"})]
    for index in "012":
        own = [*block[:2], flaws.get(flaw, block[2]), block[3]] if index == "2" else block
        for when, rate, new in own + block[2:3] * (index == "2" and flaw == "twice"):
            new = {name.replace("#", index): value.replace("#", index) for name, value in new.items()}
            rules.append((when.replace("#", index), rate.replace("#", index), new))
    tops = [("storm", 1), *((f"{name}{index}", top) for index in "012" for name, top in (("x", 2), ("y", 1)))]
    failed = rng.choice(["x0 + y0 > 2 or y1 + x1 > 2 or 2 < x2 + y2", "x0*y0 + y1*x1 + x2*y2 > 2"])
    rng.shuffle(rules)
    rng.shuffle(tops)
    return built(dict(tops), rules, f"{failed} or x2 == 2" if flaw == "failed" else failed)


def named(model):
    names = model.scope.variables
    return [
        {frozenset(names[at] for at in block) for block in each} for each in interchangeable_blocks(model)
    ]


@pytest.mark.parametrize("seed", range(2))
def test_interchangeable_pairs_are_lumped(seed):
    model = pairs(random.Random(seed))
    assert named(model) == [{frozenset({f"x{index}", f"y{index}"}) for index in range(3)}]
    assert_measures_are_kept(model)


@pytest.mark.parametrize("flaw", ["rate", "guard", "update", "twice", "failed"])
def test_a_block_that_differs_at_all_is_left_out(flaw):
    model = pairs(random.Random(flaw), flaw)
    (blocks,) = interchangeable_blocks(model)
    assert not {model.positions["x2"], model.positions["y2"]} & {*blocks[0], *blocks[1]} and len(blocks) == 2
    one, other = ((model.positions[f"x{index}"], model.positions[f"y{index}"]) for index in (0, 2))
    assert not SwapTest(model).holds(one, other)
    assert_measures_are_kept(model)


def units(names, failed):
    rules = [(f"{n} == {v}", rate, {n: str(1 - v)}) for n in names for v, rate in enumerate(["0.3", "1"])]
    return built(dict.fromkeys(names, 1), rules, failed)


def test_servers_within_racks_have_one_state_for_each_orbit():
    model = units("abcdefghi", "(a + b + c > 1) + (d + e + f > 1) + (g + h + i > 1) > 1")
    classes = interchangeable_blocks(model)
    assert len({canonical(state, classes) for state in product((0, 1), repeat=9)}) == 20
    lumped = Lumped(model, classes)
    listing = list_whole(lumped, through_failed=True)
    assert set(map(listing.states.state, range(20))) == set(list_states(lumped, through_failed=True).states)
    assert_measures_are_kept(model)


def test_a_ring_is_not_taken_for_interchangeable_units():
    assert_measures_are_kept(
        units("abcdef", "a and b or b and c or c and d or d and e or e and f or f and a")
    )


def halls(counts=(2, 3, 2), failed="c0 + b0 + c1 + b1 + c2 + b2 > 3", reboot="2*c#", breaking="0.1", top=0):
    rules, tops = [], {}
    for index, count in enumerate(counts):
        c, b = f"c{index}", f"b{index}"
        tops |= {c: count + top, b: count}
        rules += [
            (f"{c} + {b} < {count}", f"({count} - {c} - {b})/4", {c: f"{c} + 1"}),
            (f"{c} != 0", reboot.replace("#", str(index)), {c: f"{c} - 1"}),
            (f"{c} >= 1", f"{c}*({breaking.replace('#', str(index))})", {c: f"{c} - 1", b: f"{b} + 1"}),
            (f"{b} > 0", f"{b}/(1 + b0 + b1 + b2)", {b: f"{b} - 1"}),
        ]
    return built(tops, rules, failed)


def test_halls_of_unlike_sizes_with_a_shared_crew_are_summed():
    model = halls()
    assert summed(model)[1] == [["c0", "c1", "c2"], ["b0", "b1", "b2"]]
    assert_measures_are_kept(model)


@pytest.mark.parametrize(
    "change",
    [
        {"failed": "c0 + b0 + c1 + b1 + c2 + 2*b2 > 3"},
        {"failed": "c0 + b0 + c1 + b1 + c2 + b2 > 3 or c2 == 2"},
        {"reboot": "2"},
        {"reboot": "c#*c#"},
        {"breaking": "0.1 + (# == 2)"},
        {"breaking": "1 + b#"},
    ],
)
def test_a_sum_that_something_looks_inside_is_not_taken(change):
    model = halls((2, 1, 2), **change)
    assert not any("c2" in group for group in (summed(model) or (None, []))[1])
    assert_measures_are_kept(model)


def test_a_sum_does_not_hide_a_variable_that_leaves_its_range():
    assert summed(halls(top=-1)) is None
