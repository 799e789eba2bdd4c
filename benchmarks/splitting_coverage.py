"""How often the 95% intervals of splitting hold the exact value, over independent runs with their own pilots.

Each run stops at a relative error, which is the harder case: it may stop because its variance came out low.
"""

import sys
from pathlib import Path

import rareproof
from rareproof import Restart, Splitting

MODELS = Path(__file__).parent.parent / "examples" / "models"
REL_ERROR = 0.15
#: Its first queue has no bound, so `exact` cannot list it. examples/tandem.py derives this.
TANDEM_GAMMA = 1.241763433e-9
CASES = (
    ("tandem", Restart(), {}),
    ("tandem", Splitting(), {}),
    ("tandem", Splitting(variant="fixed-splitting"), {}),
    ("tandem", Restart(importance="x2"), {}),
    ("mm1b", Restart(hysteresis=1), {"eps": 0.3, "measure": "mttf"}),
    ("spares", Restart(), {"eps": 0.003, "measure": "unavailability"}),
    ("triads", Restart(), {"eps": 0.03, "measure": "unreliability", "time": 1}),
    (
        "triads",
        Splitting(variant="fixed-effort-random"),
        {"eps": 0.03, "measure": "unreliability", "time": 1},
    ),
)


def main(runs=200):
    print(
        f"{runs} runs to ±{REL_ERROR:.0%}; the coverage has a standard error of {(0.0475 / runs) ** 0.5:.1%}"
    )
    for name, method, asked in CASES:
        model = rareproof.load(MODELS / f"{name}.toml")
        truth = TANDEM_GAMMA if name == "tandem" else rareproof.exact(model, **asked).value
        results = [
            rareproof.estimate(model, method, rel_error=REL_ERROR, rng=k, **asked) for k in range(runs)
        ]
        covered = sum(r.interval[0] <= truth <= r.interval[1] for r in results if r.interval) / runs
        mean, first = sum(result.estimate for result in results) / runs, results[0]
        print(
            f"{name:8}{first.measure:16}{first.variant:21}{first.importance:25}covers {covered:6.1%}   "
            f"mean / exact {mean / truth:.3f}   warned {sum(bool(r.warnings) for r in results) / runs:.0%}",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
