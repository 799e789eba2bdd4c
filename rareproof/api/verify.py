"""`verify`: check a certificate against a model, without the analyzer."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from asymptotics.analyzer.lumping import scheme_on_orbits
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.certificates.checker import markov, network
from asymptotics.certificates.checker.chain import ListedChain
from asymptotics.certificates.evidence import MarkovEvidence, NetworkEvidence, RejectionError, require
from asymptotics.errors import InputError, RareproofError, located, quoted
from asymptotics.models.network import Network
from rareproof.formats.certificate import Contents, from_data, parse_certificate, recognise
from rareproof.formats.certificate_hash import model_hash
from rareproof.formats.text import read_text
from rareproof.model.compiling import Model, analyzer_of, source_of
from rareproof.model.schemes import TABLE_NAME, study
from rareproof.results.certificate import Certificate
from rareproof.results.verify import VerifyResult


def verify(
    model: Model, certificate: Certificate | Mapping[str, Any] | str | os.PathLike[str]
) -> VerifyResult:
    """Check a certificate, given as itself, its dictionary or its file.

    A wrong certificate gives a result that is not `valid`. What is no certificate at all raises `InputError`.
    """
    source_of(model)
    data = _recognised(certificate)
    try:
        contents = from_data(data)
        properties = _check(model, contents)
    except RareproofError as error:
        return VerifyResult(False, str(error), model.name)
    verdicts = {name: contents.claims[name].verdict for name in properties if name in contents.claims}
    others = tuple(name for name in properties if name not in verdicts)
    return VerifyResult(True, None, model.name, contents.scheme, contents.bias, verdicts, others)


def _recognised(certificate: object) -> Any:
    if isinstance(certificate, Certificate):
        return certificate.to_dict()
    if isinstance(certificate, Mapping):
        with located("the dictionary"):
            recognise(certificate)
        return certificate
    if not isinstance(certificate, str | os.PathLike):
        raise InputError(f"expected a certificate or the name of its file, not {quoted(certificate)}")
    with located(str(certificate)):
        data = parse_certificate(read_text(Path(certificate)))
        recognise(data)
    return data


def _check(model: Model, contents: Contents) -> tuple[str, ...]:
    """The properties that the model has. Raises an error unless every claim is proved."""
    is_named = contents.table is None
    require(
        contents.hash == model_hash(model, contents.scheme if is_named else None),
        "it was made for another model: the hash differs, so the model, a setting or the scheme has changed",
    )
    require(contents.claims, "it certifies nothing")
    require(is_named or contents.scheme == TABLE_NAME, f'a scheme with a table must be named "{TABLE_NAME}"')
    subject = study(model, contents.scheme if is_named else _table(contents.table), contents.bias)
    require(subject.bias == contents.bias, f"the scheme {'takes no' if contents.bias else 'needs a'} bias")
    compiled = analyzer_of(model).compiled
    chain = None
    if isinstance(subject, MarkovStudy) and not isinstance(compiled, Network):
        scheme = scheme_on_orbits(subject.space, subject.scheme) if contents.symmetry else subject.scheme
        chain = ListedChain(compiled, scheme, contents.symmetry)
    require(chain or not contents.symmetry, "a network's certificate takes no symmetry")
    for name, claim in contents.claims.items():
        with located(quoted(name)[1:-1]):
            if chain and isinstance(claim.evidence, MarkovEvidence):
                proved = markov.markov_verdict(chain, name, claim.evidence)
            elif isinstance(compiled, Network) and isinstance(claim.evidence, NetworkEvidence):
                proved = network.network_verdict(compiled, contents.scheme, name, claim.evidence)
            else:
                raise RejectionError("the evidence is for another kind of model")
            shown = f"proves that it {proved}" if proved else "does not prove that"
            require(proved == claim.verdict, f'the verdict is "{claim.verdict}", but the evidence {shown}')
    return markov.PROPERTIES if chain else network.PROPERTIES


def _table(table: object) -> Mapping[str, Any]:
    if not isinstance(table, Mapping):
        raise RejectionError("the scheme's table is not a table")
    return table
