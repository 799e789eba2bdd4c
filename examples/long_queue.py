"""A queue of 150 places whose arrival rate falls as it fills: its tail down to 1e-37, by RESTART.

Villén-Altamirano (1994) reaches that within 11%, with 36 thresholds, 10 retrials at each and 36 million
arrivals. The rates here are our own, chosen to give such a tail. Any birth-death queue has a closed form.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import rareproof
from rareproof import Restart

FIRST_RATE, DECLINE = 0.8, 0.00287
PUBLISHED_ARRIVALS = 36e6


def queue(places):
    return rareproof.rules(
        name=f"Queue of {places} places",
        variables=[{"name": "n", "initial": 0, "min": 0, "max": places}],
        rules=[
            {
                "name": "arrival",
                "when": f"n < {places}",
                "rate": f"{FIRST_RATE} - {DECLINE} * n",
                "set": {"n": "n + 1"},
            },
            {"name": "service", "when": "n > 0", "rate": 1, "set": {"n": "n - 1"}},
        ],
        failed=f"n == {places}",
    )


def exact_tail(places):
    mass = np.cumprod([1, *(FIRST_RATE - DECLINE * np.arange(places))])
    return np.cumsum(mass[::-1])[::-1] / mass.sum()


def published_method(exact):
    """A threshold wherever the tail has fallen another tenfold, with 10 retrials."""
    decades = np.floor(-np.log10(exact[1:-1]))
    return Restart(importance="n", levels=np.flatnonzero(np.diff(decades)) + 2, retrials=10)


def show(results, exact):
    print(
        f"Exact P(N = {len(exact) - 1}) = {exact[-1]:.4g}; "
        f"published, ±11% with {PUBLISHED_ARRIVALS:.2g} arrivals"
    )
    print(
        f"{'settings':11}{'thresholds':>10}{'estimate':>12}{'±':>7}"
        f"{'main steps':>13}{'retrial steps':>15}{'pilot':>11}"
    )
    for name, result in results.items():
        print(
            f"{name:11}{len(result.levels) - 1:10}{result.estimate:12.4g}{result.tail[-1].rel_error:7.1%}"
            f"{result.work.main:13,}{result.work.retrials:15,}{result.work.pilot:11,}"
        )
    print("Half the steps of the main trajectory are arrivals")


def plot(results, exact):
    figure = Figure(figsize=(7, 5.5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    top.semilogy(exact, color="black", linewidth=1, label="exact")
    for start, ((name, result), colour) in enumerate(
        zip(results.items(), ("#0072b2", "#d55e00"), strict=True)
    ):
        lengths = [int(point.importance) for point in result.tail]
        values, errors = np.array([(point.probability, point.rel_error) for point in result.tail]).T
        shown = slice(2 * start, None, 4)
        top.semilogy(lengths[shown], values[shown], ".", color=colour, label=f"{name} settings")
        ratios = values / exact[lengths]
        bottom.plot(lengths, ratios, color=colour)
        bottom.fill_between(lengths, ratios * (1 - errors), ratios * (1 + errors), color=colour, alpha=0.2)
    top.set(ylabel="P(N ≥ n)", title=f"Queue of {len(exact) - 1} places, by RESTART")
    top.legend()
    bottom.axhline(1, color="black", linewidth=1)
    bottom.set(xlabel="customers, n", ylabel="estimate / exact")
    return figure


def main(out=Path("out"), places=150, rel_error=0.11):
    model, exact = queue(places), exact_tail(places)
    methods = {"automatic": Restart(importance="n"), "published": published_method(exact)}
    results = {
        name: rareproof.estimate(model, method, measure="unavailability", rel_error=rel_error, rng=1)
        for name, method in methods.items()
    }
    show(results, exact)
    out.mkdir(exist_ok=True)
    plot(results, exact).savefig(out / "long_queue.png", dpi=150)
    print(f"Saved {out / 'long_queue.png'}")
    return results, exact


if __name__ == "__main__":
    main(**({"rel_error": float(sys.argv[1])} if sys.argv[1:] else {}))
