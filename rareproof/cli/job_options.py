"""The options that say where a simulation runs and where it is kept."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Simulate on this Dask scheduler's workers.")
]
Checkpoint = Annotated[
    Path | None, Option("--checkpoint", metavar="FILE", help="Keep progress here, and resume from it.")
]
Save = Annotated[Path | None, Option("--save", metavar="FILE", help="Save the run, for `merge`.")]
