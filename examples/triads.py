"""The unreliability of two triads without repair (Villén-Altamirano 1994), by RESTART up to a time.

With near-coincident failures the system can fail in one step from any level, and that failure is weighted by
the thresholds actually crossed. In the last row that step is too rare for the run to draw. The estimate is
then half the truth with a narrow interval, and `estimate` warns of it.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

import rareproof

MODEL = Path(__file__).parent / "models" / "triads.toml"
#: ε, the factor of near-coincident failures, and the published value, which is within 15%.
CASES = (
    (0.075, 0, 2.2e-4),
    (0.03, 0, 7.5e-6),
    (0.015, 0, 4.6e-7),
    (0.003, 0, 7.8e-10),
    (0.075, 0.005, None),
    (0.003, 1e-5, None),
)


@dataclass
class Row:
    eps: float
    coincident: float
    published: float | None
    exact: float
    result: rareproof.EstimateResult

    @property
    def half_width(self):
        """As the sample has it. A refuted run has no interval."""
        return 1.96 * (self.result.variance / self.result.samples) ** 0.5

    @property
    def is_warned(self):
        return any(warning.code == "paths-unseen" for warning in self.result.warnings)


def table(rel_error):
    rows = []
    for seed, (eps, coincident, published) in enumerate(CASES):
        model = rareproof.load(MODEL, parameters={"coincident": coincident})
        asked = {"eps": eps, "measure": "unreliability", "time": 1}
        result = rareproof.estimate(model, "restart", rel_error=rel_error, rng=seed, **asked)
        rows.append(Row(eps, coincident, published, rareproof.exact(model, **asked).value, result))
    return rows


def show(rows):
    print(
        f"{'ε':>6}{'coincident':>12}{'published':>11}{'exact':>11}{'RESTART':>11}{'±':>7}"
        f"{'steps':>13}  warning"
    )
    for row in rows:
        result, published = row.result, f"{row.published:.1e}" if row.published else "-"
        print(
            f"{row.eps:6}{row.coincident:12}{published:>11}{row.exact:11.3e}{result.estimate:11.3e}"
            f"{row.half_width / result.estimate:7.1%}{result.work.main + result.work.retrials:13,}  "
            f"{'paths-unseen' if row.is_warned else '-'}"
        )


def plot(rows):
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.add_subplot(ylabel="value / exact, with its interval", title="Two triads: unreliability")
    kinds = (
        ("RESTART", "#0072b2", lambda row: not row.is_warned),
        ("RESTART, warned: paths-unseen", "#d55e00", lambda row: row.is_warned),
    )
    for label, colour, belongs in kinds:
        part = [(place, row) for place, row in enumerate(rows) if belongs(row)]
        errors = [row.half_width / row.exact for _, row in part]
        ratios = [row.result.estimate / row.exact for _, row in part]
        axes.errorbar([place for place, *_ in part], ratios, errors, fmt="o", color=colour, label=label)
    places, ratios = zip(
        *((at + 0.15, r.published / r.exact) for at, r in enumerate(rows) if r.published), strict=True
    )
    axes.errorbar(
        places, ratios, [0.15 * ratio for ratio in ratios], fmt="s", color="#777", label="published"
    )
    axes.axhline(1, color="black", linewidth=1)
    labels = [f"ε = {row.eps}" + (f"\ncoincident {row.coincident}" if row.coincident else "") for row in rows]
    axes.set_xticks(range(len(rows)), labels, fontsize=9)
    axes.legend(loc="lower left")
    return figure


def main(out=Path("out"), rel_error=0.03):
    rows = table(rel_error)
    show(rows)
    out.mkdir(exist_ok=True)
    plot(rows).savefig(out / "triads.png", dpi=150)
    print(f"Saved {out / 'triads.png'}")
    return rows


if __name__ == "__main__":
    main(**({"rel_error": float(sys.argv[1])} if sys.argv[1:] else {}))
