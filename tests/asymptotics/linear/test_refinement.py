"""Large systems at one eps, by each way of solving in doubles, against the gambler's ruin."""

import pytest
from flint import arb, fmpq

from asymptotics.algebra.precision import Precision
from asymptotics.linear import verified
from asymptotics.linear.refinement import solve_refined

SIZE = 100


def walk(up, down):
    """x[s] sums the paths from s to SIZE + 1 that avoid 0."""
    steps = {s: {s + 1: arb(up), s - 1: arb(down)} for s in range(1, SIZE + 1)}
    return {s: {t: p for t, p in row.items() if t in steps} for s, row in steps.items()}, {SIZE: arb(up)}


@pytest.mark.parametrize(
    ("up", "is_narrow"), [(fmpq(1, 10**30), True), (fmpq(2, 5), True), (fmpq(2, 5), False)]
)
def test_each_unknown_is_enclosed_to_the_bits_asked_for(up, is_narrow, monkeypatch):
    monkeypatch.setattr(verified, "_is_narrow", lambda matrix: is_narrow)
    odds = (1 - up) / up
    with Precision(280):
        for state, value in solve_refined(*walk(up, 1 - up), 200).items():
            assert value.overlaps(arb((odds**state - 1) / (odds ** (SIZE + 1) - 1)))
            assert value.rel_accuracy_bits() >= 199


def test_a_sum_that_diverges_without_a_heavy_cycle_is_infinite():
    assert solve_refined(*walk(0.6, 0.6), 50) is None


def test_a_cycle_that_doubles_take_for_certain_is_not_guessed_at():
    with Precision(200):
        leak = arb(fmpq(1, 10**30))
        with pytest.raises(verified.UnverifiedError):
            solve_refined({0: {1: 1 - leak}, 1: {0: arb(1)}}, {0: leak}, 50)
