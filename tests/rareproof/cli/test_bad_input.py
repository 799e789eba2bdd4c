import pytest

from asymptotics import limits
from rareproof.formats.text import write_file
from tests.commandline import run
from tests.reference import model_path


def chain(rate="eps", extra="", more=""):
    return f"""kind = "chain"
initial = "ok"
failed = ["down"]
transitions = [["ok", "a", "eps"], ["a", "ok", "1"], ["a", "down", "{rate}"], {more}]
{extra}"""


def rules(rule, variable="min = 0, max = 2", failed="x >= 3"):
    return f"""kind = "rules"
failed = "{failed}"
variables = [{{ name = "x", initial = 0, {variable} }}]
rules = [
{{ name = "back", when = "x > 0", rate = "1", set = {{ x = "x - 1" }} }}, {{ name = "on", {rule} }}]"""


CASES = {
    "broken TOML": ('kind = "chain\n', "not valid TOML", "line 1"),
    "empty": ("", '"kind" is missing'),
    "unknown kind": ('kind = "chian"', 'did you mean "chain"'),
    "unknown key": (chain(extra="intial = 1"), 'unknown key "intial"', 'did you mean "initial"'),
    "missing key": ('kind = "chain"\ninitial = "a"\nfailed = []', '"transitions" is missing'),
    "later format": (chain(extra="format = 2"), "format", "upgrade"),
    "unknown state": (chain().replace('["down"]', '["dwon"]'), "failed[0]", 'did you mean "down"'),
    "short transition": (chain(more='["a", "b"]'), "transitions[3]", "[from, to, rate]"),
    "negative rate": (chain("eps - 1"), 'transitions[2]: the rate "eps - 1" is negative for small eps'),
    "no expansion": (chain("exp(-1/eps)"), "transitions[2]", "no expansion"),
    "eps in an exponent": (chain("2^eps"), "exponent must be a rational"),
    "root of a negative": (chain("sqrt(eps - 1)"), "root of a negative"),
    "division by zero": (chain("1/(eps - eps)"), "divides by zero"),
    "unknown name": (chain("epz"), 'did you mean "eps"'),
    "code": (chain("__import__('os').system('true')"), "arithmetic, not code"),
    "call": (chain("open(1)"), 'unknown function "open"'),
    "tower": (chain("9^9^9"), "exponent is beyond"),
    "tower in stages": (chain("((9^999)^999)^999"), "bits"),
    "huge literal": (chain("1e999999999"), "too large an exponent"),
    "huge exp": (chain("exp(exp(exp(9)))"), "argument of exp"),
    "deep brackets": (chain("(" * 3000 + "eps" + ")" * 3000), "nested"),
    "long expression": (chain("+".join(["eps"] * 9000)), "at most 20,000 characters"),
    "deep TOML": ("a = " + "[" * 5000 + "]" * 5000, "nested"),
    "long dotted key": (".".join("a" * 5000) + " = 1", "nested"),
    "not a number": (chain(extra="eps = nan"), "eps", "finite number"),
    "eps of zero": (chain(extra="eps = 0"), "eps: it must be above 0"),
    "negative at its eps": (chain("1 - 3*eps", "eps = 0.5"), '"a" → "down" is negative at eps = 0.5'),
    "no way out": (chain(more='["a", "b", "1"]'), '"b" has no way out'),
    "closed class": (chain(more='["a", "b", "1"], ["b", "c", "1"], ["c", "b", "1"]'), '"b"', "never ends"),
    "conflicting tags": (
        chain(more='["a", "ok", "1", "failure"], ["a", "ok", "1", "repair"]'),
        "tagged both",
    ),
    "failed at the start": (chain().replace('["down"]', '["ok"]'), "initial state"),
    "weight on nothing": (
        chain(extra='[schemes.s]\nweights = [["ok", "down", 1]]'),
        "weights[0]",
        "not in the",
    ),
    "above its range": (rules('rate = "eps", set = { x = "x + 1" }'), '"on"', "x would be 3, above its max"),
    "fractional update": (rules('rate = "eps", set = { x = "x + 1/2" }'), "whole number"),
    "unknown variable": (rules('rate = "eps", set = { y = "1" }'), 'unknown variable "y"'),
    "eps in a guard": (rules('when = "eps > x", rate = "1", set = { x = "1" }'), "must not depend on eps"),
    "one equals sign": (rules('when = "x = 0", rate = "1", set = { x = "1" }'), 'write "=="'),
    "probability above 1": (
        'kind = "network"\nterminals = ["s", "t"]\nlinks = [["s", "t", "1 + eps"]]',
        "links[0]",
        "above 1",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_bad_model_gets_one_clear_message(case, tmp_path):
    text, *phrases = CASES[case]
    path = tmp_path / "pump.toml"
    path.write_text(text, encoding="utf-8")
    outcome = run("check", path, "--scheme", "crude")
    assert (outcome.code, outcome.out) == (2, "")
    assert outcome.err.startswith(f"error: {path}: ") and outcome.err.count("\n") == 1
    assert len(outcome.err) < len(str(path)) + 400
    for phrase in phrases:
        assert phrase in outcome.err


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["check", "--scheme", "bbf"], 'did you mean "b'),
        (["check", "--scheme", "fb", "--bias", "1.5"], "bias: it must be above 0 and at most 1"),
        (["check", "--scheme", "fb", "--eps", "-1"], "eps: it must be above 0"),
        (["check", "--scheme", "fb", "--require", "brx"], 'unknown property "brx"'),
        (["check", "--scheme", "fb", "--set", "n=3"], "no parameters"),
        (["check", "--scheme", "sfb"], "needs component types"),
        (["exact"], "--eps"),
        (["estimate", "--eps", "0.1", "--samples", "0.5"], "whole number"),
        (["estimate", "--eps", "0.1", "--confidence", "95"], "as in 0.99"),
        (["design", "--goal", "fast", "-o", "x.toml"], 'unknown goal "fast"'),
    ],
)
def test_a_bad_option_gets_one_clear_message(arguments, phrase):
    outcome = run(arguments[0], model_path("system_1"), *arguments[1:])
    assert (outcome.code, outcome.out) == (2, "")
    assert phrase in outcome.err


def test_files_that_cannot_be_read_are_named(tmp_path, monkeypatch):
    assert "cannot be read: no such file" in run("exact", tmp_path / "absent.toml").err
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    assert "at most 100 bytes" in run("exact", model_path("mm1b")).err


def test_a_model_that_cannot_fail_has_gamma_zero(tmp_path):
    path = tmp_path / "safe.toml"
    path.write_text(chain("0", "eps = 0.01"))
    found = run("check", path, "--scheme", "bfb", "--json").json
    assert found["gamma"] == "zero" and "cannot fail" in found["summary"]
    assert found["properties"]["bre"]["verdict"] == "undecided"
    assert run("exact", path, "--json").json["value"] == 0
    assert "cannot-fail" in [each["code"] for each in run("estimate", path, "--json").json["warnings"]]


def test_a_failure_that_is_not_rare_is_called_so(tmp_path):
    path = tmp_path / "common.toml"
    path.write_text(chain("1"))
    assert "failure is not rare" in run("check", path, "--scheme", "crude").text


def test_an_output_file_survives_a_failed_write(tmp_path, monkeypatch):
    path = tmp_path / "report.html"
    path.write_text("old")

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(ValueError, match="no space left"):
        write_file(path, "new")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("report.html", "old")]
