"""Certificates on random models, against exact rationals and enumeration."""

import ast
import copy
import random
from fractions import Fraction

import pytest
from hypothesis import assume, event, given
from hypothesis import strategies as st

import rareproof
from asymptotics.analyzer.claims import Claims
from asymptotics.certificates.checker.chain import SUMS, ListedChain
from asymptotics.certificates.checker.sums import check_sum
from asymptotics.certificates.evidence import FiniteSum, InfiniteSum, RejectionError
from asymptotics.certificates.search.sums import find_sum
from rareproof.api.certify import certify
from rareproof.api.verify import verify
from rareproof.model.schemes import study
from tests import networks, oracle
from tests.reference import ROOT

CASES = st.one_of(
    st.tuples(oracle.chains(), st.sampled_from(["crude", "fb", "bfb"])),
    st.tuples(oracle.chains_with_weights(), st.just("own")),
    st.tuples(oracle.chains_with_nearly_exact_weights(), st.just("own")),
)
SEEDS = st.integers(0, 2**32).map(random.Random)
OPPOSITE = {"holds": "fails", "fails": "holds"}


def round_trip(model, scheme, bias=None):
    subject = study(model, scheme, bias)
    certificate = certify(model, scheme, bias=bias)
    assert not any("trust neither" in why for why in certificate.not_certified.values())
    result = verify(model, certificate)
    assert result.valid == bool(certificate.certified), result.reason
    assert result.verdicts == certificate.certified
    assert all(paragraphs for _, paragraphs in Claims(subject).arguments())
    return subject, certificate


@given(CASES, st.sampled_from(["4/5", "1/2", "1/4"]))
def test_what_is_certified_verifies_and_is_true(case, bias):
    sample, scheme = case
    subject, certificate = round_trip(sample.model(), scheme, bias)
    truth = oracle.verdicts(sample, scheme, Fraction(bias))
    for name, verdict in certificate.certified.items():
        assert truth.get(name, verdict == "holds") == (verdict == "holds"), name
    for name in certificate.not_certified:
        event(f"not certified: {name} {subject.findings.properties[name].verdict}")
        assert name == "bna" and truth["vre"]


@given(
    oracle.chains_with_nearly_exact_weights(acyclic=True) | oracle.chains_with_nearly_exact_weights(), SEEDS
)
def test_the_series_for_a_vanishing_error_give_the_true_variance_and_cannot_be_changed(sample, rng):
    model = sample.model()
    data = certify(model, "own").to_dict()
    claim = data["properties"].get("bna", {})
    assume("variance" in claim)
    variance = oracle.asymptotics(sample, "own", lambda p, q: oracle.central_moment(p, q, 2))
    assert Fraction(claim["variance"]["order"]) == variance[0]
    terms = rng.choice(list(claim["mean"]["series"].values()))
    order = rng.choice(list(terms))
    terms[order] = str(Fraction(terms[order]) * Fraction(1_000_001, 1_000_000))
    assert "does not fit its equation" in verify(model, data).reason


@given(oracle.chains(), st.sampled_from(["zva", "zva-safe", "zva-path", "ifb", "bdsfb"]))
def test_the_checker_agrees_with_the_analyzer_on_other_schemes(sample, scheme):
    subject, certificate = round_trip(sample.model(), scheme)
    for name in certificate.not_certified:
        event(f"not certified: {name} {subject.findings.properties[name].verdict}")
        assert name == "bna" and subject.findings.properties["vre"].holds


@given(oracle.chains_with_weights(), st.data())
def test_a_dropped_transition_is_certified_as_the_analyzer_sees_it(sample, data):
    dropped = data.draw(st.sampled_from(sorted(sample.weights)))
    assume(sum(source == dropped[0] for source, _ in sample.weights) > 1)
    del sample.weights[dropped]
    _, certificate = round_trip(sample.model(), "own")
    gap = oracle.asymptotics(sample, "own", lambda p, q: oracle.moment(p, p, 1) - oracle.moment(p, q, 1))
    assert ("dropped" in certificate.to_dict()["properties"]["bre"]) == (gap != "zero")


def places(data):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield data, key
        if isinstance(value, dict | list):
            yield from places(value)


def mutate(data, rng, parts):
    """Remove, nudge or replace one part, with parts of this certificate or of others."""
    holder, key = rng.choice(list(places(data)))
    value, choice = holder[key], rng.random()
    if choice < 0.2:
        del holder[key]
    elif choice < 0.45 and isinstance(value, str) and value.lstrip("-").replace("/", "").isdecimal():
        holder[key] = str(Fraction(value) + Fraction(rng.randint(-4, 4), 2))
    elif choice < 0.6 and isinstance(holder, dict):
        other, part = rng.choice(parts)
        holder[str(other)] = copy.deepcopy(part)
    else:
        alike = [part for k, part in parts if k == key] if choice < 0.95 else []
        holder[key] = copy.deepcopy(rng.choice(alike or [None, [], {}, "", 0, -1, 1.5, True, "infinite"]))


def assert_no_forgery(model, genuine, donors, truth, rng):
    """Each attempt claims the false verdict, on evidence that is mutated, or genuine for something else."""
    claims = [claim for donor in (genuine, *donors) for claim in donor["properties"].values()]
    parts = [(key, holder[key]) for claim in claims for holder, key in places(claim)]
    for _ in range(25 if claims and truth else 0):
        name, claim = rng.choice(sorted(truth)), copy.deepcopy(rng.choice(claims))
        for _ in range(rng.randrange(3)):
            mutate(claim, rng, parts)
        claim["verdict"] = OPPOSITE[truth[name]]
        result = verify(model, {**genuine, "properties": {name: claim}, "not_certified": {}})
        assert not result.valid, (name, claim)


@given(CASES, SEEDS)
def test_no_mutation_proves_a_false_verdict_on_a_chain(case, rng):
    sample, scheme = case
    model, known = sample.model(), oracle.verdicts(sample, scheme)
    truth = {name: "holds" if known[name] else "fails" for name in ("bre", "bna", "breff") if name in known}
    donors = [certify(model, other).to_dict() for other in ("crude", "bfb")]
    assert_no_forgery(model, certify(model, scheme).to_dict(), donors, truth, rng)


def forged_sums(chain, name, rng):
    """Well-formed evidence with no regard for the truth: shortest distances, any vector, any cycle."""
    for _ in range(12):
        paths = chain.path_sum(name)
        others = [state for state in paths.rows if state != chain.start]
        gone = tuple(rng.sample(others, rng.choice([0, 0, rng.randint(0, len(others))])))
        try:
            for state in gone:
                paths.remove(state)
        except RejectionError:
            continue
        phi = dict.fromkeys(paths.rows, 100)
        for _ in range(20):
            for state, row in paths.rows.items():
                phi[state] = min((e.order + phi.get(t, 0) for t, e in row.items()), default=100)
        walk = [chain.start]
        while paths.rows.get(walk[-1]) and walk[-1] not in walk[:-1]:
            walk.append(rng.choice(list(paths.rows[walk[-1]])))
        vector = {state: Fraction(rng.randint(1, 4)) for state in phi if rng.random() < 0.7}
        path = tuple(filter(None, walk))
        yield FiniteSum(phi[chain.start], path, gone, phi, (vector,) * rng.randrange(2))
        yield InfiniteSum(gone, cycle=path[path.index(path[-1]) :])
        yield InfiniteSum(gone, potentials={state: phi[state] for state in vector}, vector=vector)


@given(CASES, st.sampled_from(SUMS), SEEDS)
def test_any_order_that_the_checker_accepts_for_a_sum_is_its_order(case, name, rng):
    sample, scheme = case
    model = sample.model()
    chain = ListedChain(model._analyzer.compiled, study(model, scheme).scheme)

    def value(p, q):
        if name == "miss":
            return 1 - oracle.moment(q, q, 1)
        return oracle.cost(q) if name == "cost" else oracle.moment(p, q, SUMS.index(name) + 1)

    truth = oracle.asymptotics(sample, scheme, value)
    expected = truth if isinstance(truth, str) else truth[0]
    genuine = find_sum(chain.path_sum(name))
    assert expected == ("zero" if genuine is None else getattr(genuine, "order", "infinite"))
    for evidence in forged_sums(chain, name, rng):
        try:
            size = check_sum(chain.path_sum(name), evidence)
        except RejectionError:
            continue
        assert expected == ("infinite" if size.order is None else size.order), evidence


@given(networks.multigraphs(most_links=8), st.sampled_from(["crude", "disjoint-paths"]), SEEDS)
def test_network_certificates_are_true_and_cannot_be_forged(graph, method, rng):
    links, terminals = graph
    model = rareproof.network(links, terminals=terminals)
    _, certificate = round_trip(model, method)
    leading = networks.leading(networks.unreliability_polynomial(links, terminals))
    if leading is None:
        assert not certificate.certified
        return
    skipped = networks.best_total_order(links, terminals) if method == "disjoint-paths" else 0
    truth = {"bre": "fails" if leading[0] else "holds", "breff": "fails" if skipped < leading[0] else "holds"}
    assert certificate.certified.items() <= truth.items()
    for name in certificate.not_certified:
        event("not certified")
        assert (name, truth[name], method) == ("breff", "fails", "disjoint-paths")
    relative = rareproof.network([(a, b, "eps") for a, b, _ in links], terminals=terminals)
    donors = [certify(each, "disjoint-paths").to_dict() for each in (model, relative)]
    assert_no_forgery(model, certificate.to_dict(), donors, truth, rng)


CERTIFICATES = ROOT / "asymptotics" / "certificates"
TRUSTED = (
    "asymptotics.algebra",
    "asymptotics.certificates.checker",
    "asymptotics.certificates.evidence",
    "asymptotics.errors",
    "asymptotics.expressions",
    "asymptotics.limits",
    "asymptotics.models",
    "asymptotics.schemes.scheme",
)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))


@pytest.mark.parametrize("path", sorted(CERTIFICATES.glob("checker/[a-z]*.py")), ids=lambda path: path.name)
def test_the_checker_reaches_none_of_the_searches(path):
    files = [path]
    for file in files:
        for name in imports(file):
            assert name.split(".")[0] not in ("rareproof", "simulate", "networkx", "scipy"), (file, name)
            module = ROOT / f"{name.replace('.', '/')}.py"
            if module.exists() and module not in files:
                assert name.startswith(TRUSTED), (file, name)
                files.append(module)
    assert len(files) > 1
