"""A command's arguments and options as data, and those that several commands share.

A flag goes by the name of the public function's keyword that it sets. Numbers arrive as text, so that they
are read exactly. Nothing slow is imported here or in `commands`, so that the help comes at once.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from click import INT, Argument, Option, Parameter

from asymptotics.analyzer.measures import MEASURES
from simulate.estimators.splitting.limits import VARIANTS

REQUIRED = object()


class Flag(NamedTuple):
    #: As in the help: its spellings, then what stands for its value. An argument has only the latter.
    usage: str
    help: str
    #: A `list` may be given several times.
    kind: Any = str
    default: Any = None
    #: From what was typed to what the function takes.
    read: Callable[[Any], Any] = lambda value: value

    def parameter(self, name: str) -> Parameter:
        spellings = [word for word in self.usage.split() if word.startswith("-")]
        value = next((word for word in self.usage.split() if not word.startswith("-")), None)
        facts: dict[str, Any] = {"metavar": value, "help": self.help, "required": self.default is REQUIRED}
        if not spellings:
            return Argument([name], nargs=-1 if self.kind is list else 1, **facts)
        if self.default is not REQUIRED:
            facts |= {"default": self.default, "show_default": bool(self.default)}
        kinds: dict[type, Any] = {list: {"multiple": True}, bool: {"is_flag": True}, int: {"type": _whole}}
        return Option([name, *spellings], **kinds.get(self.kind, {"type": self.kind}), **facts)


def _whole(typed: object) -> int | None:
    """It may be written as 2.0."""
    return INT(re.sub(r"\.0+$", "", str(typed)))


def comma_separated(text: str) -> tuple[str, ...]:
    return tuple(part.strip() for part in text.split(",") if part.strip())


def _measures() -> str:
    return ", ".join(name + " by --time" * kind.needs_time for name, kind in MEASURES.items())


SCHEMES = "A built-in scheme such as crude, fb or bfb, one of the file's own, or a network method."
SHARED = {
    "scheme": Flag("--scheme NAME", SCHEMES, default=REQUIRED),
    "bias": Flag("--bias B", "The failures' share of a row. Default: 0.8."),
    "eps": Flag("--eps E", "The value of eps. Default: the file's."),
    "measure": Flag("--measure M", f"One of {_measures()}.", default="gamma"),
    "time": Flag("--time T", "The horizon of the unreliability, in the rates' unit of time."),
    "confidence": Flag("--confidence C", "The level of the intervals.", default="0.95"),
    "rng": Flag("--seed K", "Default: a random one, which is reported.", int),
    "threads": Flag("--threads N", "Default: all cores.", int),
    "client": Flag("--scheduler ADDRESS", "Simulate on this Dask scheduler's workers."),
    "rounds": Flag("--rounds R", "Rounds of learning. Default: until it settles."),
    "learning_samples": Flag(
        "--learning-samples N", "Paths in a round of learning. Default: by the model's size."
    ),
    "basis": Flag("--basis EXPR", "A basis function for amc or asa; repeat it for more.", list),
    "floor": Flag("--floor C", "The share of a learned table's cycles that return. Default: 0.05."),
    "figure": Flag("--plot FILE", "Draw the result as .png, .svg or .pdf.", Path),
}
#: The fields of `Splitting` and `Restart`.
SPLITTING = {
    "importance": Flag("--importance EXPR", "Rises towards failure. Default: the distance to failure."),
    "levels": Flag(
        "--levels H1,H2,...", "Importances to split at. Default: from a pilot.", read=comma_separated
    ),
    "retrials": Flag(
        "--retrials R1,R2,...",
        "Trials at each level, or at all. Default: from a pilot.",
        read=comma_separated,
    ),
    "variant": Flag("--variant NAME", f"splitting: {', '.join(VARIANTS)}. Default: the first."),
    "effort": Flag("--effort N", "splitting: trajectories a level in one repetition.", int),
    "roulette": Flag("--roulette/--no-roulette", "splitting: drop most that fall back. Default: on.", bool),
    "hysteresis": Flag("--hysteresis K", "restart: end a retrial K levels lower. Default: 0.", int),
}
#: The keywords of `load`, which every command that takes a model has.
READING = {
    "parameters": Flag("--set NAME=VALUE", "Change a parameter or constant; may be repeated.", list),
    "failed": Flag("--failed WHEN", "A label or condition, or a chain's failed states as A,B."),
    "initial": Flag("--initial STATE", "A chain's initial state."),
    "terminals": Flag("--terminals A,B|all", "The nodes that must stay connected."),
    "repair": Flag("--repair POLICY", "independent, per-type or priority."),
    "link_failure": Flag("--link-failure EXPR", "The failure probability of links that have none."),
    "orders": Flag("--order RATE=B", "With plain numbers: make a rate scale as eps^B.", list),
    "eps_constant": Flag("--eps-constant NAME", "With plain numbers: the constant that is eps."),
}
MODEL = Flag(
    "MODEL",
    "A model: our TOML, PRISM, JANI, Galileo, a CSV table, GraphML, GML or node-link JSON.",
    str,
    REQUIRED,
)
JSON = Flag("--json", "Print one JSON object.", bool, False)
