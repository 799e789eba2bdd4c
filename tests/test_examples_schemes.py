"""The examples show what they say they show."""

import runpy

import pytest

from tests.reference import ROOT


def outcome_of(name, folder):
    found = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))["main"](folder)
    assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    return found


def test_table_1_has_false_rows_that_are_warned_of_and_cured(tmp_path, capsys):
    tables = outcome_of("table_1", tmp_path)
    rows = tables["fb"]
    assert [row.true for row in rows[:4]] == pytest.approx([0.1088, 0.346, 0.775, 1.096], rel=2e-3)
    assert [row.covers for row in rows] == [True] * 3 + [False] * 3
    assert not any(row.warned for row in rows[:2])
    for row in rows[3:]:
        assert row.warned
        assert row.claimed == pytest.approx(0.0148, rel=0.05)
        assert row.estimate == pytest.approx(row.gamma / 2, rel=0.03)
    for row in tables["bfb"]:
        assert row.covers
        assert not row.warned
        assert row.claimed == pytest.approx(row.true, rel=0.05)
        assert row.true < 0.05
    assert "paths-unseen" in capsys.readouterr().out


def test_each_system_loses_one_more_property(tmp_path):
    verdicts, sweeps = outcome_of("hierarchy", tmp_path)
    for lost, numeral in enumerate(("II", "III", "IV", "I"), start=1):
        name = f"System {numeral}"
        assert list(verdicts[name, "fb"].values()) == ["fails"] * lost + ["holds"] * (4 - lost)
        assert set(verdicts[name, "bfb"].values()) == {"holds"}
        last = sweeps[name].points[-1]
        assert (last.variance.typical.value > 0.9 * last.variance.exact.value) == (lost < 2)
        assert (sweeps[name].slopes["relative_error"].exact > -0.1) == (lost < 3)
        assert (last.gamma.typical.value > 0.9 * last.gamma.exact.value) == (lost < 4)


def test_relative_efficiency_is_bounded_on_one_bridge_and_decays_on_the_other(tmp_path):
    for sweep, order in zip(outcome_of("relative_efficiency", tmp_path), (0, 1), strict=True):
        slope = sweep.slopes["efficiency"]
        assert (sweep.outcome, slope.predicted) == ("confirmed", order)
        assert slope.observed == pytest.approx(order, abs=0.05)
