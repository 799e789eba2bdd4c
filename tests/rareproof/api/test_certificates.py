import json
import random
from fractions import Fraction

import pytest
import sympy

import rareproof
from asymptotics import limits
from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.rational_functions import RationalFunction
from asymptotics.algebra.trials import trial
from asymptotics.analyzer.claims import Claims
from asymptotics.analyzer.markov_study import MarkovStudy
from rareproof.api.certify import certify
from rareproof.api.verify import verify
from rareproof.formats.certificate_hash import model_hash
from rareproof.model.schemes import study
from tests import networks
from tests.commandline import run
from tests.reference import EXPECTED, ROOT, load, model_path

SAMPLES = sorted((ROOT / "tests" / "samples").glob("certificate_format_1.*.json"))


@pytest.fixture
def verified(tmp_path):
    """Runs the command on a certificate's data, or its text."""

    def outcome(model, content, *options):
        file = tmp_path / "certificate.json"
        file.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
        return run("verify", model_path(model) if isinstance(model, str) else model, file, *options)

    return outcome


def made(model, scheme, bias=None):
    return certify(load(model), scheme, bias=bias).to_dict()


def changed(data, place, value):
    """`place` is keys between slashes. None removes the entry."""
    *keys, last = (int(key[1:]) if key.startswith("#") else key for key in place.split("/"))
    holder = data
    for key in keys:
        holder = holder[key]
    if value is None:
        del holder[last]
    else:
        holder[last] = value
    return data


@pytest.mark.parametrize(
    "row", EXPECTED["checks"], ids=lambda r: f"{r['model']}-{r['scheme']}-{r.get('bias')}"
)
def test_every_reference_verdict_is_certified_and_verified(row, tmp_path):
    model, file = load(row["model"]), tmp_path / "certificate.json"
    certificate = certify(model, row["scheme"], bias=row.get("bias"))
    certificate.save(file)
    assert json.loads(file.read_text(encoding="utf-8")) == certificate.to_dict()
    outcome = run("verify", model_path(row["model"]), file, "--json")
    assert (outcome.code, outcome.json["valid"]) == (0, True)
    expected = {name: row["verdicts"][name] for name in ("bre", "bna", "breff") if name in row["verdicts"]}
    assert expected.items() <= outcome.json["verdicts"].items()
    assert outcome.json["not_certified"] == (["bna"] if row.get("variance") == "zero" else [])


@pytest.mark.parametrize("scheme", ["zva", "zva-safe", "zva-path", "zero-variance"])
@pytest.mark.parametrize("name", ["fast_cycle", "leaky_cycle", "deferred_repair", "three_types"])
def test_every_verdict_on_a_zero_variance_approximation_is_certified(name, scheme):
    model = load(name)
    found = rareproof.check(model, scheme).properties
    decided = {p: found[p].verdict for p in ("bre", "bna", "breff") if found[p].verdict != "undecided"}
    assert verify(model, certify(model, scheme)).verdicts == decided


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_format_1_still_verifies(sample):
    """These files are never regenerated."""
    claimed = json.loads(sample.read_text(encoding="utf-8"))["properties"]
    result = verify(load(sample.name.split(".")[1]), sample)
    assert result.verdicts == {name: claim["verdict"] for name, claim in claimed.items()}, result.reason


BFB, LEAKY = ("system_1", "bfb"), ("leaky_cycle", "bfb", "1/5")
BRIDGE, UNEVEN = ("bridge", "disjoint-paths"), ("bridge_uneven", "disjoint-paths")


@pytest.mark.parametrize(
    ("case", "place", "value", "reason"),
    [
        (BFB, "properties/bre/verdict", "fails", "the evidence proves that it holds"),
        (("system_1", "fb"), "properties/bna/verdict", "holds", "the evidence proves that it fails"),
        (BFB, "properties/bre/verdict", "undecided", 'expected "holds" or "fails"'),
        (LEAKY, "properties/bre/second_moment/potentials/a", "3", 'bre: second_moment: the potential of "'),
        (LEAKY, "properties/bre/second_moment/potentials/a", "1", 'bre: second_moment: the potential of "'),
        (LEAKY, "properties/bre/second_moment/potentials/b", None, '"b" has no potential'),
        (LEAKY, "properties/bre/second_moment/potentials/c", "0", '"c", which is not in this sum'),
        (LEAKY, "properties/bre/second_moment/potentials", None, "vectors but no potentials"),
        (LEAKY, "properties/bre/second_moment/vectors", None, "cycle of weight 0 is not covered"),
        (LEAKY, "properties/bre/second_moment/vectors", [{"a": "1"}, {"b": "1"}], "is not covered"),
        (LEAKY, "properties/bre/second_moment/vectors/#0/a", "100", 'A·u < u at "b"'),
        (LEAKY, "properties/bre/second_moment/vectors/#0/a", "-1", "not positive"),
        (LEAKY, "properties/bre/gamma/path", ["ok", "a", "down"], "the path has order 2, not 1"),
        (LEAKY, "properties/bre/gamma/path", ["ok", "down"], 'cannot step "ok" → "down"'),
        (LEAKY, "properties/bre/gamma/path", ["ok", "a"], 'cannot end at "a"'),
        (LEAKY, "properties/bre/gamma/path", ["b", "down"], "does not begin in the initial state"),
        (LEAKY, "properties/bre/gamma", None, "does not prove that"),
        (LEAKY, "properties/bna/miss", None, "does not prove that"),
        (LEAKY, "properties/breff/cost", None, "does not prove that"),
        (LEAKY, "properties/bre/gamma/eliminate", ["ok"], '"ok" cannot be eliminated'),
        (LEAKY, "scheme/bias", "1/2", "A·u < u"),
        (LEAKY, "scheme/bias", None, "needs a bias"),
        (BFB, "scheme/name", "fb", "second_moment"),
        (BFB, "scheme/name", "best", "unknown scheme"),
        (BFB, "scheme/table", {"weights": []}, 'must be named "custom"'),
        (BFB, "model/hash", "sha256:0", "another model"),
        (BFB, "properties", {}, "certifies nothing"),
        (BFB, "not_certified/bre", "no reason", "both as certified and as not"),
        (BFB, "properties/bre/remark", "trust me", 'unknown key "remark"'),
        (("leaky_cycle", "bfb"), "scheme/bias", "1/2", "A·v > v"),
        (("leaky_cycle", "bfb", "1/2"), "properties/bre/second_moment/eliminate", None, "cannot step"),
        (("own_schemes", "blind"), "properties/bre/dropped", ["ok", "a", "b", "down"], "can draw the path"),
        (("own_schemes", "starved"), "properties/bre/second_moment/cycle", ["a", "b"], "must end where it"),
        (("mm1b", "swap"), "properties/bna/mean", None, "needs the mean"),
        (("mm1b", "swap"), "properties/bna/mean/depth", "9" * 99, "depth is out of range"),
        (BRIDGE, "properties/breff/verdict", "fails", "proves that it holds"),
        (BRIDGE, "properties/bre/cut", [0, 2], "stay connected"),
        (BRIDGE, "properties/bre/cut", [0, -1], "there is no link -1"),
        (BRIDGE, "properties/bre/order", "3", "it has order 2, not 3"),
        (BRIDGE, "properties/bre/flows", None, "one from each terminal but one"),
        (BRIDGE, "properties/bre/flows/#0/amounts/2", "1", "not conserved"),
        (BRIDGE, "properties/bre/flows/#0/amounts/2", "2", "carries more than its order"),
        (BRIDGE, "properties/breff/paths/#1", None, "does not prove that"),
        (BRIDGE, "properties/breff/paths", [[0, 3], [0, 3]], "share a link"),
        (BRIDGE, "properties/breff/paths", [[0], [1]], "does not join the terminals"),
        (UNEVEN, "properties/breff/verdict", "holds", "proves that it fails"),
        (UNEVEN, "properties/breff/bottlenecks/1", [0], "join the terminals without"),
        (UNEVEN, "properties/breff/bottlenecks/1", None, "one for each positive order"),
    ],
)
def test_one_change_is_rejected_with_its_reason(verified, case, place, value, reason):
    outcome = verified(case[0], changed(made(*case), place, value))
    assert outcome.code == 1
    assert "rejected" in outcome.text and reason in outcome.text


def test_a_changed_model_is_rejected_even_with_its_hash_forged(verified, tmp_path):
    data, file = made(*LEAKY), tmp_path / "changed.toml"
    file.write_text(model_path("leaky_cycle").read_text().replace('"a", "ok", "1"', '"a", "ok", "eps"'))
    outcome = verified(file, data)
    assert outcome.code == 1 and "another model" in outcome.text
    data["model"] = certify(rareproof.load(file), "bfb").to_dict()["model"]
    outcome = verified(file, data)
    assert outcome.code == 1 and "bre: " in outcome.text


def test_a_biased_scheme_cannot_borrow_evidence(verified):
    data = made("own_schemes", "blind")
    data["properties"] = made("own_schemes", "exact")["properties"]
    assert "the scheme is biased" in verified("own_schemes", data).text


def test_a_model_whose_cycle_need_not_end_has_no_valid_certificate():
    rates = [("ok", "down", "eps"), ("ok", "a", 1), ("a", "b", 1), ("b", "a", 1)]
    sound = rareproof.chain([*rates, ("b", "ok", 1)], initial="ok", failed=["down"])
    endless = rareproof.chain(rates, initial="ok", failed=["down"])
    data = changed(certify(sound, "bfb").to_dict(), "model/hash", model_hash(endless, "bfb"))
    assert "for ever" in verify(endless, data).reason


PLAIN = """
kind = "chain"
initial = "ok"
failed = ["down"]
parameters = { mu = 1, share = 0.5 }
transitions = [["ok", "a", "eps"], ["a", "ok", "mu"], ["a", "down", "share * eps^2"]]
schemes.own.weights = [["a", "ok", 1], ["a", "down", 2]]
"""
REWORDED = """# A comment.
name = "Renamed"
transitions = [["a", "down", "share*ε**2"], ["ok", "a", " eps"], ["a", "ok", "(mu)"]]
parameters = { share = "1/2", mu = "1.0" }
failed = ["down"]
format = 1
initial = "ok"
kind = "chain"
schemes.other.weights = [["a", "ok", 1]]
schemes.own.weights = [["a", "down", "2"], ["a", "ok", 1]]
"""


def test_the_hash_is_of_the_meaning(verified, tmp_path):
    file = tmp_path / "model.toml"
    file.write_text(PLAIN, encoding="utf-8")
    data = certify(rareproof.load(file), "own").to_dict()
    assert verified(file, data, "--set", "mu=1").code == 0
    assert verified(file, data, "--set", "mu=2").code == 1
    file.write_text(REWORDED, encoding="utf-16")
    assert verified(file, data).code == 0
    file.write_text(PLAIN.replace('"down", 2', '"down", 3'), encoding="utf-8")
    assert "another model" in verified(file, data).text


@pytest.mark.parametrize(
    "scheme",
    [
        {"weights": [("a", "b", 1), ("a", "ok", 1), ("a", "down", Fraction(1, 3))]},
        {"base": "bfb", "bias": 0.2},
        lambda state, row: [sympy.sqrt(2) if t.is_failure else 5 * t.rate for t in row],
    ],
)
def test_a_scheme_from_python_travels_in_the_certificate(verified, scheme):
    model = load("leaky_cycle")
    found = rareproof.check(model, scheme).properties
    outcome = verified("leaky_cycle", certify(model, scheme).to_dict(), "--json")
    assert outcome.json["scheme"] == "custom"
    assert outcome.json["verdicts"] == {name: found[name].verdict for name in ("bre", "bna", "breff")}


def test_irrational_rates_are_certified():
    rates = [("ok", "a", "sqrt(2)*eps"), ("a", "b", "sqrt(3)"), ("b", "a", "exp(eps)"), ("a", "ok", 9)]
    model = rareproof.chain(
        [*rates, ("b", "ok", 7), ("b", "down", "eps^(1/3)")], initial="ok", failed=["down"]
    )
    assert verify(model, certify(model, "bfb")).verdicts == dict.fromkeys(("bre", "bna", "breff"), "holds")
    assert verify(model, certify(model, "zva")).verdicts["bre"] == "holds"


@pytest.mark.parametrize(
    ("paths", "verdict"), [(["sat", "sbt"], "holds"), (["sabt"], "fails"), ([], "fails")]
)
def test_given_paths_are_the_ones_certified(paths, verdict):
    links = [(*ends, "eps") for ends in ("sa", "sb", "ab", "at", "bt")]
    model = rareproof.network(links, terminals=["s", "t"], paths=list(map(list, paths)))
    data = certify(model, "disjoint-paths").to_dict()
    assert verify(model, data).verdicts["breff"] == verdict
    best = certify(rareproof.network(links, terminals=["s", "t"]), "disjoint-paths").to_dict()
    assert bool(verify(model, {**best, "model": data["model"]})) == (verdict == "holds")


def test_all_the_nodes_of_a_grid_can_be_terminals():
    model = rareproof.network(networks.grid(6, 6), terminals=range(36))
    assert verify(model, certify(model, "disjoint-paths")).verdicts == {"bre": "fails", "breff": "fails"}


def assert_certifies_nothing(model, certificate, why):
    assert not certificate.certified
    assert all(why in reason for reason in certificate.not_certified.values())
    assert "not certified" in str(certificate)
    assert "certifies nothing" in verify(model, certificate).reason


def test_a_model_that_cannot_fail_has_no_certificate():
    model = rareproof.chain([("ok", "a", "eps"), ("a", "ok", 1)], initial="ok", failed=[])
    assert_certifies_nothing(model, certify(model, "bfb"), "cannot fail")


def test_a_model_that_is_not_listed_in_full_has_no_certificate(monkeypatch):
    monkeypatch.setattr(limits, "STATES", 100)
    model = load("twenty_types")
    assert_certifies_nothing(model, certify(model, "bfb"), "too large")


def test_a_symbolic_bias_has_no_certificate():
    model, symbol = load("system_1"), sympy.Symbol("rho", positive=True)
    with trial(symbol, sympy.Rational(1, 2)):
        claims = Claims(MarkovStudy(model._analyzer, "bfb", Quantity(0, RationalFunction.atom(symbol))))
    assert claims.found and all("symbolic" in why for why in claims.found.values())


@pytest.mark.parametrize(
    "content",
    ["", "[]", "{}", "null", 'kind = "chain"', "[" * 100_000, "9" * 100_000, '{"format": 1}', "\0\0\0"],
    ids=lambda content: repr(content[:12]),
)
def test_what_is_no_certificate_is_bad_input(verified, content):
    outcome = verified("system_1", content)
    assert outcome.code == 2 and "certificate.json: " in outcome.err


def test_a_missing_file_a_huge_one_and_a_later_format_are_bad_input(verified, tmp_path):
    assert run("verify", model_path("system_1"), tmp_path / "absent.json").code == 2
    assert verified("system_1", " " * (limits.FILE_BYTES + 1)).code == 2
    outcome = verified("system_1", changed(made(*BFB), "format", 2))
    assert outcome.code == 2 and "upgrade" in outcome.err


def test_a_repeated_key_cannot_show_the_reader_another_verdict(verified):
    content = json.dumps(made("system_1", "fb")).replace('"verdict": ', '"verdict": "holds", "verdict": ', 1)
    outcome = verified("system_1", content)
    assert outcome.code == 1 and "given twice" in outcome.text


JUNK = [None, True, 1.5, float("nan"), -(10**400), "", "1/0", "1e999999999", "9" * 5000, "\x1b[2J", "\ud800"]
JUNK += [[], {}, [[]], [None], {"": {}}, ["a"] * 5000, json.loads("[" * 50 + "]" * 50), {"base": "zva"}]


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_junk_anywhere_is_rejected_cleanly_or_changes_no_verdict(sample):
    rng, model = random.Random(sample.name), load(sample.name.split(".")[1])
    truth = verify(model, sample).verdicts
    for _ in range(80):
        data = json.loads(sample.read_text(encoding="utf-8"))
        holder, key = data, rng.choice(["model", "scheme", "not_certified", *["properties"] * 6])
        while isinstance(holder[key], dict | list) and holder[key] and rng.random() < 0.85:
            holder = holder[key]
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        holder[key] = rng.choice(JUNK)
        result = verify(model, data)
        assert result.verdicts == (truth if result.valid else {})
        assert str(result).replace("\n", "").isprintable() and len(str(result)) < 1000


def test_the_argument_has_the_numbers_of_the_model():
    parts = dict(Claims(study(load("system_1"), "fb")).arguments())
    argument = " ".join(parts["Bounded relative error (bre) fails"])
    assert "s ≤ 3" in argument and "r = 2" in argument and "So s < 2r" in argument
    parts = dict(Claims(study(load("own_schemes"), "exact")).arguments())
    assert "variance is 0" in parts["Bounded normal approximation (bna): not certified"][0]
    parts = dict(Claims(study(load("bridge_uneven"), "disjoint-paths")).arguments())
    argument = " ".join(parts["Bounded relative efficiency (breff) fails"])
    assert "r = 3" in argument and "at most 2" in argument
