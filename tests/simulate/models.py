"""Models and schemes for the simulator's tests, and an oracle in exact rationals."""

import random
from fractions import Fraction
from math import sqrt

from flint import fmpq, fmpq_mat

from asymptotics.algebra.quantities import Quantity
from asymptotics.markov.catalogue import Tuning, built_in
from asymptotics.markov.value_functions import ValueFunctions
from asymptotics.schemes.recipes import Recipe
from asymptotics.schemes.scheme import Crude
from asymptotics.statespace.space import StateSpace
from rareproof.model.compiling import compile_model
from simulate.kernels import xoshiro
from simulate.kernels.compilation import lean_kernel
from simulate.steppers.interface import DOWN, clone, reset, step
from tests.reference import compiled

#: Mixtures of the primitives that no built-in scheme has.
UNNAMED_RECIPES = {
    "favoured by distance": Recipe("bias", "damaged", by_distance=True),
    "nearer by distance": Recipe("bias", "nearer", balanced=True, by_distance=True),
    "closest and exchanged": Recipe("exchanged", "closest", by_distance=True),
    "one group": Recipe(balanced=True, by_distance=True),
}


def biasing(name, bias=Fraction(4, 5)):
    """`fb` or `bfb`, which read nothing of their model."""
    return built_in(name, ValueFunctions(StateSpace(compiled("system_1"))), Tuning(Quantity.of(bias)))


CRUDE, FB, BFB = Crude(), biasing("fb"), biasing("bfb")


def built(**definition):
    """The model, and its scheme `own` if it has one."""
    model = compile_model(definition)
    return model._analyzer.compiled, model._analyzer.schemes.get("own")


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


@lean_kernel
def step_from(stepper, slot, stream):
    """One step from the state in a slot, or from the initial one if that is negative, which is saved in 0."""
    cursor = reset(stepper) if slot < 0 else clone(stepper, reset(stepper), slot, True)
    cursor, ratio, stay, status, generator = step(stepper, cursor, xoshiro.load(stream))
    xoshiro.save(generator, stream)
    if status <= DOWN:
        clone(stepper, cursor, 0, False)
    return ratio, stay, status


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


def ladder(types, count=3, spares=2, repair="per-type"):
    """Types in series, whose failure rates alternate between orders 1 and 2."""
    components = [
        {"name": f"c{i}", "count": count, "failure_rate": f"{i + 1}*eps^{1 + i % 2}", "repair_rate": "1"}
        for i in range(types)
    ]
    up = " and ".join(f"c{i} >= {max(1, count - spares)}" for i in range(types))
    return built(kind="system", components=components, up=up, repair=repair)[0]


_UP = [
    "a >= 1 and b >= 1 and c >= 1 and d >= 1", "a >= 2 and b >= 1 and d >= 1", "a + b + c + d >= 5",
    "a >= 1 and b >= 2 or c >= 1 and d >= 1", "a + b >= 3 or c >= 2 or d >= 1", "2 * a + 3 * b + c + d > 6",
    "(a > 0) + (b > 1) + (c > 0) + (d > 1) >= 3", "a * b >= 2 and c >= 1", "a + b >= 2 or b + c >= 3",
    "a >= 1 and b >= 2 and c >= 2 and d >= 1",
]  # fmt: skip
_FAILURE_RATES = [
    "eps",
    "eps",
    "2*eps",
    "eps^2",
    "3*eps^(3/2)",
    "eps/(1 + eps)",
    "sqrt(2)*eps",
    "eps + eps^2",
]


def random_system(seed):
    """Highly reliable, with four types. In one of four, a rate depends on another type."""
    rng = random.Random(seed)
    components = [
        {
            "name": name,
            "count": rng.randint(2, 3),
            "failure_rate": rng.choice(_FAILURE_RATES),
            "repair_rate": rng.choice(["1", "1", "3", "1/2 + eps", "1e6"]),
        }
        for name in "abcd"
    ]
    if rng.random() < 0.25:
        components[0]["failure_rate"] = rng.choice(["eps * (4 - b)", "eps^min(1 + c, 2)"])
    repair = rng.choice(["independent", "per-type", "priority"])
    return built(kind="system", components=components, up=_UP[seed % len(_UP)], repair=repair)[0]


def random_repairable(seed):
    """Highly reliable rules, with common causes, group repairs, and rules that share a target."""
    rng, listed = random.Random(seed), []
    for x in "abc":
        y = rng.choice([other for other in "abc" if other != x])
        listed += [(f"{x} < 3", f"(3 - {x}) * {rng.choice(_FAILURE_RATES)}", {x: f"{x} + 1"})]
        listed += [(f"{x} > 0", rng.choice(["1", x, "2"]), {x: rng.choice([f"{x} - 1", f"{x} - 1", "0"])})]
        repairs = [("true", "1/2", {x: "0", y: "0"}), (f"{x} > 1", "3", {x: f"{x} - 1"})]
        failures = [
            (f"{x} < 3 and {y} < 3", "eps^2", {x: f"{x} + 1", y: f"{y} + 1"}),
            (f"{x} < 3 and {y} > 0", rng.choice(_FAILURE_RATES), {x: f"{x} + 1"}),
            ("true", "eps^(5/2)", {x: f"min({x} + 2, 3)"}),
        ]
        listed += rng.sample(repairs + (failures if seed % 2 else []), rng.randint(0, 2))
    rng.shuffle(listed)
    series = ["a == 3 or b >= 2 or c == 3"] * 3
    failed = rng.choice([*series, "a + b + c >= 5", "a >= 2 and b >= 2 or c == 3", "a * b + c > 4"])
    return rules(dict.fromkeys("abc", (0, 0, 3)), listed, failed)[0]
