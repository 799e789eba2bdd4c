"""How well `trust` tells wrong runs from right ones, under forced methods on the realistic models.

    python -m benchmarks.warning_rates [--seeds N] [--seconds T] [--methods A,B]
                                       [--models A,B] [--no-reduction]

A run is right if it is within four of its standard errors of the value, and within a factor of two. It is
marked if its trust is not "checked". Without reduction, as little is known as of a model with unlike rates.
"""

from argparse import ArgumentParser
from collections import Counter
from math import sqrt

import rareproof
from asymptotics.analyzer.markov import MarkovAnalyzer
from tests.reference import REALISTIC_VALUES, realistic

#: The values have four digits.
ROUNDING = 1e-4
#: A right run is also sharp if its standard error is at most this share of its estimate.
SHARP = 0.1


def is_right(result, value):
    error = sqrt(result.variance / result.samples) if result.samples else 0
    is_near = abs(result.estimate - value) <= 4 * error + ROUNDING * value
    return is_near and value / 2 <= result.estimate <= 2 * value


def covers(result, value):
    return result.interval[0] <= value * (1 + ROUNDING) and value * (1 - ROUNDING) <= result.interval[1]


def runs(options):
    for name in options.models.split(","):
        model = realistic(name)
        for row in (row for row in REALISTIC_VALUES if row["model"] == name):
            question = {"measure": row["measure"], "time": row.get("time"), "seconds": options.seconds}
            for method in options.methods.split(","):
                for seed in range(options.seeds):
                    try:
                        yield row, rareproof.estimate(model, method, rng=seed, threads=1, **question)
                    except rareproof.RareproofError as error:
                        print(f"{name} {row['measure']} {method}: refused: {error}", flush=True)
                        break


def share(part, whole):
    return f"{part} of {whole}" + (f" ({part / whole:.1%})" if whole else "")


def main():
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=0.3)
    parser.add_argument("--methods", default="bfb,fb,restart")
    parser.add_argument("--models", default=",".join(dict.fromkeys(row["model"] for row in REALISTIC_VALUES)))
    parser.add_argument("--no-reduction", action="store_true")
    options = parser.parse_args()
    MarkovAnalyzer.reduces = not options.no_reduction

    counts, covering = Counter(), 0
    for row, result in runs(options):
        kind = "right" if is_right(result, row["value"]) else "wrong"
        is_sharp = kind == "right" and result.variance <= result.samples * (SHARP * result.estimate) ** 2
        for group in (kind, "sharp right")[: 1 + is_sharp]:
            counts.update([group, (group, result.trust)])
        covering += result.trust == "checked" and covers(result, row["value"])
        codes = " ".join(each.code for each in result.warnings)
        ratio = result.estimate / row["value"]
        print(
            row["model"], row["measure"], result.method, f"{ratio:.3g}", kind, result.trust, codes, flush=True
        )
    for kind in ("wrong", "right", "sharp right"):
        marked = counts[kind] - counts[kind, "checked"]
        print(f"{kind} runs: {share(marked, counts[kind])} marked, {counts[kind, 'refuted']} refuted")
    checked = counts["right", "checked"] + counts["wrong", "checked"]
    print(f"checked intervals that hold the value: {share(covering, checked)}")


if __name__ == "__main__":
    main()
