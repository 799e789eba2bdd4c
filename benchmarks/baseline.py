"""Building cycles.c, the loop in C that the simulator's speed is measured against."""

from __future__ import annotations

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

SOURCE = Path(__file__).with_name("cycles.c")


@contextmanager
def executable(given: Path | None = None) -> Iterator[Path]:
    """The one given, or else cycles.c built for this machine in a temporary folder."""
    with TemporaryDirectory() as folder:
        built = Path(folder, "cycles")
        if given is None:
            subprocess.run(["cc", "-O3", "-march=native", "-o", built, SOURCE, "-lm"], check=True)
        yield given or built
