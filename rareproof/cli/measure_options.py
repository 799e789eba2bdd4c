"""The options that say what to compute."""

from __future__ import annotations

from typing import Annotated

from typer import Option

Measure = Annotated[
    str, Option("--measure", metavar="M", help="gamma, mttf, unavailability, or unreliability by --time.")
]
Time = Annotated[
    str | None,
    Option("--time", metavar="T", help="The horizon of the unreliability, in the rates' unit of time."),
]
