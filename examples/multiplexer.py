"""The slotted ATM multiplexer of Villén-Altamirano (1994), as a simulator of one's own, compiled with numba.

In each slot one cell leaves, and each of 80 sources sends one with probability 0.01. One run of RESTART gives
the whole tail of the queue's length down to 2e-11. A slot can cross several thresholds.
"""

import sys
from math import comb
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numba import njit

import rareproof

SOURCES, ACTIVITY, FULL = 80, 0.01, 57
ARRIVALS = np.array(
    [comb(SOURCES, k) * ACTIVITY**k * (1 - ACTIVITY) ** (SOURCES - k) for k in range(SOURCES + 1)]
)
CUMULATIVE = np.cumsum(ARRIVALS)[:-1]
PUBLISHED_CELLS = 1e7


class Multiplexer:
    """The state is an array that holds the number of cells."""

    @staticmethod
    def start(rng):
        return np.zeros(1, np.int64)

    @staticmethod
    @njit
    def step(state, rng):
        arrivals, draw = 0, rng.random()
        while arrivals < SOURCES and CUMULATIVE[arrivals] <= draw:
            arrivals += 1
        state[0] = max(state[0] - 1, 0) + arrivals
        return 1.0

    @staticmethod
    def copy(state):
        return state.copy()

    @staticmethod
    def importance(state):
        return state[0]

    @staticmethod
    def event(state):
        return state[0] >= FULL

    @staticmethod
    def ended(state):
        return state[0] == 0


def exact_tail(size=300):
    """P(N ≥ n). The queue falls one cell at a time, so the flows across each length balance."""
    at_least = np.append(np.cumsum(ARRIVALS[::-1])[::-1], np.zeros(size))
    mass = [1.0]
    for n in range(1, size):
        mass.append(sum(mass[i] * at_least[n - max(i - 1, 0)] for i in range(n)) / ARRIVALS[0])
    return np.cumsum(mass[::-1])[::-1] / sum(mass)


def show(result, exact):
    print(f"{'n':>3}{'exact P(N ≥ n)':>16}{'estimate':>12}{'±':>7}")
    for point in result.tail:
        if (n := int(point.importance)) in (5, 15, 30, 45, 52, FULL):
            print(f"{n:3}{exact[n]:16.6g}{point.probability:12.4g}{point.rel_error:7.1%}")
    work, load = result.work, SOURCES * ACTIVITY
    print(f"Thresholds: {len(result.levels) - 1}; published, 11")
    print(f"Slots: {work.main:,} main, {work.retrials:,} on retrials, {work.pilot:,} in the pilot")
    print(f"Main trajectory's cells: about {load * work.main:.2g}; published, {PUBLISHED_CELLS:.0e} for ±10%")


def plot(result, exact):
    figure = Figure(figsize=(7, 5.5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    lengths = [int(point.importance) for point in result.tail]
    ratios = np.array([point.probability for point in result.tail]) / exact[lengths]
    top.semilogy(lengths, exact[lengths], color="black", linewidth=1, label="exact")
    top.semilogy(lengths, ratios * exact[lengths], ".", color="#0072b2", label="one run of RESTART")
    top.set(ylabel="P(N ≥ n)", title="Slotted multiplexer")
    top.legend()
    bottom.errorbar(
        lengths, ratios, ratios * [point.rel_error for point in result.tail], fmt=".", color="#0072b2"
    )
    bottom.axhline(1, color="black", linewidth=1)
    bottom.set(xlabel="cells, n", ylabel="estimate / exact")
    return figure


def main(out=Path("out"), rel_error=0.1):
    result = rareproof.estimate(Multiplexer, "restart", measure="unavailability", rel_error=rel_error, rng=1)
    exact = exact_tail()
    show(result, exact)
    out.mkdir(exist_ok=True)
    plot(result, exact).savefig(out / "multiplexer.png", dpi=150)
    print(f"Saved {out / 'multiplexer.png'}")
    return result, exact


if __name__ == "__main__":
    main(**({"rel_error": float(sys.argv[1])} if sys.argv[1:] else {}))
