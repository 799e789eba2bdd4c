from __future__ import annotations

from typing import Annotated

import typer

import rareproof
from rareproof.cli.options import Json
from rareproof.cli.output import emit

CertificateFile = Annotated[
    str, typer.Argument(metavar="CERTIFICATE", help="A file from check --certificate.", show_default=False)
]


def verify(model: rareproof.Model, certificate: CertificateFile, as_json: Json = False) -> None:
    """Check a certificate, without trusting the analyzer that made it."""
    result = rareproof.verify(model, certificate)
    emit(result, as_json)
    if not result.valid:
        raise typer.Exit(1)
