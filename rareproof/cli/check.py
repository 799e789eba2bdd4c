from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import rareproof
from asymptotics.errors import InputError
from rareproof.cli.options import Eps, Json, Scheme, comma_separated
from rareproof.cli.output import emit

Require = Annotated[
    list[str] | None,
    typer.Option("--require", metavar="bre,bna", help="Exit with 1 unless these are proved."),
]
Bias = Annotated[
    str | None,
    typer.Option(
        "--bias",
        metavar="B",
        help="The failures' share of a row, or a name to leave it as a symbol. Default: 0.8.",
    ),
]
Symbolic = Annotated[
    str | None, typer.Option("--symbolic", metavar="NAME", help="Leave this parameter as a symbol.")
]
CertificateFile = Annotated[
    Path | None, typer.Option("--certificate", metavar="FILE", help="Write a proof for `verify` to check.")
]


def check(
    model: rareproof.Model,
    scheme: Scheme,
    bias: Bias = None,
    eps: Eps = None,
    require: Require = None,
    symbolic: Symbolic = None,
    certificate: CertificateFile = None,
    as_json: Json = False,
) -> None:
    """Prove or refute that a scheme can be trusted."""
    from asymptotics.algebra.values import at_eps
    from rareproof.formats.text import check_writable
    from rareproof.model.schemes import bias_symbol
    from rareproof.results.check import unmet_requirements

    required = comma_separated(",".join(require or ()))
    if require and not required:
        raise InputError("--require names no property; write, for example, --require bre,bna")
    if certificate:
        check_writable(certificate)
        if model.source and certificate.exists() and certificate.samefile(model.source):
            raise InputError(f"{certificate}: is the model itself; name another file for the certificate")
        if symbolic or bias_symbol(bias):
            raise InputError("a certificate needs numbers: give the symbol a value")
    result = rareproof.check(model, scheme, bias=bias, eps=eps, symbolic=symbolic)
    unmet = unmet_requirements(result, required)
    if "finite_variance" in required and not unmet and result.at and result.at.variance == "infinite":
        unmet.append(
            f"finite_variance holds for small ε, but the variance is infinite{at_eps(result.at.eps)}."
        )
    if certificate:
        proof = rareproof.certify(model, scheme, bias=bias)
        proof.save(certificate)
        certified = ", ".join(f"{name} {verdict}" for name, verdict in proof.certified.items())
        notes = [f"Wrote {certificate}, which certifies {f'that {certified}' if certified else 'nothing'}."]
        notes += [
            f"The verdict on {name} is not certified: {why}" for name, why in proof.not_certified.items()
        ]
        result = replace(result, notes=(*result.notes, *notes))
    emit(result, as_json)
    if unmet:
        print(*unmet, sep="\n", file=sys.stderr)
        raise typer.Exit(1)
