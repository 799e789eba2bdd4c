"""The time and memory of `exact` against the number of transitions.

    python -m benchmarks.exact_scaling [--pairs 3] [--types 13] [--scheme NAME]

Each ladder has three times the up states of the one before. Every run is a whole process, and is paired
with one on a ladder of 7 types, whose time and memory are mostly those of starting up and are taken off.
If the work is linear, the figures for each transition are the same all the way down.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.ladders import ladder
from benchmarks.pairs import command

START_UP_TYPES, FIRST_TYPES = 7, 10


def transitions(types: int) -> int:
    """Every type can fail in every up state, and is under repair in two thirds of them."""
    return 5 * types * 3 ** (types - 1)


def written(types: int, folder: Path) -> Path:
    definition = ladder(types)
    tables = [
        "[[components]]\n" + "".join(f"{key} = {value!r}\n" for key, value in component.items())
        for component in definition.pop("components")
    ]
    file = folder / f"ladder_{types}.toml"
    file.write_text("".join([*(f"{key} = {value!r}\n" for key, value in definition.items()), *tables]))
    return file


def measure(types: int, folder: Path, flags: list[str], pairs: int) -> None:
    files = written(types, folder), written(START_UP_TYPES, folder)
    runs = [[command("exact", file, "--eps", "0.001", *flags) for file in files] for _ in range(pairs)]
    added = transitions(types) - transitions(START_UP_TYPES)
    nanoseconds = [1e9 * (large.seconds - small.seconds) / added for large, small in runs]
    size = median(2**20 * (large.peak_megabytes - small.peak_megabytes) / added for large, small in runs)
    seconds, peak = median(large.seconds for large, _ in runs), max(large.peak_megabytes for large, _ in runs)
    spread = f"({min(nanoseconds):.0f} to {max(nanoseconds):.0f})"
    print(
        f"{3**types:>10,} {transitions(types):>12,} {seconds:8.2f} {peak:8.0f} "
        f"{median(nanoseconds):8.0f} {spread:<14} {size:6.0f}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--pairs", type=int, default=3)
    parser.add_argument("--types", type=int, default=13)
    parser.add_argument("--scheme")
    options = parser.parse_args()
    flags = ["--scheme", options.scheme] if options.scheme else []
    print(" up states  transitions  seconds  peak MB  ns a transition         bytes a transition")
    with TemporaryDirectory() as folder:
        for types in range(FIRST_TYPES, options.types + 1):
            measure(types, Path(folder), flags, options.pairs)
    print("target: a million states in under 4 GB, and about linear in the transitions")


if __name__ == "__main__":
    main()
