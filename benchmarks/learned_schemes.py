"""What the learners achieve: coverage of their intervals, exact variances, and the tandem queue.

Usage: python benchmarks/learned_schemes.py [RUNS [METHOD ...]]. It exits with 1 if a coverage is more than
three standard errors from 95%, a variance on the queue is not 100 times below bfb's, vm's median variance is
above ce's, or the tandem queue is missed by more than 2%.
"""

import sys
from math import inf, sqrt
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np

import rareproof
from simulate.estimators.learning import limits

MODELS = Path(__file__).parent.parent / "examples" / "models"
METHODS = ("ce", "vm", "amc", "asa")
TANDEM = 1.241763433e-9


def coverage(name, method, runs):
    """Each run learns afresh. Each case has seeds of its own, so that the shares are independent."""
    model = rareproof.load(MODELS / f"{name}.toml")
    seeds = np.random.default_rng(list(f"{name} {method}".encode()))
    gamma = rareproof.exact(model, eps="1e-3").value
    results = [
        rareproof.estimate(model, method, eps="1e-3", samples=10_000, rng=seeds, threads=1)
        for _ in range(runs)
    ]
    share = sum(each.interval[0] <= gamma <= each.interval[1] for each in results if each.interval) / runs
    print(f"{name:16}{method:4} covered {share:.1%}, warned {sum(bool(each.warnings) for each in results)}")
    return abs(share - 0.95) <= 3 * sqrt(0.95 * 0.05 / runs)


def queue(method):
    model = rareproof.load(MODELS / "mm1b.toml")
    balanced = rareproof.exact(model, "bfb", eps="0.01").variance
    gains = [
        balanced / rareproof.learn(model, method, eps="0.01", rng=seed).at.variance for seed in range(20)
    ]
    print(f"mm1b            {method:4} bfb's variance is {min(gains):.0f} to {max(gains):.0f} times larger")
    return min(gains) >= 100


def tandem(method):
    model = rareproof.load(MODELS / "tandem.toml")
    results = [rareproof.estimate(model, method, rel_error=0.01, rng=seed) for seed in range(10)]
    worst = max(abs(each.estimate / TANDEM - 1) for each in results)
    covered = sum(each.interval[0] <= TANDEM <= each.interval[1] for each in results if each.interval)
    print(f"tandem          {method:4} off by at most {worst:.2%}, covered {covered} of {len(results)}")
    return worst <= 0.02


def untidy(types):
    """Types in series, no two alike, with one repairer for all."""
    components = [
        {"name": f"c{i}", "count": 3, "failure_rate": f"{7 + 3 * i}*eps/7", "repair_rate": f"{3 + i % 3}/3"}
        for i in range(types)
    ]
    up = " and ".join(f"c{i} > 0" for i in range(types))
    return rareproof.system(components, up=up, repair="priority", name=f"{types} unlike types")


def side_by_side(model, eps, form, samples=None, seeds=10):
    """The exact squared relative error of ce's and vm's schemes, with no floor to hide the difference."""
    medians = {}
    for method in ("ce", "vm"):
        options = {"eps": eps, "floor": 0, "learning_samples": samples, "threads": 1}
        with patch.object(limits, "TABLE_STATES", 1 if form == "rules" else limits.TABLE_STATES):
            results = [rareproof.learn(model, method, rng=seed, **options) for seed in range(seeds)]
        found = [each.at or rareproof.exact(each.learned, "learned", eps=eps) for each in results]
        errors = [inf if at.variance == "infinite" else float(at.relative_error) ** 2 for at in found]
        medians[method], steps = median(errors), median(each.learning.steps for each in results)
        print(
            f"{model.name[:28]:29}{form:6}{samples or '':5} {method} RE² median {medians[method]:.2g}, "
            f"largest {max(errors):.2g}, infinite {errors.count(inf)} of {seeds}; {steps:.2g} steps"
        )
    return medians["vm"] <= medians["ce"]


def against_cross_entropy():
    def load(name):
        return rareproof.load(MODELS / f"{name}.toml")

    return [
        side_by_side(load("mm1b"), "0.01", "table"),
        side_by_side(load("three_types"), "1e-3", "table"),
        side_by_side(untidy(4), "1e-3", "table"),
        side_by_side(load("fast_cycle"), "0.01", "table"),
        side_by_side(load("fast_cycle"), "0.01", "table", samples=100),
        side_by_side(load("three_types"), "1e-3", "rules"),
        side_by_side(load("three_types"), "1e-3", "rules", samples=300),
        side_by_side(load("deferred_repair"), "1e-3", "rules"),
        side_by_side(untidy(7), "1e-3", "rules"),
    ]


def main(runs=1000, *methods):
    methods = methods or METHODS
    met = against_cross_entropy() if "vm" in methods else []
    met += [*map(queue, methods), *(tandem(method) for method in methods if method in ("ce", "vm"))]
    for name in ("three_types", "deferred_repair", "leaky_cycle"):
        met += [coverage(name, method, int(runs)) for method in methods]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
