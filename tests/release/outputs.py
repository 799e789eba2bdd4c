"""The exit status and JSON fields of a command line for each shape of result. As a script, it prints them.

The lines run in order in a copy of `stored`, so one may read what an earlier one wrote.
"""

import json
import shlex
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from tests.commandline import run

STORED = Path(__file__).parent / "stored"

_FEW = "--samples 2000 --seed 1 --threads 1"
_LEARNING = "--rounds 2 --learning-samples 1000"
LINES = [
    "check system_1.toml --scheme fb --eps 0.01",
    "check system_1.toml --scheme fb --require bre,bna",
    "check system_1.toml --scheme bfb --require bre --certificate markov.json",
    "check spares.toml --scheme zva",
    "check leaky_cycle.toml --scheme bfb --eps 0.01",
    "check leaky_cycle.toml --scheme bfb --bias rho --eps 0.01",
    "check system_1.toml --scheme bfb --bias rho --eps 0.01",
    "check queue.toml --scheme bfb --symbolic service --set L=3",
    "check own_schemes.toml --scheme blind",
    "check plain.toml --scheme bfb",
    "check large.toml --scheme bfb",
    "check bridge.toml --scheme crude --eps 0.01",
    "check bridge.toml --scheme disjoint-paths --certificate network.json",
    "check bridge.toml --scheme disjoint-paths --terminals all",
    "check bridge_numeric.toml --scheme rvr",
    "check missing.toml --scheme fb",
    "check system_1.toml --scheme unknown",
    "verify system_1.toml markov.json",
    "verify bridge.toml network.json",
    "verify spares.toml markov.json",
    "exact spares.toml --scheme bfb --bias 0.5",
    "exact spares.toml --eps 1e-400",
    "exact spares.toml --measure mttf",
    "exact spares.toml --measure unavailability",
    "exact spares.toml --measure unreliability --time 2",
    "exact queue.toml --set L=3 --set service=2",
    "exact large.toml",
    "exact bridge.toml --scheme rvr --eps 0.01",
    f"estimate spares.toml {_FEW}",
    f"estimate system_1.toml --scheme fb --eps 0.01 {_FEW}",
    f"estimate spares.toml --method crude --eps 1e-9 {_FEW}",
    f"estimate spares.toml --measure mttf {_FEW}",
    f"estimate spares.toml --measure unavailability {_FEW}",
    f"estimate spares.toml --measure unreliability --time 2 {_FEW}",
    f"estimate plain.toml {_FEW}",
    f"estimate bridge.toml --eps 0.1 {_FEW}",
    f"estimate bridge.toml --method disjoint-paths --eps 0.1 {_FEW}",
    f"estimate queue.toml --method restart --importance n --levels 3,6,9 --retrials 20 --hysteresis 1 {_FEW}",
    f"estimate queue.toml --method restart {_FEW}",
    f"estimate queue.toml --method splitting --variant fixed-effort-random --effort 100 --no-roulette {_FEW}",
    f"estimate spares.toml --method ce {_LEARNING} {_FEW}",
    "estimate spares.toml --method bfb --rel-error 0.1 --seed 1 --save first.json",
    "estimate spares.toml --method bfb --seconds 0.01 --seed 2 --checkpoint second.json",
    "merge first.json second.json",
    "merge first.json first.json",
    "merge restart.saved.json",
    "validate system_1.toml --scheme fb --eps 0.1,0.01,1e-6 --samples 1000 --runs 20 --seed 1",
    "validate bridge.toml --scheme disjoint-paths --eps 0.1,0.01,0.001 --samples 1000 --runs 20 --seed 1",
    f"validate spares.toml --scheme ce --eps 0.01,0.001,1e-4 --samples 500 --runs 10 --seed 1 {_LEARNING}",
    "compare spares.toml",
    "compare bridge.toml --eps 0.01",
    "design spares.toml --goal bna -o designed.toml",
    "design bridge.toml --goal bre -o refused.toml",
    "paths system_1.toml --scheme fb --max-order 3 --limit 5",
    f"learn spares.toml -o learned.toml --seed 1 --floor 0.1 {_LEARNING}",
    f"learn queue.toml --method amc --basis n --basis n^2 --output basis.toml --seed 1 {_LEARNING}",
    "report system_1.toml --scheme bfb -o markov.md --no-validation",
    "report bridge.toml --scheme crude -o network.tex --no-validation",
    "show system_1.toml",
    "show plain.toml --repair independent",
    "show queue.toml",
    "show bridge.toml",
    "convert plain.toml -o converted.toml",
    "convert spares.toml -o converted.prism",
    "new chain",
    "new network -o new.toml",
]
_TYPES = {bool: "boolean", int: "integer", float: "number", str: "string", list: "array", dict: "object"}


def fields(value, path="", found=None):
    """The types at each path, where `[]` stands for the items of an array."""
    found = {} if found is None else found
    found.setdefault(path, set()).add(_TYPES.get(type(value), "null"))
    if isinstance(value, dict):
        for key, item in value.items():
            fields(item, f"{path}.{key}".lstrip("."), found)
    elif isinstance(value, list):
        for item in value:
            fields(item, f"{path}[]", found)
    return found


def describe(directory):
    shutil.copytree(STORED, directory, dirs_exist_ok=True)
    shapes = {}
    with chdir(directory):
        for line in LINES:
            outcome = run(*shlex.split(line), "--json")
            found = fields(outcome.json) if outcome.out else {}
            types = {path: " ".join(sorted(kinds)) for path, kinds in found.items() if path}
            shapes[line] = {"status": outcome.code, "error": outcome.err, "fields": types}
    return shapes


def breaks(released, today):
    """A null may become a value, and a result need not have the notes that it had."""
    if today["status"] != released["status"]:
        return [f"the exit status was {released['status']}, and is {today['status']}: {today['error']}"]
    found = []
    for path, types in released["fields"].items():
        was, now = set(types.split()) - {"null"}, set(today["fields"].get(path, "").split())
        if not now:
            array, is_item, _ = path.partition("[]")
            if not (is_item and array == "notes" and "notes" in today["fields"]):
                found.append(f"{path} is gone")
        elif not was <= now | ({"number"} if "integer" in now else set()):
            found.append(f"{path} was {types}, and is {today['fields'][path]}")
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        shapes = describe(scratch)
    kept = {line: {key: shape[key] for key in ("status", "fields")} for line, shape in shapes.items()}
    print(json.dumps(kept, indent=0, ensure_ascii=False))
