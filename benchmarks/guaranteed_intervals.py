"""How often guaranteed 95% intervals hold the exact value, and the processor time that ±1% takes.

Usage: python -m benchmarks.guaranteed_intervals [RUNS]. It exits with 1 if a share is too low to be chance,
or if a run misses ±1%.
"""

import sys
from fractions import Fraction
from pathlib import Path
from time import process_time

from scipy import stats

import rareproof
from simulate.methods.guaranteed import Guaranteed
from simulate.methods.interface import Problem, Settings
from simulate.run.runner import Stop, run

EXAMPLES = Path(__file__).parent.parent / "examples"
STOPS = {"10": Stop(10), "100": Stop(100), "10,000": Stop(10_000), "±20%": Stop(rel_error=0.2)}
#: A model, eps, a method and a time.
CASES = [
    ("models/twenty_types", "1e-3", None, None),
    ("models/system_1", "1e-3", None, None),
    ("models/system_1", "1e-3", None, "100"),
    ("models/tandem", "0.1", None, None),
    ("realistic/priority", None, None, None),
    ("realistic/priority", None, None, "8760"),
    ("models/system_1", "0.1", "crude", None),
    ("models/grid_6", "1e-3", None, None),
    ("models/dodecahedron", "1e-3", None, None),
    ("models/bridge", "1e-3", "rvr-split", None),
]


def coverages(name, eps, method, time, runs):
    model, measure = rareproof.load(EXAMPLES / f"{name}.toml"), "unreliability" if time else "gamma"
    truth = rareproof.exact(model, eps=eps, measure=measure, time=time).value
    at = Fraction(eps) if eps else model.eps
    problem = Problem(model._analyzer.at(at), model._analyzer.measure(measure, time), at)
    for stop in STOPS.values():
        plan = Guaranteed(name=method).plan(problem, Settings(stop))
        intervals = (run(plan.sampler, stop, seed, 1, rule=plan.interval).interval for seed in range(runs))
        yield sum(low <= truth <= high for low, high in intervals)


def reaches_one_percent(name):
    began, model = process_time(), rareproof.load(EXAMPLES / "models" / f"{name}.toml")
    found = rareproof.estimate(model, eps="1e-3", guaranteed=True, rel_error=0.01, rng=1, threads=1)
    print(f"{name}: ±1% after {found.samples:,} replications and {process_time() - began:.1f} s in all")
    return not found.warnings


def main(runs):
    passed = [reaches_one_percent(name) for name in ("twenty_types", "grid_6")]
    print(f"{f'{runs} runs':48}" + "".join(f"{label:>8}" for label in STOPS))
    for name, eps, method, time in CASES:
        counts = list(coverages(name, eps, method, time, runs))
        label = " ".join(filter(None, (name, method, time and f"by {time}")))
        print(f"{label:48}" + "".join(f"{count / runs:8.1%}" for count in counts), flush=True)
        passed.append(min(counts) >= stats.binom.ppf(1e-4, runs, 0.95))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 400))
