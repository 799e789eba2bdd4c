from fractions import Fraction
from functools import cache

import pytest
from flint import arb

from asymptotics.algebra.quantities import EPSILON, NOTHING, UNITY
from asymptotics.algebra.values import Values
from rareproof.model.schemes import study
from simulate.estimators.gamma import CycleSampler
from simulate.run.cluster.serialisation import pack, unpack
from simulate.steppers.table import TableEngine
from tests.reference import load


def test_zero_and_one_keep_their_identity():
    zero, one = unpack(pack([NOTHING, UNITY]))
    assert zero is NOTHING
    assert one is UNITY


def test_a_deep_formula_keeps_its_value_and_its_shared_parts():
    parts = [EPSILON + 1]
    for _ in range(5000):
        parts.append(parts[-1] * parts[0] + EPSILON)
    last, middle = unpack(pack([parts[-1], parts[2500]]))
    values = Values(Fraction(1, 1000))
    assert values(last).mid() == Values(Fraction(1, 1000))(parts[-1]).mid()
    assert middle in values.known


def test_a_ball_keeps_its_middle_and_does_not_shrink():
    ball = Values(Fraction(1, 3), 300)(EPSILON + 1)
    copy = unpack(pack(ball))
    assert copy.mid() == ball.mid()
    assert copy.contains(ball)
    assert not unpack(pack(arb("nan"))).is_finite()


def test_a_cached_closure_is_copied():
    @cache
    def factorial(n):
        return n * factorial(n - 1) if n else 1

    assert unpack(pack(factorial))(5) == 120


def test_what_both_sides_have_is_left_out():
    here, there = list(range(10_000)), []
    parcel = pack({"sampler": here}, here)
    assert len(parcel) < 100
    assert unpack(parcel, there)["sampler"] is there


@pytest.mark.parametrize(
    "scheme", ["zva-path", lambda state, row: [1 + step.is_failure for step in row]], ids=["zva", "function"]
)
def test_a_copy_of_a_table_that_is_still_growing_draws_the_same(scheme, monkeypatch):
    monkeypatch.setattr("simulate.steppers.table.PREPARED_TRANSITIONS", 1)
    subject = study(load("three_types"), scheme)
    sampler = CycleSampler(TableEngine(subject.analyzer.compiled, subject.scheme, Fraction(1, 100)))
    copy = unpack(pack(sampler))
    assert copy.engine.is_growing
    assert copy.run_block(1, 2, 300) == sampler.run_block(1, 2, 300)
