"""Ratios from paired runs. The two sides take turns, so that a change in the machine's load meets both."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Callable
from statistics import median
from time import perf_counter
from typing import NamedTuple


class Process(NamedTuple):
    seconds: float
    peak_megabytes: float


def paired_ratios(above: Callable[[], float], below: Callable[[], float], pairs: int) -> list[float]:
    ratios = []
    for pair in range(pairs):
        if pair % 2:
            denominator, numerator = below(), above()
        else:
            numerator, denominator = above(), below()
        ratios.append(numerator / denominator)
    return ratios


def show(what: str, ratios: list[float], target: str) -> None:
    spread = f"({min(ratios):.2f} to {max(ratios):.2f})"
    print(f"{what:<58} {median(ratios):6.2f} {spread:<16} target {target}", flush=True)


def command(*arguments: object) -> Process:
    """Run rareproof in a process of its own."""
    start = perf_counter()
    line = [sys.executable, "-m", "rareproof", *map(str, arguments)]
    with subprocess.Popen(line, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, line)
    return Process(perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
