"""What the learners achieve: coverage of their intervals, exact variance on the queue, and the tandem queue.

Usage: python benchmarks/learned_schemes.py [RUNS]. It exits with 1 if a coverage is more than three standard
errors from 95%, a variance is not 100 times below bfb's, or the tandem queue is missed by more than 2%.
"""

import sys
from math import sqrt
from pathlib import Path

import numpy as np

import rareproof

MODELS = Path(__file__).parent.parent / "examples" / "models"
METHODS = ("ce", "amc", "asa")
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
    share = sum(each.interval[0] <= gamma <= each.interval[1] for each in results) / runs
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


def tandem():
    model = rareproof.load(MODELS / "tandem.toml")
    results = [rareproof.estimate(model, "ce", rel_error=0.01, rng=seed) for seed in range(10)]
    worst = max(abs(each.estimate / TANDEM - 1) for each in results)
    covered = sum(each.interval[0] <= TANDEM <= each.interval[1] for each in results)
    print(f"tandem          ce   off by at most {worst:.2%}, covered {covered} of {len(results)}")
    return worst <= 0.02


def main(runs=1000):
    met = [*map(queue, METHODS), tandem()]
    for name in ("three_types", "deferred_repair", "leaky_cycle"):
        met += [coverage(name, method, runs) for method in METHODS]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
