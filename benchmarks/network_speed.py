"""The network estimators against crude Monte Carlo, against published figures, and across eps.

    python -m benchmarks.network_speed [--pairs 5]

Times are CPU seconds on one thread, with the kernels already loaded. Each ratio of times is a median over
the pairs, with their range.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterable
from fractions import Fraction
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import rareproof
from asymptotics.errors import LimitError
from benchmarks.pairs import command, paired_ratios, show
from rareproof.model.compiling import chosen_eps
from rareproof.model.schemes import study
from simulate.estimators.sampling import sampler_of
from simulate.run.runner import Stop, run

MODELS = Path(__file__).parent.parent / "examples" / "models"
#: Crude Monte Carlo's variance over that of recursive variance reduction, in Rubino's tutorial.
PUBLISHED = [
    ("bridge_numeric", None, 1.95e6),
    ("grid_3", "1e-3", 4.49e5),
    ("grid_3", "1e-6", 4.44e11),
    ("grid_6", "1e-3", 1.13e5),
    ("grid_6", "1e-6", 1.11e11),
]
RECURSIVE = ("rvr", "rvr-path", "zva", "rvr-split")


def load(name: str) -> rareproof.Model:
    return rareproof.load(MODELS / f"{name}.toml")


def variance_ratio(name: str, method: str, given: str | None) -> str:
    """Exact; or marked ~ if from a sample. A sample counts only where it is known to show the variance."""
    model = load(name)
    eps = chosen_eps(model, given)
    subject, crude = study(model, method), study(model, "crude").variance(eps)
    try:
        return f"{float(crude / subject.variance(eps)):.3g}"
    except LimitError:
        if subject.findings.properties["vre"].holds:
            return "unknown"
        return f"~{float(crude / run(sampler_of(subject, eps), Stop(100_000), seed=1).variance):.3g}"


def seconds_a_replication(name: str, method: str) -> float:
    sampler = sampler_of(study(load(name), method), Fraction(1, 10_000))
    sampler.prepare()
    start = process_time()
    samples = run(sampler, Stop(seconds=0.4), seed=1, threads=1).samples
    return (process_time() - start) / samples


def seconds_to_one_percent(name: str, eps: str) -> float:
    """All of `estimate`: choosing the method, setting it up and sampling."""
    start = process_time()
    for seed in range(5):
        rareproof.estimate(load(name), eps=eps, rel_error=0.01, rng=seed, threads=1)
    return (process_time() - start) / 5


def write_grid(path: Path, size: int, terminals: Iterable[tuple[int, int]]) -> None:
    links = [
        [f"{row},{column}", f"{row + down},{column + 1 - down}", "eps"]
        for row, column, down in product(range(size), range(size), (0, 1))
        if max(row + down, column + 1 - down) < size
    ]
    names = [f"{row},{column}" for row, column in terminals]
    path.write_text(f'kind = "network"\nterminals = {json.dumps(names)}\nlinks = {json.dumps(links)}\n')


def large_grid() -> None:
    cases = {
        "two corners": ([(0, 0), (29, 29)], ("1e-1", "1e-2", "1e-9")),
        "four corners": (list(product((0, 29), repeat=2)), ("1e-1", "1e-2", "1e-9")),
        "all nodes": (list(product(range(30), repeat=2)), ("1e-1", "1e-3", "1e-9")),
    }
    with TemporaryDirectory() as folder:
        path = Path(folder) / "grid.toml"
        for label, (terminals, values) in cases.items():
            write_grid(path, 30, terminals)
            for eps in values:
                used = command("estimate", path, "--eps", eps, "--rel-error", 0.01, "--seed", 1)
                what = f"30 × 30 grid, {label}, ε = {eps}: the command to ±1%"
                print(f"{what:<62} {used.seconds:5.1f} s elapsed {used.peak_megabytes:5.0f} MB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--pairs", type=int, default=5)
    pairs = parser.parse_args().pairs
    print("".join(f"{cell:<16}" for cell in ("variance ratio", "ε", "published", *RECURSIVE)))
    for name, eps, published in PUBLISHED:
        ratios = [variance_ratio(name, method, eps) for method in RECURSIVE]
        print("".join(f"{cell:<16}" for cell in (name, eps or "", f"{published:.3g}", *ratios)), flush=True)
    names = ("dodecahedron", "grid_6", "complete_10")
    for name in names:
        sides = (partial(seconds_a_replication, name, method) for method in ("crude", "link-skipping"))
        show(
            f"{name}: link-skipping's speed over crude's at 0.9999",
            paired_ratios(next(sides), next(sides), pairs),
            "500 or more",
        )
    for name in names:
        rare, common = (partial(seconds_to_one_percent, name, eps) for eps in ("1e-9", "1e-2"))
        common()
        what = f"{name}: time to ±1%, 1e-9 over 1e-2 ({1000 * common():.0f} ms)"
        show(what, paired_ratios(rare, common, pairs), "below 3")
    large_grid()


if __name__ == "__main__":
    main()
