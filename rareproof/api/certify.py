"""`certify`: evidence for the verdicts of `check`, which someone else can verify."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from asymptotics import limits
from asymptotics.algebra.quantities import Formulas
from asymptotics.certificates.argument import markov_argument, network_argument
from asymptotics.certificates.checker import markov, network
from asymptotics.certificates.checker.chain import ListedChain
from asymptotics.certificates.checker.constants import require_constants
from asymptotics.certificates.evidence import Claim, MarkovEvidence, Outcome, RejectionError
from asymptotics.certificates.search.markov import MarkovSearch
from asymptotics.errors import InputError, LimitError, located
from asymptotics.expressions.conversion import Source, expression, text
from asymptotics.schemes.custom import WeightFunction
from rareproof.api.verify import TABLE_NAME
from rareproof.formats.certificate import Contents, from_data, to_data
from rareproof.formats.certificate_hash import model_hash
from rareproof.model import Model
from rareproof.results.certificate import Certificate
from rareproof.results.check import TITLES
from rareproof.schemes import SchemeLike
from rareproof.study import MarkovStudy, NetworkStudy, Study, source_of, state_graph, state_space, study

_Search = Callable[[str, Outcome], Claim | str]
#: For each property its claim, or why it has none.
_Found = dict[str, Claim | str]

_found: WeakKeyDictionary[Study, _Found] = WeakKeyDictionary()


def certify(model: Model, scheme: SchemeLike, *, bias: Source | None = None) -> Certificate:
    """Evidence for the verdicts on bre, bna and breff. The result says why any is not certified."""
    with located(source_of(model)):
        subject = study(model, scheme, bias)
        if isinstance(scheme, Mapping) and "base" in scheme:
            table = {key: value if key == "base" else expression(value).text for key, value in scheme.items()}
            return _certificate(subject, lambda: table)
        return certify_study(subject)


def certify_study(subject: Study) -> Certificate:
    return _certificate(subject, lambda: _table(subject) if isinstance(subject, MarkovStudy) else None)


def _certificate(subject: Study, tabulate: Callable[[], Mapping[str, Any] | None]) -> Certificate:
    model, found = subject.model, _claims(subject)
    claims = {name: claim for name, claim in found.items() if isinstance(claim, Claim)}
    others = {name: why for name, why in found.items() if isinstance(why, str)}
    named = Contents(
        model.name, model_hash(model, subject.name), subject.name, subject.bias, None, claims, others
    )
    contents = named
    try:
        if claims and (table := tabulate()):
            bias = subject.bias if "base" in table else None
            contents = replace(named, hash=model_hash(model, None), scheme=TABLE_NAME, bias=bias, table=table)
        from_data(to_data(contents))
    except (InputError, LimitError) as error:  # Such as an order with hundreds of digits.
        why = f"the evidence does not fit the format: {error}"
        contents = replace(named, claims={}, not_certified=dict.fromkeys(claims, why) | others)
    return Certificate(contents)


def certificate_argument(subject: Study) -> list[tuple[str, list[str]]]:
    """For each property, a heading and the paragraphs of its proof in plain text, or why it has none."""
    parts = []
    for name, claim in _claims(subject).items():
        title = f"{TITLES[name].capitalize()} ({name})"
        if isinstance(claim, str):
            parts.append((f"{title}: not certified", [f"There is no certificate, because {claim}."]))
            continue
        if isinstance(claim.evidence, MarkovEvidence):
            assert isinstance(subject, MarkovStudy)
            paragraphs = markov_argument(_listed(subject), name, claim.verdict, claim.evidence)
        else:
            assert isinstance(subject, NetworkStudy)
            paragraphs = network_argument(subject.network, subject.name, name, claim.evidence)
        parts.append((f"{title} {claim.verdict}", paragraphs))
    return parts


_chains: WeakKeyDictionary[Study, ListedChain] = WeakKeyDictionary()


def _listed(subject: MarkovStudy) -> ListedChain:
    if subject not in _chains:
        _chains[subject] = ListedChain(state_space(subject.model).model, subject.scheme)
    return _chains[subject]


def _claims(subject: Study) -> _Found:
    if subject not in _found:
        names = markov.PROPERTIES if isinstance(subject, MarkovStudy) else network.PROPERTIES
        try:
            search = _search(subject)
            _found[subject] = {name: _claim(subject, search, name) for name in names}
        except (LimitError, RejectionError) as error:
            _found[subject] = dict.fromkeys(names, str(error))
    return _found[subject]


def _search(subject: Study) -> _Search:
    if isinstance(subject, NetworkStudy):
        from asymptotics.certificates.search.network import network_claim

        if subject.name not in network.METHODS:
            raise RejectionError(f"only the methods {' and '.join(network.METHODS)} have certificates")
        require_constants(link.failure for link in subject.network.links)
        return lambda name, expected: network_claim(
            subject.network, subject.name, subject.analysis, name, expected
        )
    assert isinstance(subject, MarkovStudy)
    if not state_space(subject.model).fits(limits.STATES):
        raise LimitError("the model is too large to list in full, and a certificate must cover every state")
    return MarkovSearch(_listed(subject)).claim


def _claim(subject: Study, search: _Search, name: str) -> Claim | str:
    expected = subject.findings.properties[name]
    if expected.verdict == "undecided":
        return f"it is undecided ({expected.reason.removesuffix('.')})"
    claim = search(name, expected.verdict)
    if isinstance(claim, Claim) and claim.verdict != expected.verdict:
        return (
            f"the analyzer says that it {expected.verdict} and the checker that it {claim.verdict}; "
            "trust neither, and please report this as a fault in rareproof"
        )
    return claim


def _table(subject: MarkovStudy) -> Mapping[str, Any] | None:
    """The weights of a scheme that `verify` could not find by its name."""
    scheme = subject.scheme
    if subject.model._schemes.get(scheme.name) is scheme:
        return None
    if scheme.name != TABLE_NAME and not isinstance(scheme, WeightFunction):
        return None
    graph, formula = state_graph(subject.model), Formulas()
    weights = []
    for state, row in graph.rows.items():
        given = scheme.weights(graph.states[state], row.transitions) if row.transitions else None
        for target, weight in zip(graph.targets[state], given or (), strict=given is not None):
            weights.append([graph.label(state), graph.label(target), expression(text(formula(weight))).text])
    return {"weights": weights}
