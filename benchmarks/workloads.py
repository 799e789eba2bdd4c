"""The cases of `against_release`. They use the public interface alone, so that every release can run them.

A case takes a seed and returns a cost, of which less is better. It starts from a freshly loaded model, so
that nothing an earlier run worked out is used again.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from time import process_time
from typing import Any

import networkx as nx

import rareproof
from benchmarks.ladders import ladder, ladder_as_rules

MODELS = Path(__file__).parent.parent / "examples" / "models"
Case = Callable[[int], float]


def from_definition(definition: dict[str, Any]) -> rareproof.Model:
    return getattr(rareproof, definition.pop("kind"))(**definition)


def pool(types: int) -> rareproof.Model:
    """Like `twenty_types`, it fails by its total count, which makes for a wide search."""
    components = [
        {"name": f"c{i}", "count": 4, "failure_rate": f"{10 + i}*eps^{1 + i % 2}/10", "repair_rate": 1}
        for i in range(types)
    ]
    up = " + ".join(f"c{i}" for i in range(types)) + f" >= {4 * types - 6}"
    return rareproof.system(components, up=up, repair="independent")


def grid(size: int) -> rareproof.Model:
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(size, size))
    return rareproof.network(graph, terminals=[0, size**2 - 1], link_failure="eps")


BUILT = {
    "ladder_10": lambda: from_definition(ladder(10)),
    "ladder_80": lambda: from_definition(ladder(80)),
    "ladder_40_rules": lambda: from_definition(ladder_as_rules(40)),
    "ten_types": partial(pool, 10),
    "grid_9": partial(grid, 9),
    "grid_10": partial(grid, 10),
}


def load(name: str) -> rareproof.Model:
    return BUILT[name]() if name in BUILT else rareproof.load(MODELS / f"{name}.toml")


def whole_call(function: str, name: str, *arguments: object, **options: object) -> Case:
    """The CPU time of loading a model and calling a function on it."""

    def cost(seed: int) -> float:
        random = {"rng": seed, "threads": 1} if function in ("estimate", "learn") else {}
        start = process_time()
        getattr(rareproof, function)(load(name), *arguments, **options, **random)
        return process_time() - start

    return cost


def sampling(name: str, method: str, samples: float, **options: object) -> Case:
    """The seconds of sampling for one replication."""

    def cost(seed: int) -> float:
        settings = {"eps": "1e-3", "samples": int(samples), "rng": seed, "threads": 1, **options}
        result = rareproof.estimate(load(name), method, **settings)
        return result.seconds / result.samples

    return cost


def splitting(name: str, method: str, samples: float, **options: object) -> Case:
    """The seconds of sampling for one step. The steps in a sample depend on the pilot's random numbers."""

    def cost(seed: int) -> float:
        result = rareproof.estimate(load(name), method, samples=int(samples), rng=seed, threads=1, **options)
        return result.seconds / (result.work.main + result.work.retrials)

    return cost


check, exact, learn, estimate = (
    partial(whole_call, each) for each in ("check", "exact", "learn", "estimate")
)
MEASURES = {"mttf": {}, "unavailability": {}, "unreliability": {"time": 10}}
#: For each method, a network and a number of replications.
NETWORK_RUNS = {
    "crude": ("grid_6", 1e6),
    "link-skipping": ("grid_6", 2e8),
    "disjoint-paths": ("grid_6", 2e9),
    "rvr": ("grid_3", 5e4),
    "rvr-path": ("grid_3", 5e4),
    "zva": ("grid_3", 5e4),
    "rvr-split": ("grid_6", 2e4),
}

CASES: dict[str, Case] = {
    "check/system_1": check("system_1", "fb"),
    "check/database-at-eps": check("database", "bfb", eps="1e-3"),
    "check/ladder_20": check("ladder_20", "bfb"),
    "check/ladder_80": check("ladder_80", "fb"),
    "check/ladder_40_rules": check("ladder_40_rules", "bfb"),
    "check/ten_types": check("ten_types", "bfb"),
    "check/grid_10": check("grid_10", "disjoint-paths"),
    "check/grid_6-at-eps": check("grid_6", "rvr-split", eps="1e-3"),
    "exact/ladder_10": exact("ladder_10", eps="1e-3"),
    "exact/grid_9": exact("grid_9", eps="0.01"),
    "exact/complete_10": exact("complete_10", eps="0.01"),
    "gamma/table": sampling("database", "bfb", 3e6),
    "gamma/two-threads": sampling("system_1", "bfb", 1e7, threads=2),
    "gamma/rules-ladder_20": sampling("ladder_20", "bfb", 5e5),
    "gamma/rules-twenty_types": sampling("twenty_types", "bfb", 8e5),
    "gamma/row-zva-series": sampling("ladder_20", "zva-series", 6e5),
    "gamma/row-zva-safe": sampling("twenty_types", "zva-safe", 5e4),
    **{
        f"{measure}/{name}": sampling(name, "bfb", samples, measure=measure, **MEASURES[measure])
        for measure, (name, samples) in product(MEASURES, [("spares", 5e5), ("ladder_20", 1.5e5)])
    },
    "splitting/restart": splitting("tandem", "restart", 1e4),
    "splitting/fixed-effort": splitting("tandem", "splitting", 1e4),
    **{f"learn/{method}": learn("three_types", method, eps="1e-3") for method in ("ce", "vm", "amc", "asa")},
    "learn/ce-rules": learn("tandem", "ce", rounds=3, learning_samples=1000),
    **{
        f"network/{method}": sampling(name, method, samples)
        for method, (name, samples) in NETWORK_RUNS.items()
    },
    "accuracy/twenty_types": estimate("twenty_types", eps="1e-3", rel_error=0.001),
    "accuracy/ladder_20": estimate("ladder_20", eps="1e-6", rel_error=0.001),
    "accuracy/grid_6": estimate("grid_6", eps="1e-9", rel_error=0.01),
}
