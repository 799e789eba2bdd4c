"""In a DTMC time is counted in steps, self-loops included."""

from fractions import Fraction

import numpy as np
import pytest

import rareproof
from rareproof import InputError
from tests.reference import ROOT
from tests.storm_oracle import storm_chain

RETRY = ROOT / "tests" / "samples" / "retry.prism"
LAZY = [("a", "b", "0.05"), ("b", "a", "0.3"), ("b", "c", "0.01"), ("c", "b", "0.5"), ("c", "z", "0.02")]
PERIODIC = [("a", "b", "1"), ("b", "c", "1"), ("c", "a", "0.999"), ("c", "z", "0.001")]
SELDOM = [("a", "b", "0.01"), ("b", "a", "0.9"), ("b", "z", "0.001")]


def in_steps(transitions):
    return rareproof.chain(transitions, initial="a", failed=["z"], time="discrete")


def by_matrix_power(transitions, steps, initial="a", is_failed="z".__eq__):
    states = list(dict.fromkeys([initial, *(target for _, target, _ in transitions)]))
    matrix = np.zeros((len(states),) * 2, np.longdouble)
    for source, target, chance in transitions:
        matrix[states.index(source), states.index(target)] += (
            0 if is_failed(source) else float(Fraction(chance))
        )
    matrix += np.diag(1 - matrix.sum(axis=1))
    return float(np.linalg.matrix_power(matrix, steps)[0] @ [is_failed(state) for state in states])


def exact(model, steps):
    return rareproof.exact(model, measure="unreliability", time=steps).value


@pytest.mark.parametrize("transitions", [LAZY, PERIODIC])
@pytest.mark.parametrize("steps", [2, 3, 5, 6, 1000])
def test_the_unreliability_is_a_power_of_the_matrix(transitions, steps):
    assert exact(in_steps(transitions), steps) == pytest.approx(
        by_matrix_power(transitions, steps), rel=1e-9, abs=0
    )


@pytest.mark.parametrize(("forward", "steps"), [("0.2", 59), ("0.2", 70), ("0.2", 10**6), ("0.5", 10**5)])
def test_so_it_is_for_longer_chains(forward, steps):
    names = ["a", *range(1, 60), "z"]
    line = [(names[at], names[at + 1], forward) for at in range(60)]
    line += [(names[at], names[at - 1], "0.5") for at in range(1, 60)]
    truth = by_matrix_power(line, steps, is_failed=lambda state: state == "z")
    assert exact(in_steps(line), steps) == pytest.approx(truth, rel=1e-8, abs=0)


def test_a_prism_dtmc_counts_its_self_loops():
    initial, chances = storm_chain(RETRY)
    transitions = [(*edge, chance) for edge, chance in chances.items()]
    truth = by_matrix_power(transitions, 10, initial, lambda state: ("lost", 4) in state)
    assert exact(rareproof.load(RETRY), 10) == pytest.approx(truth, rel=1e-9, abs=0)


@pytest.mark.parametrize("method", [None, "bfb"])
@pytest.mark.parametrize(
    ("transitions", "steps"),
    [(LAZY, 3), (LAZY, 8), (LAZY, 60), (PERIODIC, 5), (PERIODIC, 200), (SELDOM, 100)],
)
def test_estimates_agree(transitions, steps, method):
    found = rareproof.estimate(
        in_steps(transitions), method, measure="unreliability", time=steps, samples=40_000, rng=1
    )
    truth = by_matrix_power(transitions, steps)
    assert abs(found.estimate - truth) <= 4 * (found.variance / found.samples) ** 0.5 + 1e-5 * truth
    assert found.variance / found.samples < (0.02 * truth) ** 2


def test_the_mean_time_to_failure_counts_steps():
    assert rareproof.exact(in_steps(PERIODIC), measure="mttf").value == pytest.approx(3000)


def test_a_fraction_of_a_step_and_probabilities_above_one_are_refused():
    with pytest.raises(InputError, match="whole number"):
        exact(in_steps(LAZY), 2.5)
    for command in (rareproof.exact, rareproof.estimate):
        with pytest.raises(InputError, match=r"add up to 1\.5"):
            command(
                in_steps([("a", "b", 0.1), ("b", "a", 1), ("b", "z", 0.5)]), measure="unreliability", time=9
            )
