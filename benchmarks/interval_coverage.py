"""How often the 95% interval of each measure holds the exact value, over independent seeded runs.

Usage: python benchmarks/interval_coverage.py [RUNS]. It exits with 1 if a share is outside 92% to 98%.
"""

import sys
from fractions import Fraction
from pathlib import Path

import rareproof
from simulate.methods.importance_sampling.method import planned
from simulate.methods.importance_sampling.request import Request
from simulate.run.runner import repeat

MODELS = Path(__file__).parent.parent / "examples" / "models"
EPS = Fraction(1, 1000)
SAMPLES = 10_000

#: Balanced failure biasing has bna on each of these models.
CASES = [
    (name, measure, time)
    for name in ("propagation", "deferred_repair", "spares")
    for measure, time in (
        ("mttf", None),
        ("unavailability", None),
        ("unreliability", "0.01"),
        ("unreliability", "10"),
        ("unreliability", "1e6"),
    )
]


def coverage(name, measure, time, runs, seed):
    model = rareproof.load(MODELS / f"{name}.toml")
    assert rareproof.check(model, "bfb").properties["bna"].holds
    truth = rareproof.exact(model, eps=EPS, measure=measure, time=time).value
    sampler = planned(Request(model._analyzer, model._analyzer.measure(measure, time), EPS, "bfb")).sampler
    intervals = [run.interval for run in repeat(sampler, SAMPLES, runs, seed)]
    return sum(bool(each and each[0] <= truth <= each[1]) for each in intervals) / runs


def main(runs):
    print(f"{runs} runs of {SAMPLES} replications under bfb, at eps = {float(EPS)}")
    shares = []
    for seed, (name, measure, time) in enumerate(CASES):
        shares.append(coverage(name, measure, time, runs, seed))
        print(f"{name:16} {measure:15} {time or '':5} {shares[-1]:.1%}", flush=True)
    return 0 if all(0.92 <= share <= 0.98 for share in shares) else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000))
