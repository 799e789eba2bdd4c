"""The cost of public calls in this tree over their cost in an earlier revision.

    python -m benchmarks.against_release [REVISION] [--pairs 5] [--cases NAME ...] [--list]

REVISION is unpacked into a temporary folder, where it must first compile its kernels. Give a folder that
holds it instead, and they are kept for the next time. Each version has one worker process, which runs a case
once before it is timed, so imports and compilation are left out. Each line is a median over the pairs, with
their range. Above 1, this tree is slower.
"""

from __future__ import annotations

import argparse
import gc
import os
import subprocess
import sys
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.pairs import paired_ratios, show

ROOT = Path(__file__).parent.parent
PACKAGES = ("asymptotics", "simulate", "rareproof")
#: A quicker case is repeated, with further seeds, until it has taken this long.
LEAST_SECONDS = 0.2


def import_version(tree: Path) -> None:
    """Take the packages from `tree`. It then leaves the path, so that the cases still come from this one."""
    sys.path.insert(0, str(tree))
    for package in PACKAGES:
        if not Path(import_module(package).__file__).is_relative_to(tree):
            raise ImportError(f"{package} was not imported from {tree}")
    del sys.path[0]


def cases() -> dict:
    """Imported late, because a worker must choose its version first."""
    return import_module("benchmarks.workloads").CASES


def cost(name: str) -> float:
    case, costs = cases()[name], []
    gc.collect()
    start = perf_counter()
    while perf_counter() - start < LEAST_SECONDS:
        costs.append(case(len(costs) + 1))
    return mean(costs)


def warm_up(name: str) -> str | None:
    """Why this version refuses the case, if it does. An earlier one may lack a method."""
    try:
        cases()[name](0)
    except import_module("rareproof").InputError as error:
        return str(error)
    return None


def cost_in(worker: Executor, name: str) -> float:
    return worker.submit(cost, name).result()


def unpack(revision: str, folder: str) -> Path:
    archive = subprocess.run(["git", "archive", revision, *PACKAGES], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        raise SystemExit(f"{revision} is neither a folder nor a revision that git can unpack")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return Path(folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("revision", nargs="?", default="0f146b9", help="or a folder; default: %(default)s")
    parser.add_argument("--pairs", type=int, default=5)
    parser.add_argument("--cases", nargs="+", default=[""], metavar="NAME", help="any part of a case's name")
    parser.add_argument("--list", action="store_true", help="name the cases, and run none")
    options = parser.parse_args()
    if unknown := [part for part in options.cases if not any(part in name for name in cases())]:
        parser.error(f"no case has {unknown[0]} in its name; see --list")
    names = [name for name in cases() if any(part in name for part in options.cases)]
    if options.list:
        print("\n".join(names))
        return
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", PYTHONHASHSEED="0")
    with ExitStack() as stack:
        earlier = Path(options.revision)
        if not earlier.is_dir():
            earlier = unpack(options.revision, stack.enter_context(TemporaryDirectory()))
        workers = [
            stack.enter_context(
                ProcessPoolExecutor(1, get_context("spawn"), import_version, [tree.resolve()])
            )
            for tree in (ROOT, earlier)
        ]
        for name in names:
            refused_now, refused_then = (worker.submit(warm_up, name).result() for worker in workers)
            if refused_now:
                raise SystemExit(f"{name}: {refused_now}")
            if refused_then:
                print(f"{name}: {options.revision} cannot run it: {refused_then}", flush=True)
                continue
            now, then = (partial(cost_in, worker, name) for worker in workers)
            show(f"{name}: now over then", paired_ratios(now, then, options.pairs), "1.05 or less")


if __name__ == "__main__":
    main()
