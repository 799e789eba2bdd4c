"""In discrete time the probabilities out of a state add up to at most 1, and to 1 with a stated stay."""

from fractions import Fraction

import pytest

import rareproof
from asymptotics.models.steps import check_steps_at
from rareproof import InputError
from tests.model_files import FAULTS, mttf, saved


@pytest.mark.parametrize(("name", "total"), [("row_short.prism", "0.19"), ("row_over.toml", "1.05")])
def test_a_wrong_row_is_refused_with_its_state_and_sum(name, total):
    with pytest.raises(InputError, match=f'{name}: .*state "(s=1|worn)" add up to {total};'):
        rareproof.load(FAULTS / name)


def chain(stay, leave, eps=None):
    steps = [("a", "z", leave)] + [("a", "a", stay)] * (stay is not None)
    return rareproof.chain(steps, initial="a", failed=["z"], time="discrete", eps=eps)


@pytest.mark.parametrize(
    ("stay", "leave", "eps", "total"),
    [
        (0.5, 0.1, None, "0.6"),
        (0, 0.1, None, "0.1"),
        (0.95, 0.1, None, "1.05"),
        (None, "20*eps", 0.1, "2 at eps = 0.1"),
        ("1 - 20*eps", "20*eps", 0.1, "2 at eps = 0.1"),
        ("1 - 2*eps", "eps", None, "less than 1 for every small eps"),
        (None, "1 + eps", None, "more than 1 for every small eps"),
    ],
)
def test_so_it_is_from_python(stay, leave, eps, total):
    with pytest.raises(InputError, match=f"add up to {total};"):
        chain(stay, leave, eps)


@pytest.mark.parametrize(("stay", "eps"), [(None, 0.1), ("1 - eps", None), (0.9, 0.1), (0.899999, 0.1)])
def test_a_right_row_is_read(stay, eps):
    assert rareproof.exact(chain(stay, "eps", eps), measure="mttf", eps=0.1).value == pytest.approx(10)


def test_at_another_eps_only_an_excess_is_refused():
    compiled = chain(0.9, "eps", 0.1)._analyzer.compiled
    check_steps_at(compiled, Fraction(1, 100))
    check_steps_at(compiled, Fraction(1, 2))
    with pytest.raises(InputError, match="add up to 2 at eps = 2"):
        check_steps_at(compiled, Fraction(2))


def test_a_table_is_checked_too(tmp_path):
    with pytest.raises(InputError, match=r"add up to 0\.6"):
        rareproof.load(
            saved(tmp_path, "from,to,probability\na,a,0.5\na,z,0.1", "a.csv"), initial="a", failed="z"
        )


def counter(rule, last=2, rate="0.1"):
    rules = [{"name": "wear", "rate": rate, "set": {"x": "x + 1"}}, {"name": "other", "rate": 0.5, **rule}]
    variables = [{"name": "x", "initial": 0, "min": 0}]
    return rareproof.rules(variables, rules, failed=f"x == {last}", time="discrete")


@pytest.mark.parametrize(
    "rule",
    [
        {"set": {}},
        {"set": {"x": "x"}},
        {"when": "x == 1", "set": {"x": 1}},
        {"when": "x < 1", "set": {"x": 0}},
    ],
)
def test_a_rule_that_only_stays_states_the_stay(rule):
    with pytest.raises(InputError, match=r'add up to 0\.6;.*rules\[1\] \("other"\)'):
        counter(rule)


def test_a_rule_that_stays_only_in_some_states_does_not():
    assert rareproof.exact(counter({"set": {"x": 0}}), measure="mttf").value == pytest.approx(70)


def test_a_wrong_row_is_found_far_from_the_start_or_when_it_is_listed(tmp_path, monkeypatch):
    deep = {"when": "x == 1000", "rate": 0.95, "set": {"x": 0}}
    with pytest.raises(InputError, match=r'"x=1000" add up to 1\.05'):
        counter(deep, 10**6)
    monkeypatch.setattr("asymptotics.models.steps._MOST_STATES", 10)
    rareproof.convert(counter(deep, 1002), tmp_path / "deep.toml")
    model = rareproof.load(tmp_path / "deep.toml")
    assert "too large to check" in model.notes[0]
    with pytest.raises(InputError, match=r'"x=1000" add up to 1\.05'):
        rareproof.exact(model, measure="mttf")


@pytest.mark.parametrize(
    ("commands", "expected"),
    [
        ("[] x=0 -> 0.5:(x'=0) + 0.4:true + 0.1:(x'=1);", 10),
        ("[] x=0 -> 0.8:(x'=0) + 0.2:(x'=1); [] true -> true;", 10),
        # The sum is wrong only where x=2, which is never reached.
        ("[] x!=1 -> (x+1)/10:(x'=1) + 0.9:true;", 10),
    ],
)
def test_right_prism_rows_are_read_and_stay_right_as_toml(tmp_path, commands, expected):
    file = saved(tmp_path, f'dtmc module m x:[0..2]; {commands} endmodule label "failed" = x=1;')
    rareproof.convert(rareproof.load(file), tmp_path / "out.toml")
    assert mttf(file) == mttf(tmp_path / "out.toml") == pytest.approx(expected)


def test_a_prism_row_in_eps_is_checked_at_its_value(tmp_path):
    file = saved(
        tmp_path, "dtmc const double eps;\nmodule m x:[0..1]; [] x=0 -> eps:(x'=1) + 0.9:true; endmodule"
    )
    assert mttf(file, failed="x=1", parameters={"eps": 0.1}) == pytest.approx(10)
    with pytest.raises(InputError, match=r"add up to 0\.91 at eps = 0\.01.*line 2"):
        rareproof.load(file, failed="x=1", parameters={"eps": 0.01})
