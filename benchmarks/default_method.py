"""The default of `estimate` on large, untidy models, against values that it does not compute.

    python -m benchmarks.default_method accuracy [--models realistic|families] [--no-reduction] [--guided]
    python -m benchmarks.default_method coverage [--runs N]

`accuracy` asks for ±5% on one thread, and gives the whole time of each call over a budget: that of 2e8
replications of `database` under `bfb`. `coverage` makes short runs of a fixed size, which are simulated.
"""

from argparse import ArgumentParser
from collections import Counter
from dataclasses import replace
from math import sqrt
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

import rareproof
from asymptotics.analyzer.markov import MarkovAnalyzer
from benchmarks import families
from rareproof.model.compiling import analyzer_of, chosen_eps
from simulate.methods import interface
from simulate.methods.default import Default
from simulate.methods.interface import Problem, Settings
from simulate.run.runner import Stop
from tests.reference import REALISTIC_VALUES, load, realistic

#: The values are good to this.
ROUNDING = 1e-4


def questions(which, seed):
    """A name, a function that loads the model afresh, the question, and its answer."""
    for row in REALISTIC_VALUES if which != "families" else ():
        asked = {"measure": row["measure"], "time": row.get("time")}
        yield row["model"], lambda name=row["model"]: realistic(name), asked, row["value"]
    with TemporaryDirectory() as folder:
        for case in families.cases(seed) if which != "realistic" else ():
            (file := Path(folder, "model.toml")).write_text(case.text)
            for measure, value in case.values.items():
                asked = {"measure": measure, "time": families.YEAR if measure == "unreliability" else None}
                yield case.name, lambda file=file: rareproof.load(file), asked, value


def budget():
    rareproof.estimate(realistic("fleet6"), "guided", samples=10)  # Loads the kernels.
    return 10 * rareproof.estimate(load("database"), "bfb", samples=2e7, threads=1).seconds


def accuracy(options):
    allowed, shares, methods, met = budget(), [], Counter(), 0
    print(f"the budget is {allowed:.1f} s", flush=True)
    for name, model, asked, value in questions(options.models, options.seed):
        start, method = perf_counter(), "guided" if options.guided else None
        result = rareproof.estimate(
            model(), method, rel_error=0.05, seconds=allowed, rng=1, threads=1, **asked
        )
        shares.append((perf_counter() - start) / allowed)
        half = (result.interval[1] - result.interval[0]) / 2 if result.interval else float("inf")
        is_right = abs(result.estimate - value) <= 4 * half / 1.96 + ROUNDING * value
        is_met = is_right and half <= 0.05 * result.estimate and shares[-1] <= 1
        met, methods[result.method, result.trust] = met + is_met, methods[result.method, result.trust] + 1
        figures = f"{result.estimate / value:.3f} ± {half / value:.3f} in {shares[-1]:.2f} of the budget"
        row = f"{name:26}{asked['measure']:15}{result.method:11}{result.trust:11}{figures}"
        print(row, "" if is_met else "MISSED", flush=True)
    print(
        f"{met} of {len(shares)} met; median {median(shares):.2f} and at most {max(shares):.2f} of the budget"
    )
    print(dict(methods))


def coverage(options):
    """Each question is planned once, and judged without bounds, as if it were beyond any solve."""
    interface.known_bounds = lambda *_: None
    MarkovAnalyzer.solve_quickly = lambda *_: None
    counts, worst, seed = Counter(), 1.0, 0
    for name, load_model, asked, value in questions(options.models, options.seed):
        if name == "queue_servers":  # It is solved, since one replication takes a million steps.
            continue
        analyzer = analyzer_of(model := load_model())
        problem = Problem(analyzer, analyzer.measure(*asked.values()), chosen_eps(model, None))
        plan = Default().plan(problem, settings := Settings(Stop(options.samples), threads=1))
        samples = min(options.samples, max(100, int(options.work / getattr(plan.sampler, "work", 1))))
        own = Counter()
        for seed in range(seed + 1, seed + 1 + options.runs):  # noqa: B020
            done, *_, standing = interface.carried_out(
                plan, problem, replace(settings, stop=Stop(samples), seed=seed)
            )
            own[standing.trust] += 1
            if standing.trust == "checked":
                own["covered"] += bool(
                    done.interval[0] <= value * (1 + ROUNDING) and value * (1 - ROUNDING) <= done.interval[1]
                )
                worst = max(worst, float(done.mean / value), float(value / done.mean))
        counts += own
        print(f"{name:26}{asked['measure']:15}{samples:6} replications", dict(own), flush=True)
    share = counts["covered"] / counts["checked"]
    error = sqrt(share * (1 - share) / counts["checked"])
    print(dict(counts))
    print(f"checked intervals cover {share:.1%} ± {error:.1%}, and are off by at most {worst:.2f}×")


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("task", choices=["accuracy", "coverage"])
    parser.add_argument("--models", choices=["realistic", "families"], help="default: both")
    parser.add_argument("--seed", type=int, default=1, help="of the families")
    parser.add_argument("--no-reduction", action="store_true")
    parser.add_argument("--guided", action="store_true", help="force that method")
    parser.add_argument("--runs", type=int, default=10, help="of each question")
    parser.add_argument("--samples", type=int, default=1000, help="in a short run, at most")
    parser.add_argument(
        "--work", type=float, default=2e7, help="rules read in a short run, unless under 100 samples"
    )
    arguments = parser.parse_args()
    MarkovAnalyzer.reduces = not arguments.no_reduction
    {"accuracy": accuracy, "coverage": coverage}[arguments.task](arguments)
