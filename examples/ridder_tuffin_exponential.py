"""Cross-entropy on exponential inputs, against closed forms (Ridder and Tuffin, 2012).

First P(X < ε) for X ~ Exp(1), sampled from Exp(θ) with θ learned from one small sample. Then the upper tail
of a sum of exponentials, where the levels multiply and learning from few samples becomes unreliable. In both,
each learned law's relative error is worked out exactly.
"""

import argparse
from math import expm1, log, sqrt
from pathlib import Path
from statistics import median

import mpmath
import numpy as np
from matplotlib.figure import Figure
from scipy.linalg import expm

from rareproof.static import cross_entropy
from simulate.estimators.static.families import Exponential

PUBLISHED_VARIANCES = {492.25: 4.52e-4, 158: 5.34e-5}
LOWER_TAILS = (0.1, 0.03, 0.01)
TERMS, THRESHOLDS = 5, (10, 20, 40, 80)


def lower_variance(eps, rate):
    """Of one sample of P(X < eps) drawn from Exp(rate)."""
    return -expm1(-(2 - rate) * eps) / (rate * (2 - rate)) - expm1(-eps) ** 2


def lower_tail(eps, seed, samples):
    """One round of 1000 draws from Exp(1). The elite is a single draw, so any hit makes ε the level."""
    options = {"learning_samples": 1000, "rounds": 1, "elite": 0.001, "samples": samples, "rng": seed}
    return cross_entropy(lambda x: -x[:, 0], -eps, Exponential(1), **options)


def sum_tail(threshold):
    return float(mpmath.gammainc(TERMS, threshold, regularized=True))


def sum_error(threshold, rates):
    """σ/γ. The second moment is ∏ 1/(θ(2 − θ)) times the tail of a sum with the rates 2 − θ."""
    rates = np.array(rates)
    if rates.max() >= 2:
        return np.inf
    shift = (2 - rates).min()  # Taken out of the matrix exponential, which keeps its entries accurate.
    tail = expm(threshold * (np.diag(rates - 2 + shift) + np.diag(2 - rates[:-1], 1)))[0].sum()
    second = log(tail) - shift * threshold - np.log(rates * (2 - rates)).sum()
    return sqrt(expm1(second - 2 * log(sum_tail(threshold))))


def covers(result, truth):
    return bool(result.interval) and result.interval[0] <= truth <= result.interval[1]


def first_experiment(repetitions, samples):
    print(f"P(X < 0.01) = {-expm1(-0.01):.2e} (published: 9.95e-3)")
    for rate, published in PUBLISHED_VARIANCES.items():
        print(f"  variance at θ = {rate}: {lower_variance(0.01, rate):.3e} (published: {published:.2e})")
    print(
        f"\n{'ε':>6}{'median θ':>10}{'2/ε':>7}{'median RE':>11}{'sampled/exact variance':>24}{'covered':>9}"
    )
    errors = {}
    for eps in LOWER_TAILS:
        results = [lower_tail(eps, seed, samples) for seed in range(repetitions)]
        rates = [result.learned[0].rate[0] for result in results]
        variances = [lower_variance(eps, rate) for rate in rates]
        errors[eps] = [sqrt(variance) / -expm1(-eps) for variance in variances]
        agreement = median(r.variance / exact for r, exact in zip(results, variances, strict=True))
        covered = np.mean([covers(result, -expm1(-eps)) for result in results])
        row = f"{eps:6}{median(rates):10.1f}{2 / eps:7.0f}{median(errors[eps]):11.3f}"
        print(f"{row}{agreement:24.3f}{covered:9.0%}")
    return errors


def second_experiment(repetitions, samples, learning_samples):
    print(f"\nP(X₁ + … + X₅ ≥ x), learned from {learning_samples:,} samples a round")
    print(
        f"{'x':>4}{'exact':>11}{'median estimate':>17}{'median RE':>11}{'90%':>10}{'covered':>9}{'warned':>8}"
    )
    errors = {}
    for threshold in THRESHOLDS:
        options = {"learning_samples": learning_samples, "samples": samples}
        results = [
            cross_entropy(lambda x: x.sum(axis=1), threshold, Exponential(size=TERMS), rng=seed, **options)
            for seed in range(repetitions)
        ]
        found = errors[threshold] = sorted(sum_error(threshold, r.learned[0].rate) for r in results)
        truth, estimate = sum_tail(threshold), median(result.estimate for result in results)
        covered, warned = np.mean([[covers(r, truth), bool(r.warnings)] for r in results], axis=0)
        row = f"{threshold:4}{truth:11.3e}{estimate:17.3e}{median(found):11.3g}"
        print(f"{row}{found[len(found) * 9 // 10]:10.3g}{covered:9.0%}{warned:8.0%}")
    return errors


def plot(panels):
    figure = Figure(figsize=(4 * len(panels), 3.8), layout="constrained")
    for axes, (title, symbol, errors) in zip(figure.subplots(1, len(panels)), panels, strict=True):
        for value, found in errors.items():
            finite = sorted(error for error in found if error < np.inf)
            shares = np.arange(len(finite) + 1) / len(found)
            axes.step(finite[:1] + finite, shares, where="post", label=f"{symbol} = {value}")
        axes.set(title=title, xlabel="exact relative error σ/γ", ylabel="share at or below", ylim=(0, 1.02))
        if symbol == "x":
            axes.set(xscale="log", xlim=(1, 1e4))
        axes.legend(loc="lower right")
    return figure


def main(out=Path("out"), repetitions=100, samples=10_000):
    lower = first_experiment(repetitions, samples)
    sums = {size: second_experiment(repetitions, samples, size) for size in (10_000, 300)}
    panels = [(f"Sum of five, {size:,} samples a round", "x", errors) for size, errors in sums.items()]
    out.mkdir(exist_ok=True)
    figure = plot([("P(X < ε), 1,000 samples", "ε", lower), *panels])
    figure.savefig(out / "ridder_tuffin_exponential.png", dpi=150)
    print(f"\nSaved {out / 'ridder_tuffin_exponential.png'}")
    return lower, sums


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=100)
    parser.add_argument("--samples", type=int, default=10_000)
    main(**vars(parser.parse_args()))
