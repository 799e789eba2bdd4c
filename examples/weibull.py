"""A system with Weibull lifetimes, which is not Markov, as a simulator in plain Python.

Eight units wear at different speeds, and the mission fails if six have failed by its end. The state holds the
units' age and not their times of failure: copies that shared those would all have the same future.
"""

import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import rareproof

#: Shape and scale.
UNITS = [(1.5, 9.0), (1.5, 11.0), (2.0, 5.0), (2.0, 6.0), (2.5, 4.0), (2.5, 4.5), (3.0, 3.0), (0.8, 60.0)]
MISSION = 1.0


@dataclass
class State:
    age: float
    working: list


@dataclass
class Wearing:
    #: The number of failed units at which the mission fails.
    fatal: int
    name = "Eight units with Weibull lifetimes"

    def start(self, rng):
        return State(0.0, list(UNITS))

    def step(self, state, rng):
        """Each unit's time of failure is drawn given that it has reached this age, and the first is kept."""
        draws = rng.standard_exponential(len(state.working)).tolist()
        ends = [
            scale * ((state.age / scale) ** shape + draw) ** (1 / shape)
            for (shape, scale), draw in zip(state.working, draws, strict=True)
        ]
        first = min(ends)
        del state.working[ends.index(first)]
        elapsed, state.age = first - state.age, first
        return elapsed

    def copy(self, state):
        return replace(state, working=list(state.working))

    def importance(self, state):
        return len(UNITS) - len(state.working)

    def event(self, state):
        return self.importance(state) >= self.fatal


def exact_tail():
    """P(at least k have failed). The units are independent, so the count's polynomial is a product."""
    counts = np.ones(1)
    for shape, scale in UNITS:
        failure = -np.expm1(-((MISSION / scale) ** shape))
        counts = np.convolve(counts, [1 - failure, failure])
    return np.cumsum(counts[::-1])[::-1]


def show(results, exact):
    print(f"Exact unreliability: {exact[-1]:.4g}")
    print(f"{'method':10}{'estimate':>11}{'±':>7}{'steps':>11}{'gain over crude':>17}")
    for name, result in results.items():
        print(
            f"{name:10}{result.estimate:11.4g}{result.interval[1] / result.estimate - 1:7.1%}"
            f"{result.work.main + result.work.retrials:11,}{10**result.log10_gain:17.2g}"
        )


def plot(results, exact):
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.add_subplot(
        xlabel="units failed, k", ylabel="P(at least k)", title=Wearing.name, yscale="log"
    )
    axes.plot(range(1, len(exact)), exact[1:], color="black", linewidth=1, label="exact")
    for (name, result), marker in zip(results.items(), "ox", strict=True):
        counts, values = zip(*((point.importance, point.probability) for point in result.tail), strict=True)
        axes.plot(counts, values, marker, fillstyle="none", markersize=8, label=name)
    axes.legend()
    return figure


def main(out=Path("out"), fatal=6, rel_error=0.15):
    results = {
        method: rareproof.estimate(
            Wearing(fatal), method, measure="unreliability", time=MISSION, rel_error=rel_error, rng=1
        )
        for method in ("restart", "splitting")
    }
    exact = exact_tail()[: fatal + 1]
    show(results, exact)
    out.mkdir(exist_ok=True)
    plot(results, exact).savefig(out / "weibull.png", dpi=150)
    print(f"Saved {out / 'weibull.png'}")
    return results, exact


if __name__ == "__main__":
    main(**({"rel_error": float(sys.argv[1])} if sys.argv[1:] else {}))
