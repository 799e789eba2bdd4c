import math
import resource
from fractions import Fraction

import pytest

import rareproof
from rareproof import InputError, LimitError
from rareproof.formats.galileo import process, worker
from tests.commandline import run
from tests.model_files import FAULTS, SAMPLES, mttf, saved
from tests.storm_oracle import our_chain


def test_without_the_extra_the_message_gives_the_install_command(monkeypatch):
    monkeypatch.setattr(process, "find_spec", lambda name: None)
    result = run("show", SAMPLES / "spare.dft")
    assert result.code == 2
    assert 'pip install "stormpy' in result.err


def unreliability(file, time, **options):
    return rareproof.exact(rareproof.load(file, **options), measure="unreliability", time=time).value


def test_a_warm_spare_has_its_closed_form():
    motor, active, dormant, valve, time = 0.002, 0.001, 0.0001, 2.5e-6, 100
    handed_over = (
        motor
        * math.exp(-active * time)
        * -math.expm1((active - motor - dormant) * time)
        / (motor + dormant - active)
    )
    surviving = (math.exp(-motor * time) + handed_over) * math.exp(-valve * time)
    assert unreliability(SAMPLES / "spare.dft", time) == pytest.approx(1 - surviving, rel=1e-9)


def test_dependencies_fire_in_no_time_and_parameters_are_set(tmp_path):
    text = (
        'param x; toplevel "T"; "T" and "A" "B"; /* Köln */ "D" pdep=0.25 "A" "B";\n'
        '"A" lambda = x dorm=0;\n"B" lambda=0 dorm=0;'
    )
    found = unreliability(saved(tmp_path, text, "tree.dft"), 10, parameters={"x": "1e-3"})
    assert found == pytest.approx(0.25 * -math.expm1(-0.01), rel=1e-9)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('"T" or "A" "B"; "C" lambda=1 dorm=0 repair=2;', "repair"),
        ('"T" pand "A" "B"; "D" fdep "C" "A" "B"; "C" lambda=1 dorm=0;', "nondeterministic"),
        ('"T" and "A" "B" "C"; "C" prob=0.5 dorm=0;', "several initial states"),
        ('"T" or "A" "B" "missing";', "missing"),
    ],
)
def test_a_fault_tree_that_is_no_markov_chain_is_named(tmp_path, text, cause):
    events = '"A" lambda=1 dorm=0; "B" lambda=1 dorm=0;'
    with pytest.raises(InputError, match=cause):
        rareproof.load(saved(tmp_path, f'toplevel "T"; {text} {events}', "tree.dft"))


COLD, HOT = 1 / 2 + 1 / 3, 1 / 2 + 1 / 3 - 1 / 5


@pytest.mark.parametrize(
    ("text", "mean", "note"),
    [
        ("T csp A B; B lambda=3;", COLD, ""),
        ('T csp A "B 1"; "B 1" or C D; C lambda=1 cov=1 res=0.0; D lambda=2;', COLD, ""),
        ("T hsp A B; B lambda=3;", HOT, ""),
        ("T wsp A B; B lambda=3;", HOT, "full rate"),
        ("T hsp A B; B lambda=3 dorm=0;", COLD, "contradicts"),
    ],
)
def test_a_spare_without_a_dormancy_factor_has_that_of_its_gate(tmp_path, text, mean, note):
    model = rareproof.load(saved(tmp_path, f"toplevel T; A lambda=2; {text}", "tree.dft"))
    assert rareproof.exact(model, measure="mttf").value == pytest.approx(mean)
    assert [note in each for each in model.notes] == [True] * bool(note)


@pytest.mark.parametrize("attribute", ["cov=0.9", "res=0.5", "interval=100", "repl=2", "shape=1", "lambda=2"])
def test_what_storm_would_ignore_in_an_event_is_refused(tmp_path, attribute):
    with pytest.raises(InputError, match=f'"A" has "{attribute[:3]}'):
        rareproof.load(saved(tmp_path, f"toplevel T; T or A; A lambda=1 {attribute};", "tree.dft"))


@pytest.mark.parametrize(
    ("name", "expected"), [("unquoted_e.dft", 1000), ("unquoted_digits.dft", 25), ("erlang_spare.dft", 3)]
)
def test_files_that_storm_would_misread(name, expected):
    assert mttf(FAULTS / name) == pytest.approx(expected, rel=1e-12)


def tree(tmp_path, text):
    return saved(tmp_path, f"toplevel T;\n{text}", "tree.dft")


def test_names_are_only_names_and_numbers_are_exact(tmp_path):
    names = ["a", '"Pump (1)"', '"Bus+5V"', '"A B"', "A_B", '"x;y=1//"', "lambda", "n1_"]
    events = " ".join(f"{name} lambda = 1e-30/3 repair=0;" for name in names)
    model = rareproof.load(tree(tmp_path, f"T OR {' '.join(names)}; {events}"))
    assert our_chain(model)[1] == {("initial", "failed"): Fraction(8, 3 * 10**30)}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # B's two phases begin when A has failed.
        ("T and A B; S seq A B; A lambda=1; B lambda=1 phases=2;", 3),
        # The mean of the least of an Erlang time and an exponential one.
        ("T or B; D fdep A B; A lambda=1; B lambda=1 phases=2;", 1 / 2 + 1 / 4),
        # C no longer matters once A has failed, but B must still wait for it.
        ("T and G B; G or A C; S seq D C B; A lambda=1; B lambda=1; C lambda=1; D lambda=1;", 3),
        # Likewise the spare gate, which must still wake C.
        ("T and G B; G or A P; P csp D C; S seq C B; A lambda=1; B lambda=1; C lambda=1; D lambda=1;", 3),
    ],
)
def test_sequences_and_dependencies_reach_every_event_and_phase(tmp_path, text, expected):
    assert mttf(tree(tmp_path, text)) == pytest.approx(expected, rel=1e-12)


def test_a_seq_has_no_output():
    with pytest.raises(InputError, match=r'seq_input.dft: line 2: the seq "S" is an input of "T"'):
        rareproof.load(FAULTS / "seq_input.dft")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("T and A D; D fdep A B;", 'the fdep "D" is an input of "T"'),
        ("T or A M; M mutex A B;", 'the mutex "M" is an input'),
        ("T seq A B;", "never fails"),
        ("T pand-excl A G; G or A B;", "exclusive priority gate"),
        ("T por< A B; D fdep A B;", "exclusive priority gate"),
        ("T vot0 A B;", "does not fit"),
        ("T 2of3 A B;", "does not fit"),
        ("T or A G; G and T B;", "under itself"),
        ("T or A B; A lambda=2;", "already defined"),
        ("T or C; C lambda=1 phases=2.5;", "whole number"),
        ("T or C; C lambda=1 dorm=2;", "at most 1"),
        ("T or C; C lambda=1\nD lambda=1;", "semicolon"),
        ("T or A; I 2insp4 A;", "inspections"),
    ],
)
def test_what_storm_would_drop_or_change_is_refused_with_its_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        rareproof.load(tree(tmp_path, f"{text} A lambda=1; B lambda=1;"))


def test_what_storm_warns_of_is_a_note_in_the_users_names(tmp_path):
    text = "T or S X D; S csp A Spare; X and Spare C; D fdep C A; A lambda=1; Spare lambda=1; C lambda=1;"
    dependency, overlap = rareproof.load(tree(tmp_path, text)).notes
    assert '"D"' in dependency
    assert overlap.startswith("Storm warns: Elements of spare module 'Spare'")


def test_too_large_a_chain_is_refused_as_such(monkeypatch):
    monkeypatch.setattr("asymptotics.limits.STATES", 2)
    with pytest.raises(LimitError, match=r"whole Markov chain, and with 3 basic events.*limit is 2"):
        rareproof.load(SAMPLES / "spare.dft")


def test_a_limit_that_the_system_lacks_leaves_the_others_set(monkeypatch):
    limited = []

    def as_on_macos(kind, _):
        if kind == resource.RLIMIT_AS:
            raise ValueError("current limit exceeds maximum limit")
        limited.append(kind)

    monkeypatch.setattr(resource, "getrlimit", lambda kind: (-1, -1))
    monkeypatch.setattr(resource, "setrlimit", as_on_macos)
    worker.limit_resources(15, 2**30)
    assert limited == [resource.RLIMIT_CPU, resource.RLIMIT_CORE]


def test_a_weibull_law_of_shape_1_is_exponential_with_its_scale_as_the_mean(tmp_path):
    file = tmp_path / "tree.dft"
    file.write_text('toplevel "T"; "T" or "A" "B"; "A" shape=1 rate=4; "B" lambda=1;', encoding="utf-8")
    result = rareproof.exact(rareproof.load(file), measure="mttf")
    assert result.value == pytest.approx(1 / (1 + 1 / 4)) and "mean life" in " ".join(result.notes)
