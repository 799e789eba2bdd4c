import ast
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

from tests.reference import ROOT, model_path

LAYERS = ["asymptotics", "simulate", "rareproof"]


def modules(package):
    for path in sorted((ROOT / package).rglob("*.py")):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        yield name, ast.parse(path.read_text(encoding="utf-8"))


def imported(tree, known):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            for alias in node.names:
                yield f"{node.module}.{alias.name}" if f"{node.module}.{alias.name}" in known else node.module


def test_imports_run_one_way():
    trees = dict(module for package in LAYERS for module in modules(package))
    graph = {name: {each for each in imported(tree, trees) if each in trees} for name, tree in trees.items()}
    for name, needs in graph.items():
        for needed in needs:
            assert LAYERS.index(needed.split(".")[0]) <= LAYERS.index(name.split(".")[0]), (name, needed)
    TopologicalSorter(graph).prepare()  # Raises on a cycle.


@pytest.mark.parametrize("package", LAYERS)
def test_text_is_never_run_and_only_the_front_prints_or_opens_files(package):
    banned = {"eval", "exec", "sympify", "parse_expr"} | (
        set() if package == "rareproof" else {"print", "open"}
    )
    for name, tree in modules(package):
        calls = (node.func for node in ast.walk(tree) if isinstance(node, ast.Call))
        assert not banned & {getattr(call, "id", None) or getattr(call, "attr", None) for call in calls}, name


@pytest.mark.parametrize("arguments", [["--help"], ["check", str(model_path("system_1")), "--scheme", "fb"]])
def test_help_and_a_small_check_load_neither_numba_nor_matplotlib(arguments):
    program = (
        "import atexit, sys; from rareproof.cli import main; "
        "atexit.register(lambda: print(sorted({'numba', 'matplotlib'} & set(sys.modules)))); main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines()[-1] == "[]"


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
