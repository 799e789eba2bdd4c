"""The arguments that several commands share. Numbers arrive as text, so that they are read exactly."""

from __future__ import annotations

from typing import Annotated

from typer import Option

SCHEME_HELP = "A built-in scheme such as crude, fb or bfb, one of the file's own, or a network method."
Scheme = Annotated[str, Option("--scheme", metavar="NAME", help=SCHEME_HELP)]
Bias = Annotated[
    str | None, Option("--bias", metavar="B", help="The failures' share of a row. Default: 0.8.")
]
Eps = Annotated[str | None, Option("--eps", metavar="E", help="The value of eps. Default: the file's.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Seed = Annotated[int | None, Option("--seed", metavar="K", help="Default: a random one, which is reported.")]
Threads = Annotated[int | None, Option("--threads", metavar="N", help="Default: all cores.")]


def comma_separated(text: str) -> tuple[str, ...]:
    return tuple(part.strip() for part in text.split(",") if part.strip())
