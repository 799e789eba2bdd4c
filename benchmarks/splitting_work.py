"""The work that splitting needs for ±10% as the probability P falls, and `tandem` to ±1% with the defaults.

The model is a queue at load 1/2 that overflows at n, so P = 1/(2^n − 1). Work is in steps, without the
pilot's, and does not depend on the machine. In theory it grows as (ln P)², or as (ln P)³ if no trajectory is
dropped.
"""

import time
from math import log
from pathlib import Path

import numpy as np

import rareproof
from rareproof import Restart, Splitting

TANDEM, TANDEM_GAMMA = Path(__file__).parent.parent / "examples" / "models" / "tandem.toml", 1.241763433e-9
SIZES = (20, 40, 80, 160)
METHODS = {
    "restart": Restart(),
    "fixed splitting, roulette": Splitting(variant="fixed-splitting"),
    "fixed effort, roulette": Splitting(),
    "fixed effort, no roulette": Splitting(roulette=False),
}


def queue(size):
    return rareproof.rules(
        [{"name": "n", "initial": 0}],
        [
            {"name": "arrival", "rate": 1, "set": {"n": "n + 1"}},
            {"name": "service", "when": "n > 0", "rate": 2, "set": {"n": "n - 1"}},
        ],
        failed=f"n >= {size}",
    )


def work(size, method, samples):
    result = rareproof.estimate(queue(size), method, samples=samples, rng=size)
    steps = (result.work.main + result.work.retrials) / result.samples
    return result.variance * (2**size - 1) ** 2 * steps * (1.96 / 0.1) ** 2


def growth():
    logarithms = np.array([log(2**size - 1) for size in SIZES])
    print(f"{'P':27}{''.join(f'{2.0**-size:10.0e}' for size in SIZES)}  power of ln P")
    for name, method in METHODS.items():
        works = [work(size, method, 400_000) for size in SIZES]
        power = np.polyfit(np.log(logarithms), np.log(works), 1)[0]
        print(f"{name:27}{''.join(f'{each:10.2g}' for each in works)}  {power:.2f}", flush=True)


def tandem():
    start = time.process_time()
    result = rareproof.estimate(rareproof.load(TANDEM), rel_error=0.01, rng=1)
    print(f"\n{result}\n\nExact: {TANDEM_GAMMA:.6g}. CPU time in all: {time.process_time() - start:.1f} s")


if __name__ == "__main__":
    growth()
    tandem()
