"""Two queues in series, under three published importance functions.

The second queue's length alone is a poor function, since the way to overflow runs through a long first queue.
With a good one the variance per trajectory is about 1e-16 whatever the effort. Russian roulette then cuts
variance times work about threefold.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

import rareproof
from rareproof import Splitting

MODEL = Path(__file__).parent / "models" / "tandem.toml"
FUNCTIONS = {
    "h1": "x2",
    "h2": "(x2 + min(0, x2 + x1 - L)) / 2",
    "h3": "x2 + min(x1, L - x2 - 1) * (1 - x2 / L)",
}
# Arrivals that would make the first queue longer than this change γ by far less than the digits shown.
ROOM = 60


@dataclass
class Row:
    function: str
    effort: int
    roulette: bool
    result: rareproof.EstimateResult

    @property
    def work(self):
        """Variance times steps, for one trajectory from the start."""
        return (
            self.result.variance * (self.result.work.main + self.result.work.retrials) / self.result.samples
        )

    @property
    def is_poor(self):
        return any(warning.code == "poor-importance" for warning in self.result.warnings)


def exact_gamma():
    bounded = rareproof.rules(
        variables=[{"name": "x1", "initial": 0}, {"name": "x2", "initial": 0}],
        rules=[
            {"name": "arrival", "when": f"x1 < {ROOM}", "rate": 1, "set": {"x1": "x1 + 1"}},
            {"name": "first", "when": "x1 > 0", "rate": 4, "set": {"x1": "x1 - 1", "x2": "x2 + 1"}},
            {"name": "second", "when": "x2 > 0", "rate": 2, "set": {"x2": "x2 - 1"}},
        ],
        failed="x2 >= 30",
    )
    return rareproof.exact(bounded).value


def table(samples, efforts):
    model, rows = rareproof.load(MODEL), []
    for name, function in FUNCTIONS.items():
        for effort in efforts:
            for roulette in (False, True):
                method = Splitting(importance=function, effort=effort, roulette=roulette)
                result = rareproof.estimate(model, method, samples=max(samples, 32 * effort), rng=len(rows))
                rows.append(Row(name, effort, roulette, result))
    return rows


def saving(rows, function):
    """How many times roulette cuts variance times work."""
    plain, cut = (sum(r.work for r in rows if r.function == function and r.roulette == on) for on in (0, 1))
    return plain / cut


def show(rows, gamma):
    print(f"Exact γ = {gamma:.5g}; published 1.2418e-9, with a variance of about 1e-16 under h2 and h3")
    print(f"{'h':4}{'effort':>7}  roulette{'estimate':>11}{'±':>7}{'variance':>10}{'× steps':>10}  warning")
    for row in rows:
        result = row.result
        half = f"{result.interval[1] / result.estimate - 1:.1%}" if result.interval else "-"
        print(
            f"{row.function:4}{row.effort:7}  {'yes' if row.roulette else 'no':8}{result.estimate:11.4g}"
            f"{half:>7}{result.variance:10.2g}{row.work:10.2g}  "
            f"{'poor-importance' if row.is_poor else '-'}"
        )
    savings = ", ".join(f"{saving(rows, name):.1f} under {name}" for name in FUNCTIONS)
    print(f"Roulette divides variance × steps by {savings}; published, about 3")


def plot(rows):
    figure = Figure(figsize=(9.5, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    for name, colour in zip(FUNCTIONS, ("#d55e00", "#0072b2", "#009e73"), strict=True):
        for roulette, line in ((False, "o-"), (True, "s--")):
            part = [row for row in rows if row.function == name and row.roulette == roulette]
            efforts, label = [row.effort for row in part], name + (", roulette" if roulette else "")
            left.plot(efforts, [row.result.variance for row in part], line, color=colour, label=label)
            right.plot(efforts, [row.work for row in part], line, color=colour)
    for axes, label in ((left, "variance per trajectory"), (right, "variance × steps")):
        axes.set_xscale("log", base=2)
        axes.set(yscale="log", xlabel="trajectories at each level", ylabel=label)
    figure.legend(loc="outside right center")
    figure.suptitle("Tandem queue, fixed-effort splitting")
    return figure


def main(out=Path("out"), samples=2**19, efforts=(2**10, 2**13, 2**16)):
    rows, gamma = table(samples, efforts), exact_gamma()
    show(rows, gamma)
    out.mkdir(exist_ok=True)
    plot(rows).savefig(out / "tandem.png", dpi=150)
    print(f"Saved {out / 'tandem.png'}")
    return rows, gamma


if __name__ == "__main__":
    main(**({"samples": int(float(sys.argv[1]))} if sys.argv[1:] else {}))
