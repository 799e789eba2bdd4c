"""The time to ±0.1% with the default method, against a loop written for one kind of model.

    python -m benchmarks.time_to_accuracy [BASELINE] [--pairs 5] [--samples 2e7]

BASELINE is an executable, by default cycles.c. Its time is worked out from its variance and speed over
SAMPLES replications. Ours is measured on one thread in a new process, from reading the model to the result,
with compiled code already on disk. Imports are left out, except those that numba makes as it loads that code.
Each line is a median over the pairs, with their range.
"""

from __future__ import annotations

import argparse
import json
import subprocess
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from importlib import import_module
from math import sqrt
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from time import perf_counter

import rareproof
from asymptotics.models.system import System
from benchmarks.baseline import executable
from benchmarks.pairs import paired_ratios, show
from benchmarks.simulation_speed import CASES, MODELS, baseline_arguments

ACCURACY, QUANTILE = 0.001, 1.96
EPS = {"twenty_types": Fraction(1, 10**3), "ladder_20": Fraction(1, 10**6)}


def timed_estimate(name: str) -> tuple[float, float, str]:
    """The seconds, the estimate and the method."""
    import_module("simulate.estimators.trials")  # It brings in numba.
    start = perf_counter()
    model = rareproof.load(MODELS / f"{name}.toml")
    result = rareproof.estimate(model, eps=EPS[name], rel_error=ACCURACY, threads=1)
    if result.warnings:
        raise SystemExit(f"{name}: {result.warnings[0].message}")
    return perf_counter() - start, result.estimate, result.method


def in_new_process(name: str) -> tuple[float, float, str]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(timed_estimate, name).result()


def compare(name: str, baseline: Path, samples: int, pairs: int) -> None:
    needed, most_failed, _ = CASES[name]
    system = rareproof.load(MODELS / f"{name}.toml")._analyzer.compiled
    assert isinstance(system, System)
    line = [baseline.resolve(), samples, *baseline_arguments(system, needed, most_failed, EPS[name])]
    _, gamma, method = in_new_process(name)  # It fills the cache of compiled code.
    times = []

    def theirs() -> float:
        found = json.loads(subprocess.check_output(list(map(str, line))))
        if abs(found["estimate"] - gamma) > 5 * sqrt(found["variance"] / samples) + ACCURACY * gamma:
            raise SystemExit(f"{name}: the baseline gives {found['estimate']} and rareproof {gamma}")
        return float(found["variance"] * (QUANTILE / ACCURACY / gamma) ** 2 * found["seconds"] / samples)

    def ours() -> float:
        times.append(in_new_process(name)[0])
        return times[-1]

    ratios = paired_ratios(theirs, ours, pairs)
    show(f"{name}: baseline's time over {method}'s {median(times):.2f} s", ratios, "100 or more")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("baseline", nargs="?", type=Path)
    parser.add_argument("--pairs", type=int, default=5)
    parser.add_argument("--samples", type=float, default=2e7)
    options = parser.parse_args()
    with executable(options.baseline) as baseline:
        for name in EPS:
            compare(name, baseline, int(options.samples), options.pairs)


if __name__ == "__main__":
    main()
