"""The arguments that several commands share. Numbers arrive as text, so that they are read exactly."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from asymptotics.analyzer.measures import MEASURES

_MEASURES = [name + " by --time" * kind.needs_time for name, kind in MEASURES.items()]
SCHEME_HELP = "A built-in scheme such as crude, fb or bfb, one of the file's own, or a network method."
Scheme = Annotated[str, Option("--scheme", metavar="NAME", help=SCHEME_HELP)]
Bias = Annotated[
    str | None, Option("--bias", metavar="B", help="The failures' share of a row. Default: 0.8.")
]
Eps = Annotated[str | None, Option("--eps", metavar="E", help="The value of eps. Default: the file's.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Seed = Annotated[int | None, Option("--seed", metavar="K", help="Default: a random one, which is reported.")]
Threads = Annotated[int | None, Option("--threads", metavar="N", help="Default: all cores.")]

Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Simulate on this Dask scheduler's workers.")
]
Checkpoint = Annotated[
    Path | None, Option("--checkpoint", metavar="FILE", help="Keep progress here, and resume from it.")
]
Save = Annotated[Path | None, Option("--save", metavar="FILE", help="Save the run, for `merge`.")]

Rounds = Annotated[
    str | None, Option("--rounds", metavar="R", help="Rounds of learning. Default: until it settles.")
]
LearningSamples = Annotated[
    str | None,
    Option(
        "--learning-samples", metavar="N", help="Paths in a round of learning. Default: by the model's size."
    ),
]
Basis = Annotated[
    list[str] | None,
    Option("--basis", metavar="EXPR", help="A basis function for amc or asa; repeat it for more."),
]
Floor = Annotated[
    str | None,
    Option("--floor", metavar="C", help="The share of a learned table's cycles that return. Default: 0.05."),
]

Measure = Annotated[str, Option("--measure", metavar="M", help=f"{', '.join(_MEASURES)}.")]
Time = Annotated[
    str | None,
    Option("--time", metavar="T", help="The horizon of the unreliability, in the rates' unit of time."),
]


def comma_separated(text: str) -> tuple[str, ...]:
    return tuple(part.strip() for part in text.split(",") if part.strip())
