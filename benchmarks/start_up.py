"""The wait for a command, over the wait for `python -c "import sympy"`, as whole processes.

    python -m benchmarks.start_up [--pairs 5] [--cases NAME ...]

Bytecode and compiled kernels are cached in a temporary folder, whatever the environment says, and each
command runs once to fill it. The case `cold` gets an empty kernel cache every time. Each line is a median
over the pairs, with their range.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from time import perf_counter
from typing import NamedTuple

from benchmarks.pairs import paired_ratios, show

ROOT = Path(__file__).parent.parent
ESTIMATE = "estimate examples/models/{}.toml --measure unavailability --eps 1e-3 --seed 1 {}"


class Case(NamedTuple):
    what: str
    arguments: str
    limit: float
    keeps_kernels: bool = True


CASES = {
    "help": Case("--help", "--help", 0.6),
    "check": Case("check on system_1", "check examples/models/system_1.toml --scheme bfb", 1.8),
    "warm": Case(
        "estimate on ladder_6, kernels cached", ESTIMATE.format("ladder_6", "--rel-error 0.01 --threads 1"), 4
    ),
    "cold": Case(
        "estimate on twenty_types, no kernel cached",
        ESTIMATE.format("twenty_types", "--samples 1e5"),
        25,
        keeps_kernels=False,
    ),
}


def seconds(arguments: list[str], bytecode: Path, kernels: Path | str) -> float:
    environment = {**os.environ, "PYTHONPYCACHEPREFIX": str(bytecode), "NUMBA_CACHE_DIR": str(kernels)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    start = perf_counter()
    process = subprocess.run([sys.executable, *arguments], cwd=ROOT, env=environment, capture_output=True)
    if process.returncode:
        raise SystemExit(process.stderr.decode())
    return perf_counter() - start


def compare(case: Case, folder: Path, pairs: int) -> None:
    def ours() -> float:
        kernels = folder / "kernels" if case.keeps_kernels else mkdtemp(dir=folder)
        return seconds(["-m", "rareproof", *case.arguments.split()], folder / "bytecode", kernels)

    def sympy() -> float:
        return seconds(["-c", "import sympy"], folder / "bytecode", folder / "kernels")

    ours(), sympy()
    show(f"{case.what} over import sympy", paired_ratios(ours, sympy, pairs), f"{case.limit} or less")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--pairs", type=int, default=5)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    options = parser.parse_args()
    with TemporaryDirectory() as folder:
        for name in options.cases:
            compare(CASES[name], Path(folder), options.pairs)


if __name__ == "__main__":
    main()
