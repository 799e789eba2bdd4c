"""Each of four properties implies the next, and no arrow reverses (Tuffin, 2004):

    bna ⇒ variance well estimated ⇒ bre ⇒ mean well estimated

Under failure biasing, Systems II, III, IV and I each lose one more of them. A simulation shows what is
lost: a typical run misses part of the variance from System III on, and part of γ itself on System I.
"""

from pathlib import Path

from matplotlib.figure import Figure

import rareproof

MODELS = Path(__file__).parent / "models"
SYSTEMS = ("system_2", "system_3", "system_4", "system_1")
PROPERTIES = ("bna", "variance_well_estimated", "bre", "mean_well_estimated")
GRID = ("1e-1", "3e-2", "1e-2", "1e-3", "1e-4", "1e-5", "1e-6")


def seen(comparison):
    """The share of the exact value that a typical run reports."""
    return comparison.typical.value / comparison.exact.value


def show(verdicts, sweeps):
    print(f"{'':16}" + "".join(f"{name:>{len(name) + 5}}" for name in PROPERTIES))
    for (name, scheme), found in verdicts.items():
        print(f"{name:11}{scheme:5}" + "".join(f"{found[each]:>{len(each) + 5}}" for each in PROPERTIES))
    print(f"\nWhat a typical run reports under fb at ε = {GRID[-1]}, as a share of the exact value")
    print(f"{'':11}{'γ':>8}{'variance':>12}")
    for name, sweep in sweeps.items():
        last = sweep.points[-1]
        print(f"{name:11}{seen(last.gamma):8.2f}{seen(last.variance):12.2g}")


def plot(sweeps):
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    error, variance, mean = figure.subplots(1, 3)
    for (name, sweep), marker in zip(sweeps.items(), "os^v", strict=True):
        eps, style = [float(point.eps) for point in sweep.points], {"marker": marker, "fillstyle": "none"}
        error.loglog(eps, [point.relative_error.exact.value for point in sweep.points], label=name, **style)
        variance.loglog(eps, [seen(point.variance) for point in sweep.points], **style)
        mean.semilogx(eps, [seen(point.gamma) for point in sweep.points], **style)
    titles = "exact relative error under fb", "share of the variance in a typical run", "share of γ"
    for axes, title in zip(figure.axes, titles, strict=True):
        axes.set(title=title, xlabel="ε (rarer →)")
        axes.invert_xaxis()
    error.legend()
    return figure


def main(out=Path("out")):
    models = [rareproof.load(MODELS / f"{name}.toml") for name in SYSTEMS]
    verdicts = {}
    for scheme in ("bfb", "fb"):
        for model in models:
            found = rareproof.check(model, scheme).properties
            verdicts[model.name, scheme] = {name: found[name].verdict for name in PROPERTIES}
    sweeps = {
        model.name: rareproof.validate(model, "fb", eps=GRID, samples=10_000, runs=50, rng=1)
        for model in models
    }
    show(verdicts, sweeps)
    out.mkdir(exist_ok=True)
    plot(sweeps).savefig(out / "hierarchy.png", dpi=150)
    print(f"\nSaved {out / 'hierarchy.png'}")
    return verdicts, sweeps


if __name__ == "__main__":
    main()
