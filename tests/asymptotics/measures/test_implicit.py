"""The implicit method for stiff chains, against squaring."""

from math import frexp

import pytest

import rareproof
from asymptotics.algebra.values import Wide
from asymptotics.explicit import horizon
from asymptotics.measures.transient import Rates
from asymptotics.measures.transient.implicit import extrapolated
from asymptotics.measures.transient.squaring import squared_in_doubles


def rates(size, entries):
    return Rates.of(size, [(source, target, *frexp(rate)) for source, target, rate in entries])


def queue(places=30, servers=4):
    entries = []
    for down in range(servers):
        for length in range(places):
            at = down * places + length
            entries.append((at, at + 1 if length + 1 < places else places * servers, 1000.0))
            entries += [(at, at - 1, 700.0 * (servers - down))] * (length > 0)
            entries += [(at, at + places, 1e-4)] * (down + 1 < servers) + [(at, at - places, 0.2)] * (
                down > 0
            )
    return rates(places * servers, entries)


@pytest.mark.parametrize("time", [1, 30, 720, 1e6])
def test_the_estimated_error_covers_the_true_one(time):
    value, error = extrapolated(queue(), Wide(time))
    assert abs(value / squared_in_doubles(queue(), Wide(time)) - 1) < error < 1e-6


@pytest.mark.parametrize("periods", [0.9, 3.3, 10.3, 40.3, 150.3])
def test_a_precise_clock_is_refused_rather_than_smoothed_over(periods):
    phases = 400
    clock = rates(
        phases, [*((at, (at + 1) % phases, phases) for at in range(phases)), (phases - 1, phases, 1e-3)]
    )
    if found := extrapolated(clock, Wide(periods)):
        assert abs(found[0] / squared_in_doubles(clock, Wide(periods)) - 1) < found[1]


def test_an_estimated_error_is_not_shown_as_certain_bounds(monkeypatch):
    monkeypatch.setattr(horizon, "is_stiff", lambda *_: True)
    variables = [
        {"name": "q", "initial": 0, "min": 0, "max": 400},
        {"name": "slow", "initial": 0, "min": 0, "max": 3},
    ]
    moves = [("true", "900", "q", 1), ("q > 0", "1000 - 40*slow", "q", -1)]
    moves += [("slow < 3", "0.001", "slow", 1), ("slow > 0", "0.1", "slow", -1)]
    rules = [
        {"name": f"r{at}", "when": when, "rate": rate, "set": {name: f"{name} + {step}"}}
        for at, (when, rate, name, step) in enumerate(moves)
    ]
    model = rareproof.rules(variables, rules, failed="q == 400")
    found = rareproof.exact(model, measure="unreliability", time=1e6)
    assert not found.certain and "certainly" not in str(found)
    assert found.value == pytest.approx(1e6 / rareproof.exact(model, measure="mttf").value, rel=0.02)
