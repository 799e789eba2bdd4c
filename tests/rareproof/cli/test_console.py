"""Consoles that lack our symbols, and Ctrl-C."""

import io
import json
import signal
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout, suppress
from time import sleep

import pytest

import rareproof
from asymptotics.spelling import readable
from rareproof.cli import application, main
from tests.reference import ROOT, model_path

SYSTEM = str(model_path("system_1"))
ENCODINGS = ["cp1252", "ascii", "cp437"]


def printed(encoding, action):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    with redirect_stdout(stream), redirect_stderr(stream), suppress(SystemExit):
        action()
    stream.flush()
    return stream.buffer.getvalue().decode(encoding)


def command(encoding, *arguments):
    return printed(encoding, lambda: main(list(map(str, arguments))))


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_results_and_errors_are_spelled_out(encoding):
    text = command(encoding, "check", SYSTEM, "--scheme", "fb", "--eps", "0.01")
    assert text.isascii() and "\\" not in text
    assert all(part in text for part in ("As eps -> 0", "gamma", "2*eps^2", "+/-1%"))
    assert '"gamma"' in command(encoding, "check", SYSTEM, "--scheme", "γ")


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_python_prints_a_result_and_a_term(encoding):
    result = rareproof.check(rareproof.load(SYSTEM), "fb")
    assert "As eps -> 0" in printed(encoding, lambda: print(result))
    assert printed(encoding, lambda: print(result.gamma, end="")) == "2*eps^2"


def test_the_help_needs_no_spelling():
    for name in ([], *([each] for each in application.COMMANDS)):
        text = command("utf-8", *name, "--help")
        assert text.startswith("Usage") and text.isascii()


def test_json_and_files_do_not_depend_on_the_console(tmp_path):
    outputs = []
    for encoding in ("utf-8", "ascii"):
        options = "--scheme", "fb", "--no-validation", "-o", tmp_path / "proof.md", "--json"
        answer = json.loads(command(encoding, "report", SYSTEM, *options))
        outputs.append((answer, (tmp_path / "proof.md").read_bytes()))
    assert outputs[0] == outputs[1]


def test_a_printed_model_keeps_its_names(tmp_path):
    table = ROOT / "tests" / "samples" / "transitions.csv"
    (tmp_path / "m.toml").write_text(
        command("ascii", "convert", table, "--initial", "ok", "--failed", "down")
    )
    assert rareproof.load(tmp_path / "m.toml")._definition["transitions"][0][1] == "dégradé"


@pytest.mark.parametrize(
    ("encoding", "text", "shown"),
    [
        (
            "ascii",
            "E[Z²] ≤ 10⁻⁴ σ/γ, μ̂ ≈ Θ(ε³) … Σλₖ",
            "E[Z^2] <= 10^-4 sigma/gamma, mu-hat ~ Theta(eps^3) ... sum lambda_k",
        ),
        ("ascii", "Köln – Gießen", "Koln - Giessen"),
        ("cp1252", "Köln – Gießen", "Köln - Gießen"),
        ("utf-16", "γ → 0", "γ → 0"),
    ],
)
def test_spellings(encoding, text, shown):
    assert printed(encoding, lambda: print(readable(text), end="")) == shown


#: Presses Ctrl-C as the first of the slow imports begins.
AT_START = """
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
slow = {"click", "sympy", "numpy", "flint", "mpmath", "asymptotics"}
sys.addaudithook(lambda event, given: event == "import" and given[0] in slow and signal.raise_signal(2))
"""


@pytest.mark.parametrize(
    "start", ["from rareproof.cli import main; main()", "runpy.run_module('rareproof', run_name='__main__')"]
)
def test_ctrl_c_during_the_imports_is_quiet(start):
    done = subprocess.run([sys.executable, "-c", AT_START + start, "--help"], capture_output=True, cwd=ROOT)
    assert (done.returncode, done.stdout, done.stderr) == (130, b"", b"")


def as_another_error():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise ImportError("cut short") from None


def in_a_finaliser():
    class Lost:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    Lost()
    for _ in range(6000):  # Until the interrupt is made again.
        sleep(0.01)


@pytest.mark.parametrize("press", [as_another_error, in_a_finaliser])
def test_ctrl_c_that_a_library_hides_still_ends_the_command(press, monkeypatch, capsys):
    monkeypatch.setattr("rareproof.new", lambda **_: press())
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(SystemExit, match="130"):
            main(["new", "chain"])
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, usual)
    assert capsys.readouterr() == ("", "")


def test_the_package_offers_its_names_although_it_loads_them_late():
    names = {}
    exec("from rareproof import *", names)
    assert {"check", "load", "eps", "Model"} <= set(rareproof.__all__) <= names.keys() & set(dir(rareproof))
    assert not hasattr(rareproof, "nothing")
