import ast
import subprocess
import sys

import pytest

from tests.reference import ROOT, model_path

LAYERS = ["asymptotics", "simulate", "rareproof"]


def modules(package):
    for path in sorted((ROOT / package).rglob("*.py")):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        yield name, ast.parse(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("package", LAYERS)
def test_text_is_never_run_and_only_the_front_prints_or_opens_files(package):
    banned = {"eval", "exec", "sympify", "parse_expr"} | (
        set() if package == "rareproof" else {"print", "open"}
    )
    for name, tree in modules(package):
        calls = (node.func for node in ast.walk(tree) if isinstance(node, ast.Call))
        assert not banned & {getattr(call, "id", None) or getattr(call, "attr", None) for call in calls}, name


@pytest.mark.parametrize(
    ("call", "loaded"),
    [("--help", []), ("check --scheme fb", ["sympy"]), ("estimate --eps 0.01 --samples 1000", ["numpy"])],
)
def test_a_small_task_loads_no_slow_library_that_it_does_not_need(call, loaded):
    arguments = [*call.split(), str(model_path("system_1"))]
    slow = {"numba", "matplotlib", "networkx", "numpy", "scipy", "sympy"}
    program = (
        "import atexit, sys; from rareproof.cli import main; "
        f"atexit.register(lambda: print(sorted({slow} & set(sys.modules)))); main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines()[-1] == str(loaded)


def test_no_thread_of_the_simulator_changes_mpmaths_global_precision():
    harmless = {
        "e",
        "exp",
        "log",
        "log10",
        "sqrt",
        "fsum",
        "ldexp",
        "frexp",
        "floor",
        "ceil",
        "inf",
        "isinf",
        "nint",
        "mpf",
    }
    for name, tree in modules("simulate"):
        attributes = (node for node in ast.walk(tree) if isinstance(node, ast.Attribute))
        assert {node.attr for node in attributes if getattr(node.value, "id", "") == "mpmath"} <= harmless, (
            name
        )
