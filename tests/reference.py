"""The example models, and values computed for them by methods that rareproof does not share."""

import json
from pathlib import Path

import rareproof

ROOT = Path(__file__).parent.parent
MODELS = ROOT / "examples" / "models"
EXPECTED = json.loads((ROOT / "tests" / "expected.json").read_text())


def model_path(name):
    return MODELS / f"{name}.toml"


def load(name, **parameters):
    return rareproof.load(model_path(name), parameters=parameters)


def compiled(name, **parameters):
    """The model as the analyzer and the simulator see it."""
    return load(name, **parameters)._analyzer.compiled


REALISTIC = ROOT / "examples" / "realistic"
#: Rows with a model, a measure, perhaps a time, and a value to four digits, from chains lumped by symmetry.
REALISTIC_VALUES = json.loads((REALISTIC / "expected.json").read_text())


def realistic(name):
    return rareproof.load(REALISTIC / f"{name}.toml")
