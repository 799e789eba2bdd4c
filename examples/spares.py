"""The unavailability of ten units with three cold spares (Villén-Altamirano 1994): splitting's limit.

Each further failure has probability about 10ε, and no threshold can divide that step. So RESTART's work grows
as 1/ε, though far more slowly than crude simulation's, while that of importance sampling stays bounded.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

import rareproof

MODEL = Path(__file__).parent / "models" / "spares.toml"
GRID = (1e-2, 5e-3, 2e-3, 1e-3, 1e-4)
PUBLISHED = {1e-2: 9.0e-5, 1e-3: 9.9e-9}


@dataclass
class Row:
    eps: float
    exact: float
    result: rareproof.EstimateResult

    @property
    def error(self):
        return self.result.interval[1] / self.result.estimate - 1

    @property
    def work(self):
        """Steps for ±10%."""
        return (self.result.work.main + self.result.work.retrials) * (self.error / 0.1) ** 2


def table(rel_error):
    model, asked = rareproof.load(MODEL), {"measure": "unavailability"}
    return [
        Row(
            eps,
            rareproof.exact(model, eps=eps, **asked).value,
            rareproof.estimate(model, "restart", eps=eps, rel_error=rel_error, rng=seed, **asked),
        )
        for seed, eps in enumerate(GRID)
    ]


def show(rows):
    print(
        f"{'ε':>7}{'published':>11}{'exact':>11}{'RESTART':>11}{'±':>7}"
        f"{'steps for ±10%':>16}{'gain':>9}{'in theory':>11}"
    )
    for row in rows:
        result, published = row.result, f"{PUBLISHED[row.eps]:.1e}" if row.eps in PUBLISHED else "-"
        print(
            f"{row.eps:7.0e}{published:>11}{row.exact:11.3e}{result.estimate:11.3e}{row.error:7.1%}{row.work:16,.0f}"
            f"{10**result.log10_gain:9.2g}{10**result.log10_theoretical_gain:11.2g}"
        )


def plot(rows):
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.add_subplot(
        xlabel="ε (rarer →)", ylabel="steps for ±10%", title="Cold spares: unavailability"
    )
    grid = [row.eps for row in rows]
    axes.loglog(
        grid, [row.work * 10**row.result.log10_gain for row in rows], "o-", color="#d55e00", label="crude"
    )
    axes.loglog(grid, [row.work for row in rows], "o-", color="#0072b2", label="RESTART")
    axes.invert_xaxis()
    axes.legend()
    return figure


def main(out=Path("out"), rel_error=0.02):
    rows = table(rel_error)
    show(rows)
    out.mkdir(exist_ok=True)
    plot(rows).savefig(out / "spares.png", dpi=150)
    print(f"Saved {out / 'spares.png'}")
    return rows


if __name__ == "__main__":
    main(**({"rel_error": float(sys.argv[1])} if sys.argv[1:] else {}))
