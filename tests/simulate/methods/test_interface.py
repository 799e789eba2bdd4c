"""A new measure or option works where it can, and is refused by name where it has been forgotten."""

from dataclasses import dataclass, fields
from inspect import signature

import pytest

import rareproof
from asymptotics.analyzer.measures import MEASURES, Gamma, Measure
from rareproof import InputError
from rareproof.cli.commands import COMMANDS
from rareproof.cli.flags import READING, SPLITTING
from rareproof.jobs.identity import difference, job_of
from simulate.methods.catalogue import METHODS
from simulate.methods.importance_sampling.method import ImportanceSampling
from simulate.methods.interface import Problem
from tests.reference import load

ARGUMENTS = {"eps": "0.1", "samples": 2000, "rng": 1}


class DownTime(Measure):
    name, title, form, scores_down_time = "down-time", "down time in a cycle", "score", True


@pytest.mark.parametrize("method", [None, "bfb", "ce", "exact"])
def test_a_method_that_has_no_row_for_a_new_measure_says_so(method, monkeypatch):
    monkeypatch.setitem(MEASURES, DownTime.name, DownTime)
    with pytest.raises(InputError, match="down time in a cycle"):
        rareproof.estimate(load("system_1"), method, measure="down-time", **ARGUMENTS)


def test_splitting_runs_a_new_measure_from_its_description_alone(monkeypatch):
    monkeypatch.setitem(MEASURES, DownTime.name, DownTime)
    steps = [("up", "down", 1), ("up", "worn", 3), ("worn", "up", 1), ("down", "worn", 5)]
    model = rareproof.chain(steps, initial="up", failed=["down"])
    result = rareproof.estimate(model, "restart", measure="down-time", samples=10_000, rng=1)
    assert abs(result.estimate - 1 / 20) < 4 * (3 / 16 / 25 / 10_000) ** 0.5


@pytest.mark.parametrize("name", MEASURES)
def test_every_measure_is_solved_and_simulated(name):
    model, measure = load("spares"), {"measure": name, "time": 10 if MEASURES[name].needs_time else None}
    exact = rareproof.exact(model, eps="0.01", **measure).value
    assert rareproof.estimate(model, "exact", eps="0.01", **measure).estimate == pytest.approx(exact)
    assert MEASURES[name] in ImportanceSampling.measures


def test_a_new_option_is_part_of_a_jobs_identity_by_itself():
    @dataclass(frozen=True, kw_only=True)
    class Windowed(ImportanceSampling):
        window_width: int = 2

    model = load("system_1")
    problem = Problem(model._analyzer, Gamma(), None)
    usual, wider = (job_of(model, problem, Windowed(name="bfb", window_width=n), "bfb") for n in (2, 3))
    assert difference(wider, usual) == 'another setting for window width: "3", not the default'


@pytest.mark.parametrize("name", COMMANDS)
def test_every_keyword_of_a_public_function_has_a_flag(name):
    command = COMMANDS[name]
    function = getattr(rareproof, command.function if isinstance(command.function, str) else name)
    assert signature(function).parameters.keys() - {"model", "progress"} <= command.flags.keys()


def test_every_option_of_reading_or_of_a_method_can_be_given():
    assert signature(rareproof.load).parameters.keys() - {"path"} == READING.keys()
    assert {each.name for kind in (rareproof.Restart, rareproof.Splitting) for each in fields(kind)} == {
        *SPLITTING
    }
    keywords = {*signature(rareproof.estimate).parameters, *signature(rareproof.learn).parameters}
    assert {each.name for kind in METHODS.values() for each in fields(kind)} - {"name"} <= keywords
