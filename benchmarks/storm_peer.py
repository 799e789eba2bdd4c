"""rareproof against the model checker Storm, on the ladders. It needs `stormpy`.

    python -m benchmarks.storm_peer [--pairs 5] [--seconds 60] [--all-settings]

Storm's parametric engine finds γ as a rational function of eps, and `check` finds its leading term. They are
compared on the largest ladder that Storm finishes in time. Storm's numeric engine and `exact` then find γ
on the ladder of 12 types. Times run from the model's text to the answer, so they include building and leave
out imports. Every run has a process of its own, under a cap on memory. `--all-settings` first times each of
Storm's settings below and takes the fastest; otherwise the first is used.
"""

from __future__ import annotations

import argparse
import gc
import json
import resource
import subprocess
import sys
from collections.abc import Callable
from fractions import Fraction
from importlib import import_module
from itertools import count
from math import inf, isclose
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any, NamedTuple

from benchmarks.ladders import ladder
from benchmarks.pairs import paired_ratios, show

MEMORY_CAP = 6 * 2**30
EPS = "0.001"
NUMERIC_TYPES = 12

#: A solver and perhaps its method: the order of elimination, or the native solver's iteration.
PARAMETRIC_SETTINGS = [
    "eigen",
    "topological",
    *(f"elimination {order}" for order in ("regex", "dpen", "spen", "fw", "fwrev", "bw", "bwrev")),
]
NUMERIC_SETTINGS = ["topological", "gmmxx", "native gauss_seidel", "native power"]


class Run(NamedTuple):
    seconds: float
    #: γ, or the order and the coefficient of its leading term.
    answer: Any = None
    peak_megabytes: float = 0


def prism_text(types: int, eps: str | None) -> str:
    """Written to suit Storm: the guards are short, and all failed states are one."""
    names = [f"c{i}" for i in range(types)]
    reset = " & ".join(f"({name}'=3)" for name in names)
    lines = ["ctmc", f"const double eps = {eps};" if eps else "const double eps;", "module ladder"]
    lines += ["left : bool;", "down : bool;", *(f"{name} : [1..3] init 3;" for name in names)]
    for i, name in enumerate(names):
        rate = f"{i + 1}*eps" + "*eps" * (i % 2)
        lines += [
            f"[] {name}>1 -> {name}*{rate} : ({name}'={name}-1) & (left'=true);",
            f"[] {name}=1 -> {rate} : (down'=true) & {reset};",
            f"[] {name}<3 -> 1 : ({name}'={name}+1);",
        ]
    home = " & ".join(["left", *(f"{name}=3" for name in names)])
    return "\n".join([*lines, "endmodule", f'label "home" = {home};', 'label "failed" = down;'])


def storm(types: int, setting: str, eps: str | None) -> tuple[float, Any]:
    import stormpy

    solver, _, method = setting.partition(" ")
    if solver == "elimination":
        stormpy.developer.set_from_exploded_string(["--elimination:order", method])
    environment = stormpy.Environment()
    environment.solver().force_exact = eps is None
    choices = stormpy.environments
    environment.solver().set_linear_equation_solver_type(choices.EquationSolverType[solver.upper()])
    if solver == "native":
        environment.solver().native().method = choices.NativeLinearEquationSolverMethod[method.upper()]
    with TemporaryDirectory() as folder:
        file = Path(folder) / "ladder.prism"
        file.write_text(prism_text(types, eps))
        gc.collect()
        start = perf_counter()
        program = stormpy.parse_prism_program(file, prism_compatibility=True)
    gamma = stormpy.parse_property('P=? [ !"home" U "failed" ]', program)
    model = stormpy.build_model[float if eps else stormpy.RationalFunction](program, gamma)
    result = stormpy.model_checking(model, gamma, only_initial_states=True, environment=environment)
    value = result.get_value(model.initial_states[0])
    return perf_counter() - start, value if eps else leading_term(value)


def leading_term(function: Any) -> list[str]:
    def lowest(factorised: Any) -> tuple[int, Fraction]:
        return min((term.tdeg, Fraction(str(term.coeff))) for term in factorised.polynomial())

    (above, top), (below, bottom) = lowest(function.numerator), lowest(function.denominator)
    return [str(above - below), str(top / bottom)]


def ours(types: int, setting: str, eps: str | None) -> tuple[float, Any]:
    import rareproof
    from rareproof.model import compile_model

    check, exact = rareproof.check, rareproof.exact
    for module in ("explorer", "measures"):
        import_module(f"asymptotics.explicit.{module}")
    gc.collect()  # A full collection over what the imports left takes several times as long as a small check.
    start = perf_counter()
    model = compile_model(ladder(types))
    found = exact(model, eps=eps) if eps else check(model, setting)
    seconds = perf_counter() - start
    return seconds, found.value if eps else [str(found.gamma.order), str(Fraction(found.gamma.coefficient))]


def run(side: Callable[..., Any], types: int, setting: str, eps: str | None, seconds: float) -> Run:
    """It takes infinitely long if it runs out of time or memory."""
    line = [sys.executable, "-m", __spec__.name, "--child", json.dumps([side.__name__, types, setting, eps])]
    try:
        done = subprocess.run(line, capture_output=True, text=True, timeout=seconds + 2, check=False)
    except subprocess.TimeoutExpired:
        return Run(inf)
    if done.returncode < 0 or any(sign in done.stderr for sign in ("MemoryError", "bad_alloc")):
        return Run(inf)
    if done.returncode:
        raise SystemExit(done.stderr)
    found = Run(*json.loads(done.stdout.splitlines()[-1]))
    return found if found.seconds <= seconds else Run(inf)


def child(side: str, *arguments: Any) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    seconds, answer = {"storm": storm, "ours": ours}[side](*arguments)
    print(json.dumps([seconds, answer, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10]))


def fastest(settings: list[str], types: int, eps: str | None, seconds: float) -> tuple[str, Run]:
    runs = {setting: run(storm, types, setting, eps, seconds) for setting in settings}
    for setting, (taken, *_) in runs.items():
        outcome = f"{taken:.2f} s" if taken < inf else "out of time or memory"
        print(f"Storm, {types} types, {setting}: {outcome}", flush=True)
    return min(runs.items(), key=lambda entry: entry[1].seconds)


def compare(types: int, setting: str, eps: str | None, options: argparse.Namespace) -> None:
    runs: dict[Any, list[Run]] = {storm: [], ours: []}

    def timed(side: Callable[..., Any], choice: str) -> float:
        runs[side].append(run(side, types, choice, eps, 3 * options.seconds))
        return runs[side][-1].seconds

    ratios = paired_ratios(lambda: timed(storm, setting), lambda: timed(ours, "bfb"), options.pairs)
    for name, each in zip(("Storm", "rareproof"), runs.values(), strict=True):
        seconds, peak = median(one.seconds for one in each), max(one.peak_megabytes for one in each)
        print(f"{name:<10} {seconds:8.3f} s {peak:6.0f} MB  {each[0].answer}")
    theirs, own = (each[0].answer for each in runs.values())
    # Storm's fastest solvers are not its sound ones, and get only two or three digits of this γ.
    if not (isclose(theirs, own, rel_tol=1e-2) if eps else theirs == own):
        raise SystemExit("the answers differ")
    what = "numeric engine / exact" if eps else "parametric engine / check"
    show(f"time of Storm's {what}, {types} types", ratios, "above 1" if eps else "100 or more")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--pairs", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--all-settings", action="store_true")
    parser.add_argument("--child", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        child(*json.loads(options.child))
        return
    tried = None if options.all_settings else 1
    largest = None
    for types in count(2):
        setting, found = fastest(PARAMETRIC_SETTINGS[:tried], types, None, options.seconds)
        if found.seconds == inf:
            break
        largest = types, setting
    if largest:
        compare(*largest, None, options)
    setting, _ = fastest(NUMERIC_SETTINGS[:tried], NUMERIC_TYPES, EPS, options.seconds)
    compare(NUMERIC_TYPES, setting, EPS, options)


if __name__ == "__main__":
    main()
