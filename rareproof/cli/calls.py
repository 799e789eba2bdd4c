"""Reading the model, and the commands that do more than call one public function.

Imports are late, so that the help does not wait for them.
"""

from __future__ import annotations

import re
import sys
from collections import Counter
from contextlib import nullcontext, suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import rareproof
from asymptotics.activity import doing
from asymptotics.errors import InputError, RareproofError, quoted
from asymptotics.spelling import console_is_narrow
from rareproof.cli.flags import SPLITTING, comma_separated
from rareproof.cli.repeats import note_overridden


@dataclass(frozen=True)
class Reply:
    """For a result that does not say everything."""

    result: Any
    #: Requirements that it does not meet.
    unmet: list[str]
    #: What a person reads, if that is not the result itself.
    text: Any = None


@doing("reading the model")
def read_model(file: str, eps: object, parameters: Any, orders: Any, **options: Any) -> rareproof.Model:
    """`eps` is the command's. One that is not a single number is the command's own business."""
    from asymptotics.expressions.numbers import read_positive
    from rareproof.scaling.wording import other_eps_warning

    # PRISM and Storm take several constants as N=2,T=10.
    each = [part for setting in parameters or () for part in re.split(r",(?=\s*\w+\s*=[^=])", setting)]
    settings = _assignments("--set", [(given, *given.partition("=")) for given in each])
    orders = _assignments("--order", [(given, *given.rpartition("=")) for given in orders or ()])
    model = rareproof.load(file, parameters=settings, orders=orders, **options)
    if {"eps", "ε"} & settings.keys() and eps is not None and model.scaling is None:
        note_overridden("--set eps", "--eps takes its place")
    with suppress(RareproofError):
        if isinstance(eps, str) and (warning := other_eps_warning(model, read_positive(eps))):
            print(f"warning: {warning}", file=sys.stderr)
    return model


def _assignments(flag: str, parts: list[tuple[str, ...]]) -> dict[str, str]:
    for given, _, equals, _ in parts:
        if not equals:
            raise InputError(f"{flag} {quoted(given)}: write it as name=value")
    for name, count in Counter(name.strip() for _, name, _, _ in parts).items():
        if count > 1:
            note_overridden(f"An earlier {flag} {name}")
    return {name.strip(): value for _, name, _, value in parts}


def check(
    model: rareproof.Model, require: list[str] | None, certificate: Path | None, **options: Any
) -> Reply:
    from asymptotics.algebra.values import at_eps
    from asymptotics.budget import patiently
    from rareproof.formats.text import check_writable
    from rareproof.model.schemes import bias_symbol
    from rareproof.results.check import unmet_requirements
    from rareproof.results.result import with_notes

    required = comma_separated(",".join(require or ()))
    if require and not required:
        raise InputError("--require names no property; write, for example, --require bre,bna")
    if certificate:
        check_writable(certificate)
        if model.source and certificate.exists() and certificate.samefile(model.source):
            raise InputError(f"{certificate}: is the model itself; name another file for the certificate")
        if options["symbolic"] or bias_symbol(options["bias"]):
            raise InputError("a certificate needs numbers: give the symbol a value")
    with patiently() if require or certificate else nullcontext():
        result = rareproof.check(model, **options)
    unmet = unmet_requirements(result, required)
    if "finite_variance" in required and not unmet and result.at and result.at.variance == "infinite":
        unmet.append(
            f"finite_variance holds for small ε, but the variance is infinite{at_eps(result.at.eps)}."
        )
    if certificate:
        proof = rareproof.certify(model, options["scheme"], bias=options["bias"])
        proof.save(certificate)
        certified = ", ".join(f"{name} {verdict}" for name, verdict in proof.certified.items())
        notes = [f"Wrote {certificate}, which certifies {f'that {certified}' if certified else 'nothing'}."]
        notes += [
            f"The verdict on {name} is not certified: {why}" for name, why in proof.not_certified.items()
        ]
        result = with_notes(result, notes)
    return Reply(result, unmet)


def estimate(
    model: rareproof.Model, method: Any, figure: Path | None, **options: Any
) -> rareproof.EstimateResult:
    """The flags of splitting go inside the method. Without a method, they choose one."""
    from simulate.methods.splitting.options import SPLITTERS

    given = {name: value for name in SPLITTING if (value := options.pop(name)) is not None}
    if given or figure:
        takes = {name: {each.name for each in fields(kind)} for name, kind in SPLITTERS.items()}
        method = method or ("restart" if given.keys() <= takes["restart"] else "splitting")
        if method not in SPLITTERS:
            raise InputError(f"--{next(iter(given), 'plot')} belongs to the methods splitting and restart")
        if strangers := given.keys() - takes[method]:
            raise InputError(f"--{min(strangers)} does not apply to the method {method}")
        method = SPLITTERS[method](**given)
    return rareproof.estimate(model, method, **options)


def convert(model: rareproof.Model, output: Path | None) -> Reply:
    """A name that was spelled out would be another name, so on a narrow console TOML's escapes stand in."""
    result = rareproof.convert(model, output)
    if not (result.text and console_is_narrow()):
        return Reply(result, [])
    escaped = re.sub(r"[^\0-\x7f]", lambda letter: f"\\U{ord(letter[0]):08x}", result.text)
    return Reply(result, [], replace(result, text=escaped))
