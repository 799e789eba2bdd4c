"""Balanced failure biasing in rareproof against a loop written for one kind of model.

    python -m benchmarks.simulation_speed [BASELINE] [--pairs 7] [--samples 5e6]

BASELINE is an executable, by default cycles.c built for this machine. It takes

    SAMPLES BIAS CREW MAX_FAILED  COUNT NEEDED FAILURE_RATE REPAIR_RATE ...

with four numbers for each component type, and prints JSON with `estimate`, `variance` and `seconds`. Its
system is down when a type has fewer than NEEDED working units or more than MAX_FAILED have failed in all,
and each type has CREW repairers. Each line of output is a median over the pairs, with their range.
"""

from __future__ import annotations

import argparse
import json
import subprocess
from fractions import Fraction
from math import sqrt
from pathlib import Path

import rareproof
from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import Values
from asymptotics.markov.catalogue import Tuning, built_in
from asymptotics.markov.value_functions import ValueFunctions
from asymptotics.models.system import System
from asymptotics.statespace.space import StateSpace
from benchmarks.baseline import executable
from benchmarks.pairs import command, paired_ratios, show
from simulate.estimators.gamma import markov_sampler
from simulate.run.runner import Stop, run

MODELS = Path(__file__).parent.parent / "examples" / "models"
EPS, BIAS = Fraction(1, 1000), Fraction(4, 5)

#: For each model: the units that each type needs, the most that may fail in all, and the target.
CASES = {
    "database": ([1] * 3 + [3] * 6, 30, "above 1"),
    "ladder_20": ([1] * 20, 60, "0.8 or more"),
    "twenty_types": ([0] * 20, 6, "0.9 or more"),
}


def baseline_arguments(
    system: System, needed: list[int], most_failed: int, eps: Fraction = EPS
) -> list[object]:
    values = Values(eps)
    crew = 1 if system.repair == "per-type" else max(component.count for component in system.components)
    arguments: list[object] = [float(BIAS), crew, most_failed]
    for component, least in zip(system.components, needed, strict=True):
        rates = (system.scope.value(rate) for rate in (component.failure_rate, component.repair_rate))
        arguments += [component.count, least, *(float(values(Quantity.of(rate))) for rate in rates)]
    return arguments


def compare_sampling(name: str, baseline: Path, samples: int, pairs: int) -> None:
    needed, most_failed, target = CASES[name]
    system = rareproof.load(MODELS / f"{name}.toml")._analyzer.compiled
    assert isinstance(system, System)
    sampler = markov_sampler(
        system, built_in("bfb", ValueFunctions(StateSpace(system)), Tuning(Quantity.of(BIAS))), EPS
    )
    line = [
        str(part) for part in (baseline.resolve(), samples, *baseline_arguments(system, needed, most_failed))
    ]

    def theirs() -> dict[str, float]:
        return dict(json.loads(subprocess.check_output(line)))

    def seconds(threads: int) -> float:
        return run(sampler, Stop(samples), seed=1, threads=threads).seconds

    ours, other = run(sampler, Stop(samples), seed=1), theirs()
    if abs(ours.mean - other["estimate"]) > 5 * sqrt((ours.variance + other["variance"]) / samples):
        raise SystemExit(f"{name}: the baseline gives {other['estimate']} and rareproof {ours.mean}")
    ratios = paired_ratios(lambda: theirs()["seconds"], lambda: seconds(1), pairs)
    show(f"{name}: speed on one thread over the baseline's", ratios, target)
    ratios = paired_ratios(lambda: seconds(1), lambda: seconds(2), pairs)
    show(f"{name}: speed on two threads over one", ratios, "1.8 or more")


def compare_processes(samples: int, pairs: int) -> None:
    def estimate(name: str, samples: int) -> tuple[object, ...]:
        return "estimate", MODELS / f"{name}.toml", "--method", "bfb", "--eps", EPS, "--samples", samples

    small = estimate("system_1", 1000)
    check = "check", MODELS / "system_1.toml", "--scheme", "bfb"
    command(*small)  # It fills the cache of compiled code.
    ratios = paired_ratios(lambda: command(*small).seconds, lambda: command(*check).seconds, pairs)
    show("system_1: time of a 1,000-sample estimate over check", ratios, "2 or less")

    command(*estimate("ladder_20", 1000))
    for count in (samples // 100, samples * 4):
        peak = command(*estimate("ladder_20", count)).peak_megabytes
        print(f"ladder_20: peak memory for {count:,} samples: {peak:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("baseline", type=Path, nargs="?")
    parser.add_argument("--pairs", type=int, default=7)
    parser.add_argument("--samples", type=float, default=5e6)
    options = parser.parse_args()
    # First, because a child's peak memory starts from the size of its parent.
    compare_processes(int(options.samples), options.pairs)
    with executable(options.baseline) as baseline:
        for name in CASES:
            compare_sampling(name, baseline, int(options.samples), options.pairs)


if __name__ == "__main__":
    main()
