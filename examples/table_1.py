"""Tuffin's Table 1: under failure biasing, System I's interval looks best exactly where it is wrong.

Once 10,000 replications no longer draw the path 2,2 → 1,2 → 0,2, the estimate drops to half the truth
and its interval shrinks to ±1.5%. `estimate` refutes those rows, and balanced failure biasing cures them.
"""

from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

import rareproof

MODEL = Path(__file__).parent / "models" / "system_1.toml"
GRID = (1e-2, 1e-3, 2e-4, 1e-4, 1e-6, 1e-8)
SAMPLES = 10_000
# At 2e-4 and 1e-4 a run draws the path 1.6 and 0.8 times on average, so those rows depend on the seed.
# This one, like the published run, draws it at the first and misses it at the second.
SEED = 8


@dataclass
class Row:
    eps: float
    gamma: float
    estimate: float
    #: 95% half-widths over the estimate: as the sample has it, and from the exact variance.
    claimed: float
    true: float
    covers: bool
    warned: bool


def table(scheme, seed=SEED):
    model, rows = rareproof.load(MODEL), []
    for eps in GRID:
        exact = rareproof.exact(model, scheme, eps=eps)
        run = rareproof.estimate(model, scheme, eps=eps, samples=SAMPLES, rng=seed)
        half = 1.96 * (run.variance / SAMPLES) ** 0.5  # A refuted run has no interval.
        claimed, true = half / run.estimate, 1.96 * exact.relative_error / SAMPLES**0.5
        warned = any(warning.code == "paths-unseen" for warning in run.warnings)
        rows.append(
            Row(
                eps, exact.value, run.estimate, claimed, true, abs(run.estimate - exact.value) <= half, warned
            )
        )
    return rows


def show(scheme, rows):
    print(f"{scheme}, {SAMPLES:,} replications")
    print(f"{'ε':>7}{'γ':>12}{'estimate':>12}{'claimed ±':>11}{'true ±':>10}  holds γ  warning")
    for row in rows:
        print(
            f"{row.eps:7.0e}{row.gamma:12.3e}{row.estimate:12.3e}{row.claimed:11.4f}{row.true:10.4f}  "
            f"{'yes' if row.covers else 'NO':9}{'paths-unseen' if row.warned else '-'}"
        )
    print()


def plot(tables):
    figure = Figure(figsize=(9, 4), layout="constrained")
    for axes, (scheme, rows) in zip(figure.subplots(1, 2, sharey=True), tables.items(), strict=True):
        for warned, colour, label in ((False, "#0072b2", "no warning"), (True, "#d55e00", "paths-unseen")):
            if part := [row for row in rows if row.warned == warned]:
                ratios = [row.estimate / row.gamma for row in part]
                errors = [ratio * row.claimed for ratio, row in zip(ratios, part, strict=True)]
                axes.errorbar([row.eps for row in part], ratios, errors, fmt="o", color=colour, label=label)
        axes.axhline(1, color="black", linewidth=1)
        axes.set(xscale="log", xlabel="ε (rarer →)", title=f"System I under {scheme}")
        axes.invert_xaxis()
        axes.legend()
    figure.axes[0].set_ylabel("estimate / γ, with its 95% interval")
    return figure


def main(out=Path("out")):
    tables = {scheme: table(scheme) for scheme in ("fb", "bfb")}
    for scheme, rows in tables.items():
        show(scheme, rows)
    out.mkdir(exist_ok=True)
    plot(tables).savefig(out / "table_1.png", dpi=150)
    print(f"Saved {out / 'table_1.png'}")
    return tables


if __name__ == "__main__":
    main()
