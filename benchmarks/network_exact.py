"""`exact` on networks against Graphillion, which must be installed: pip install graphillion

    python -m benchmarks.network_exact [--pairs 3] [MODEL ...]

Each side runs in a process of its own, on one thread, with at most 3 GB and 60 CPU seconds. Only the
computation is timed, in CPU seconds. Each line is a median over the pairs, with their range. ε is 0.01,
where Graphillion's 1 − R still has some digits to compare.
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from fractions import Fraction
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import thread_time

import rareproof
from asymptotics.models.network import Network
from asymptotics.network.probabilities import chances_at
from benchmarks.network_speed import MODELS, write_grid
from benchmarks.pairs import paired_ratios, show

EPS = Fraction(1, 100)


def ours(path: Path) -> tuple[float, float]:
    """The seconds taken, and γ."""
    rareproof.exact(rareproof.load(MODELS / "bridge.toml"), eps=EPS)  # Does the late imports.
    model = rareproof.load(path)
    start = thread_time()
    value = rareproof.exact(model, eps=EPS).value
    return thread_time() - start, value


def theirs(path: Path) -> tuple[float, float]:
    """For a network without parallel links."""
    from graphillion import GraphSet

    network = rareproof.load(path)._analyzer.compiled
    assert isinstance(network, Network)
    works = {
        link.ends: float(up) for link, (_, up) in zip(network.links, chances_at(network, EPS), strict=True)
    }
    start = thread_time()
    GraphSet.set_universe(list(works))
    value = 1 - GraphSet.reliability(works, network.terminals)
    return thread_time() - start, value


def cap() -> None:
    """A limit on CPU time coarsens the clock of the process, so the two sides read that of the thread."""
    resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))


def compare(path: Path, pairs: int) -> None:
    last: dict[object, tuple[float, float]] = {}

    def seconds(side: Callable[[Path], tuple[float, float]]) -> float:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), cap) as pool:
            last[side] = pool.submit(side, path).result()
        return last[side][0]

    try:
        ratios = paired_ratios(partial(seconds, ours), partial(seconds, theirs), pairs)
    except (BrokenProcessPool, MemoryError):
        print(f"{path.stem}: {'Graphillion' if ours in last else 'rareproof'} ran out of memory or time")
        return
    assert abs(last[ours][1] - last[theirs][1]) < 1e-12, last
    show(
        f"{path.stem}: our time over theirs ({last[ours][0]:.4f} s, {last[theirs][0]:.4f} s)",
        ratios,
        "below 3",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--pairs", type=int, default=3)
    parser.add_argument("models", nargs="*", type=Path)
    arguments = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with TemporaryDirectory() as folder:
        paths = [MODELS / f"{name}.toml" for name in ("dodecahedron", "grid_6", "complete_10")]
        paths.append(Path(folder) / "grid_8.toml")
        write_grid(paths[-1], 8, [(0, 0), (7, 7)])
        for path in arguments.models or paths:
            compare(path, arguments.pairs)


if __name__ == "__main__":
    main()
