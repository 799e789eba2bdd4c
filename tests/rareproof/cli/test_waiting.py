"""A long wait says what it is for."""

import sys
from itertools import count
from time import sleep

import rareproof
from asymptotics import activity
from rareproof.cli import waiting
from tests.commandline import run
from tests.reference import load, model_path


def until_said(text):
    for _ in range(6000):
        if text in sys.stderr.getvalue():
            return
        sleep(0.01)


def test_a_wait_names_its_activity_and_its_count_on_standard_error_alone(monkeypatch):
    exact = rareproof.exact

    def slowly(*arguments, **keywords):
        with activity.doing("listing the states"):
            until_said("listing")
        with activity.doing("learning a scheme"):
            waiting.show_progress("5 paths", 0.5)
            until_said("5 paths")
        return exact(*arguments, **keywords)

    monkeypatch.setattr(waiting, "PATIENCE", 0)
    monkeypatch.setattr(rareproof, "exact", slowly)
    outcome = run("exact", model_path("system_1"), "--eps", "0.1", "--json")
    assert {"listing the states", "50%: learning a scheme: 5 paths"} <= set(outcome.err.splitlines())
    assert outcome.json["value"] > 0


def test_a_short_wait_says_nothing():
    assert run("exact", model_path("system_1"), "--eps", "0.1").err == ""


def test_a_limit_on_time_is_told_where_the_rest_went(monkeypatch):
    monkeypatch.setattr(activity, "perf_counter", count().__next__)  # Every activity takes a second or more.
    model = load("system_1")
    (note,) = rareproof.estimate(model, "bfb", eps="0.1", seconds=0.01).notes
    assert note.startswith("--seconds bounds the sampling") and " s preparing the run" in note
    assert not rareproof.estimate(model, "bfb", eps="0.1", samples=100).notes
