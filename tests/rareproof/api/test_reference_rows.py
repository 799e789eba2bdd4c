import pytest

from tests.commandline import run
from tests.reference import EXPECTED, model_path

LARGE = {"ladder_12", "ladder_20", "twenty_types", "tandem"}
GAMMAS = [row for row in EXPECTED["values"] if row["measure"] == "gamma" and row["model"] not in LARGE]


def options(row):
    return [model_path(row["model"]), "--scheme", row["scheme"], "--bias", row.get("bias", 0.8), "--json"]


def name(row):
    return "-".join(str(row[key]) for key in ("model", "scheme", "bias", "eps") if key in row)


@pytest.mark.parametrize("row", EXPECTED["checks"], ids=name)
def test_check_reproduces_the_reference(row):
    found = run("check", *options(row)).json
    assert found["format"] == 1
    for quantity in {"gamma", "variance"} & row.keys():
        if isinstance(row[quantity], str):
            assert found[quantity] == row[quantity]
        else:
            assert found[quantity]["order"] == row[quantity]["order"]
            assert found[quantity]["coefficient"] == pytest.approx(row[quantity]["coefficient"], rel=1e-8)
    assert {name: found["properties"][name]["verdict"] for name in row["verdicts"]} == row["verdicts"]
    for verdict in found["properties"].values():
        assert verdict["reason"]
        assert bool(verdict["witness"]) == (verdict["verdict"] == "fails")


@pytest.mark.parametrize("row", [row for row in EXPECTED["checks"] if "at" in row], ids=name)
def test_exact_reproduces_the_reference_variances(row):
    found = run("exact", *options(row), "--eps", row["at"]["eps"]).json
    assert found["value"] == pytest.approx(row["at"]["gamma"], rel=1e-8, abs=0)
    variance = row["at"]["variance"]
    assert found["variance"] == (
        variance if variance == "infinite" else pytest.approx(variance, rel=1e-8, abs=0)
    )


@pytest.mark.parametrize("row", GAMMAS, ids=name)
def test_exact_reproduces_the_reference_gammas(row):
    eps = ["--eps", row["eps"]] if "eps" in row else []
    found = run("exact", model_path(row["model"]), *eps, "--json").json
    assert found["value"] == pytest.approx(row["value"], rel=1e-8, abs=0)


def test_failure_biasing_loses_bre_on_system_1_to_a_named_path():
    found = run("check", model_path("system_1"), "--scheme", "fb", "--json").json
    assert found["variance"]["expression"] == "5*eps**3/4"
    assert found["properties"]["bre"]["witness"] == {"path": ["2,2", "1,2", "0,2"], "m": "2", "k": "1"}


def test_a_value_below_the_range_of_floats_stays_usable():
    found = run("exact", model_path("mm1b"), "--scheme", "swap", "--eps", "1e-30", "--json").json
    assert (found["log10"], found["log10_variance"]) == pytest.approx((-570, -1170), abs=1e-9)
    assert "γ = 1e-570" in run("exact", model_path("mm1b"), "--eps", "1e-30").out
