"""The tutorial's file and commands, taken from the page itself, give the output that it shows."""

import re
import shlex
from contextlib import chdir
from typing import NamedTuple

import pytest

from tests.commandline import run
from tests.reference import ROOT

PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
NUMBER = r"(\d[\d.]*(?:e-?\d+)?)"
#: The figures that depend on the random numbers.
ESTIMATE, INTERVAL = rf"≈ {NUMBER} ± {NUMBER}%", rf"95% interval {NUMBER} to {NUMBER}"
REFUTED = rf"It gave γ ≈ {NUMBER}"


class Step(NamedTuple):
    command: str
    shown: str
    printed: str


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.M | re.S)


def figures(pattern, text):
    return [float(each) for each in re.search(pattern, text).groups()]


def without_random_figures(text):
    return re.sub(f"{ESTIMATE}|{INTERVAL}|{REFUTED}", "RANDOM", text)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tutorial")


@pytest.fixture(scope="module")
def steps(folder):
    (name,), (parts,) = re.findall(r"Save this as `(.+?)`", PAGE), blocks("csv")
    (folder / name).write_text(parts, encoding="utf-8")
    steps = []
    with chdir(folder):
        for session in "".join(blocks("console")).split("$ rareproof ")[1:]:
            command, _, shown = session.partition("\n")
            outcome = run(*shlex.split(command))
            assert outcome.code == 0, outcome.err
            steps.append(Step(command, " ".join(shown.split()), outcome.text))
    return steps


def printed_by(steps, command):
    return next(step.printed for step in steps if re.fullmatch(command, step.command))


def test_each_command_prints_what_the_page_shows(steps):
    for command, shown, printed in steps:
        pattern = ".*".join(re.escape(part.strip()) for part in without_random_figures(shown).split("..."))
        assert re.fullmatch(pattern, without_random_figures(printed)), f"{command}\n{printed}"


def test_random_figures_are_within_three_of_the_pages_half_widths(steps):
    estimates = [step for step in steps if "interval " in step.shown and step.command.startswith("estimate")]
    assert len(estimates) == 1
    for _, shown, printed in estimates:
        (value, percent), (found, found_percent) = figures(ESTIMATE, shown), figures(ESTIMATE, printed)
        tolerance = 3 * value * percent / 100
        assert found == pytest.approx(value, abs=tolerance)
        assert figures(INTERVAL, printed) == pytest.approx(figures(INTERVAL, shown), abs=tolerance)
        assert found_percent < 2 * percent


def test_the_default_agrees_with_exact(steps):
    (truth,) = figures(f"= {NUMBER} for", printed_by(steps, "exact .* unreliability .*"))
    found, percent = figures(ESTIMATE, printed_by(steps, "estimate .* unreliability .*"))
    assert percent <= 1 and found == pytest.approx(truth, rel=0.02, abs=0)


def test_failure_biasing_finds_about_a_quarter_of_the_truth(steps):
    (truth,) = figures(f"= {NUMBER} for", printed_by(steps, r"exact \S+"))
    (found,) = figures(REFUTED, printed_by(steps, "estimate .* fb .*"))
    assert truth / 8 < found < truth / 2


def test_the_report_opens_with_its_conclusion(steps, folder):
    report = (folder / steps[-1].command.split()[-1]).read_text(encoding="utf-8")
    assert "Conclusion" in re.search(r"<h2.*?</h2>", report, re.S).group()
    assert "It can be trusted." in report
