"""The disjoint-paths estimator keeps its relative efficiency on one bridge and loses it on another.

Relative efficiency is γ²/(σ²·t), where t counts the links drawn for one replication. It stays bounded if
the orders of the paths add up to that of γ (Cancela, Rubino and Tuffin, 2005). On the uneven bridge they
fall short by 1, so it decays like ε.
"""

from pathlib import Path

from matplotlib.figure import Figure

import rareproof

MODELS = Path(__file__).parent / "models"
GRID = ("3e-2", "1e-2", "3e-3", "1e-3")


def show(sweep, verdict):
    slope = sweep.slopes["efficiency"]
    print(
        f"{sweep.model}: bounded relative efficiency {verdict}; the simulation's outcome is {sweep.outcome}"
    )
    print(f"{'ε':>8}{'γ':>12}{'exact efficiency':>18}{'observed':>12}")
    for point in sweep.points:
        exact, observed = point.efficiency.exact.value, point.efficiency.observed.value
        print(f"{float(point.eps):8.0e}{point.gamma.exact.value:12.3e}{exact:18.3e}{observed:12.3e}")
    print(f"predicted order {slope.predicted}, fitted slope {slope.observed:.4f} ± {slope.uncertainty:.4f}\n")


def plot(sweeps):
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for sweep in sweeps:
        eps, found = zip(*((float(point.eps), point.efficiency) for point in sweep.points), strict=True)
        (line,) = axes.loglog(eps, [each.exact.value for each in found], label=f"{sweep.model}, exact")
        observed = [each.observed.value for each in found]
        axes.loglog(eps, observed, "o", color=line.get_color(), label=f"{sweep.model}, observed")
    axes.set(
        xlabel="ε (rarer →)", ylabel="γ² / (σ² × links drawn)", title="Relative efficiency of disjoint paths"
    )
    axes.invert_xaxis()
    axes.legend()
    return figure


def main(out=Path("out")):
    sweeps = []
    for name in ("bridge", "bridge_uneven"):
        model = rareproof.load(MODELS / f"{name}.toml")
        sweeps.append(rareproof.validate(model, "disjoint-paths", eps=GRID, rng=1))
        show(sweeps[-1], rareproof.check(model, "disjoint-paths").properties["breff"].verdict)
    out.mkdir(exist_ok=True)
    plot(sweeps).savefig(out / "relative_efficiency.png", dpi=150)
    print(f"Saved {out / 'relative_efficiency.png'}")
    return sweeps


if __name__ == "__main__":
    main()
