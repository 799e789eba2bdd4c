import tomllib
from fractions import Fraction
from itertools import product

import pytest
import sympy
from hypothesis import assume, given
from hypothesis import strategies as st

import rareproof
from tests import oracle
from tests.commandline import run
from tests.reference import load, model_path

GOALS = ["bre", "bna", "vre"]
MODELS = [
    "deferred_repair",
    "fast_cycle",
    "half_orders",
    "leaky_cycle",
    "mm1b",
    "own_schemes",
    "propagation",
    "spares",
    "system_1",
    "system_2",
    "system_3",
    "system_4",
    "three_types",
]


@pytest.mark.parametrize(
    ("name", "goal"), [*product(MODELS, GOALS), ("database", "bna"), ("ladder_6", "vre")]
)
def test_every_goal_is_met_on_the_example_models(name, goal):
    result = rareproof.design(load(name), goal)
    assert result.met and result.check.properties[goal].holds


@given(oracle.chains(), st.sampled_from(GOALS))
def test_a_designed_scheme_meets_its_goal_by_exact_rationals(tmp_path_factory, sample, goal):
    path = tmp_path_factory.getbasetemp() / "designed.toml"
    if oracle.asymptotics(sample, "crude", lambda p, q: oracle.moment(p, p, 1))[0] == 0:
        rates = {
            edge: (c, order + 3 * (edge[1] in oracle.FAILED)) for edge, (c, order) in sample.rates.items()
        }
        sample = oracle.Sample({(s, "0"): (Fraction(1), 0) for s, _ in rates if s != "0"} | rates)
    result = rareproof.design(sample.model(), goal, path)
    assume(result.met or oracle.asymptotics(sample, "crude", lambda p, q: oracle.moment(p, p, 1))[0] > 0)
    table = tomllib.loads(path.read_text())["schemes"]["designed"]["weights"]

    def weights(root):
        rows = {}
        for source, target, text in table:
            value = sympy.sympify(text, {"eps": sympy.Rational(root) ** 2})
            rows.setdefault(source, {})[target] = Fraction(value.p, value.q)
        return rows

    assert result.met
    assert (
        oracle.asymptotics(sample, weights, lambda p, q: oracle.moment(p, p, 1) - oracle.moment(p, q, 1))
        == "zero"
    )
    assert oracle.verdicts(sample, weights).get(goal, True)


def test_the_written_file_keeps_its_comments_and_works_in_other_commands(tmp_path):
    path = tmp_path / "leaky.toml"
    assert run("design", model_path("leaky_cycle"), "--goal", "bna", "-o", path).code == 0
    assert path.read_text().startswith(model_path("leaky_cycle").read_text())
    assert run("check", path, "--scheme", "designed", "--require", "bre,bna").code == 0
    truth = run("exact", path, "--scheme", "designed", "--eps", "1e-4", "--json").json
    found = run("estimate", path, "--method", "designed", "--eps", "1e-4", "--seed", 1, "--json").json
    assert (
        abs(found["estimate"] - 3.333777759e-05) <= 4 * (truth["variance"] / found["samples"]) ** 0.5 + 1e-14
    )
    assert run("design", path, "--goal", "vre", "-o", path).code == 0
    assert run("check", path, "--scheme", "designed", "--require", "vre").code == 0


@pytest.mark.parametrize("goal", GOALS)
def test_a_large_model_gets_a_recipe(goal, tmp_path):
    rareproof.design(load("ladder_20"), goal, tmp_path / "ladder.toml")
    assert tomllib.loads((tmp_path / "ladder.toml").read_text())["schemes"]["designed"]["base"] == "zva"
    assert rareproof.check(rareproof.load(tmp_path / "ladder.toml"), "designed").properties[goal].holds
