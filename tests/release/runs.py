"""The runs whose files are in `stored`. As a script, it writes them with the importable rareproof.

The stored ones are those of release 0f146b9, and must never be written again by a later one.
"""

import json
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import rareproof

STORED = Path(__file__).parent / "stored"


class Walk:
    """A user's simulator: steps up with chance 0.3, until 0 or 8."""

    name = "walk"
    truth = (7 / 3 - 1) / ((7 / 3) ** 8 - 1)

    def start(self, rng):
        return [1]

    def step(self, state, rng):
        state[0] += 1 if rng.random() < 0.3 else -1
        return 1.0

    def copy(self, state):
        return list(state)

    def importance(self, state):
        return state[0]

    def event(self, state):
        return state[0] >= 8

    def ended(self, state):
        return state[0] == 0


def three_to_one(state, transitions):
    return [3 if each.is_failure else 1 for each in transitions]


SMALL, FEW = {"eps": "0.01", "samples": 60_000}, {"samples": 12_000}
LARGE = {"samples": 100_000}
LEARNING = {"rounds": 2, "learning_samples": 2000}
MEASURES = {
    "gamma": {},
    "mttf": {"measure": "mttf"},
    "unavailability": {"measure": "unavailability"},
    "short": {"measure": "unreliability", "time": 2},
    "long": {"measure": "unreliability", "time": 10_000},
}

#: For each run, its model and the arguments of `estimate`.
RUNS = {
    **{
        f"{size}-{measure}-{method or 'default'}": (model, {"method": method, **stop, **arguments})
        for size, model, stop in [("table", "three_types", SMALL), ("large", "large", LARGE)]
        for measure, arguments in MEASURES.items()
        for method in (None, "bfb")
    },
    "table-rel-error-default": ("spares", {"rel_error": 0.001}),
    "table-rel-error-fb": ("system_1", {"method": "fb", "bias": "0.7", "eps": "0.01", "rel_error": 0.02}),
    "table-rel-error-mttf": ("spares", {"measure": "mttf", "rel_error": 0.002}),
    "table-seconds": ("system_1", {"method": "bfb", "eps": "0.01", "seconds": 0.05}),
    "table-horizon": ("triads", {"method": "horizon", "measure": "unreliability", "time": 1, **SMALL}),
    "table-no-repair-default": ("triads", {"measure": "unreliability", "time": 1, **SMALL}),
    "table-cycle-default": ("fast_cycle", SMALL),
    "table-deferred-default": ("deferred_repair", SMALL),
    "table-plain-rates-default": ("plain", {"samples": 60_000}),
    "table-function": ("system_1", {"method": three_to_one, **SMALL}),
    "table-weights": ("system_1", {"method": {"base": "bfb"}, **SMALL}),
    "table-designed": ("designed_weights", {"method": "designed", **SMALL}),
    "table-learned-default": ("learned_weights", SMALL),
    "large-rel-error-default": ("large", {"rel_error": 0.001}),
    "large-rows-zva": ("large", {"method": "zva", **LARGE}),
    "large-designed": ("designed_recipe", {"method": "designed", **LARGE}),
    "unbounded-learned": ("learned_rules", {"method": "learned", **FEW}),
    "unbounded-default": ("tandem", {"samples": 20_000}),
    "restart": ("queue", {"method": "restart", "samples": 20_000}),
    "restart-rel-error": ("queue", {"method": "restart", "rel_error": 0.03}),
    "restart-options": ("tandem", {"method": rareproof.Restart(importance="x1 + 2*x2", hysteresis=1), **FEW}),
    "restart-unavailability": ("queue", {"method": "restart", "measure": "unavailability", **FEW}),
    "splitting": ("queue", {"method": "splitting", "samples": 20_000}),
    "splitting-fixed-splitting": ("queue", {"method": rareproof.Splitting(variant="fixed-splitting"), **FEW}),
    "splitting-simulator": (None, {"method": "restart", "samples": 3000}),
    **{
        f"learned-{each}": ("system_1", {"method": each, **SMALL, **LEARNING})
        for each in ("ce", "amc", "asa")
    },
    "learned-mttf": ("spares", {"method": "ce", "measure": "mttf", **SMALL}),
    "learned-rules-ce": ("tandem", {"method": "ce", **FEW, **LEARNING}),
    "learned-rules-amc": ("queue", {"method": "amc", "basis": ["n"], "samples": 60_000, **LEARNING}),
    "network-default": ("dodecahedron", {"eps": "0.1", **FEW}),
    "network-rel-error": ("grid_3", {"method": "rvr", "eps": "0.1", "rel_error": 0.005}),
    **{
        f"network-{each}": ("grid_3", {"method": each, "eps": "0.1", "samples": 60_000})
        for each in ("crude", "disjoint-paths", "link-skipping", "rvr", "rvr-path", "zva", "rvr-split")
    },
}

#: The runs that have a saved file too. A merge analyses the model again, which is slow on the large one.
SAVED = [
    name for name in RUNS if not name.startswith("large") or name in ("large-mttf-bfb", "large-rows-zva")
]

#: For each file with a scheme: the function that wrote it, its model, and its arguments.
SCHEMES = {
    "designed_weights": ("design", "system_1", {"goal": "bna"}),
    "designed_vanishing": ("design", "spares", {"goal": "vre"}),
    "designed_recipe": ("design", "large", {"goal": "bna"}),
    "learned_weights": ("learn", "system_1", {"method": "ce", "eps": "0.01", "rng": 1}),
    "learned_rules": ("learn", "tandem", {"method": "ce", "rng": 1}),
    "learned_basis": ("learn", "queue", {"method": "amc", "basis": ["n"], "rng": 1}),
}


@cache
def subject(name):
    return rareproof.load(STORED / f"{name}.toml") if name else Walk()


def relative_error(name):
    """That of the scheme saved in a file."""
    model = subject(name)
    return rareproof.exact(model, name.split("_")[0], eps=model.eps or "0.01").relative_error


class PowerCutError(Exception):
    pass


def _cut_after_two_blocks():
    blocks = []

    def progress(now):
        blocks.extend([now] * (now.rel_error is not None))  # Learning reports none.
        if len(blocks) == 2:
            raise PowerCutError

    return progress


def _truth(name, arguments):
    if name is None:
        return Walk.truth
    given = {key: arguments[key] for key in ("eps", "measure", "time") if key in arguments}
    return rareproof.exact(subject(name), **given).value


def write(names):
    """Only the files that are missing."""
    os.chdir(STORED)
    for name, (function, model, arguments) in SCHEMES.items():
        if not Path(f"{name}.toml").exists():
            getattr(rareproof, function)(rareproof.load(f"{model}.toml"), output=f"{name}.toml", **arguments)
    truths = json.loads(Path("truths.json").read_text()) if Path("truths.json").exists() else {}
    for name in SCHEMES.keys() - truths.keys() - {"learned_rules"}:
        truths[name] = relative_error(name)
        Path("truths.json").write_text(json.dumps(truths, indent=1) + "\n")
    for name in names:
        model, arguments = RUNS[name]
        checkpoint, saved = Path(f"{name}.checkpoint.json"), Path(f"{name}.saved.json")
        if not checkpoint.exists():
            with suppress(PowerCutError):
                cut = _cut_after_two_blocks()
                rareproof.estimate(subject(model), rng=1, checkpoint=checkpoint, progress=cut, **arguments)
        if name in SAVED and not saved.exists():
            rareproof.estimate(subject(model), rng=2, save=saved, **arguments)
        if name not in truths:
            truths[name] = _truth(model, arguments)
            Path("truths.json").write_text(json.dumps(truths, indent=1) + "\n")


if __name__ == "__main__":
    write(sys.argv[1:] or RUNS)
