"""Models and schemes for the simulator's tests, and an oracle in exact rationals."""

from fractions import Fraction
from math import sqrt

from flint import fmpq, fmpq_mat

from asymptotics.algebra.quantities import Quantity
from asymptotics.schemes.failure_biasing import FailureBiasing
from asymptotics.schemes.scheme import Crude
from rareproof.model import compile_model

CRUDE = Crude()
FB = FailureBiasing("fb", Quantity.of(Fraction(4, 5)), balanced=False)
BFB = FailureBiasing("bfb", Quantity.of(Fraction(4, 5)), balanced=True)


def built(**definition):
    """The model, and its scheme `own` if it has one."""
    model = compile_model(definition)
    return model._compiled, model._schemes.get("own")


def chain(*transitions, weights=None):
    schemes = {"own": {"weights": weights}} if weights else {}
    return built(kind="chain", initial="ok", failed=["down"], transitions=list(transitions), schemes=schemes)


def rules(variables, listed, failed, weights=None):
    """`variables` maps a name to (initial, min, max). A rule is (when, rate, set) and perhaps a type."""
    keys = "initial", "min", "max"
    return built(
        kind="rules",
        variables=[
            {"name": name, **{key: v for key, v in zip(keys, values, strict=True) if v is not None}}
            for name, values in variables.items()
        ],
        rules=[
            {"name": f"r{index}", **dict(zip(("when", "rate", "set", "type"), rule, strict=False))}
            for index, rule in enumerate(listed)
        ],
        failed=failed,
        schemes={"own": {"rules": weights}} if weights else {},
    )


def exact_moment(rows, power):
    """E[Z^power], from {state: [(target, P, P′)]} with the initial state first and "down" for failure."""
    position = {state: at for at, state in enumerate(rows)}
    matrix, failing = fmpq_mat(len(rows), len(rows)), fmpq_mat(len(rows), 1)
    for state, row in rows.items():
        matrix[position[state], position[state]] = 1
        for target, original, sampled in row:
            weight = Fraction(original) ** power / Fraction(sampled) ** (power - 1)
            if target == "down":
                failing[position[state], 0] += fmpq(*weight.as_integer_ratio())
            elif position[target]:
                matrix[position[state], position[target]] -= fmpq(*weight.as_integer_ratio())
    value = matrix.solve(failing)[0, 0]
    return Fraction(int(value.p), int(value.q))


def assert_near_exact(result, rows):
    """The mean and the second moment are both within 4.5 of their exact standard errors."""
    first, second, fourth = (exact_moment(rows, power) for power in (1, 2, 4))
    gamma = type(result.mean)(first.numerator) / first.denominator
    second, fourth = float(second / first**2), float(fourth / first**4)
    assert abs(result.mean / gamma - 1) < 4.5 * sqrt((second - 1) / result.samples)
    seen = (result.variance + result.mean**2) / gamma**2
    assert abs(seen - second) < 4.5 * sqrt((fourth - second**2) / result.samples)
