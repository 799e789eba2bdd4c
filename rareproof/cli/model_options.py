"""The MODEL argument and the options for reading it, which every command gets from here."""

from __future__ import annotations

import functools
import inspect
import re
import sys
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from types import SimpleNamespace
from typing import Annotated, Any

from typer import Argument, Option

import rareproof
from asymptotics.activity import doing
from asymptotics.errors import InputError, RareproofError, quoted
from rareproof.cli.repeats import note_overridden


def _option(flag: str, value: str, meaning: str) -> Any:
    return Option(flag, metavar=value, help=meaning, show_default=False)


_FORMATS = "A model: our TOML, PRISM, JANI, Galileo, a CSV table, GraphML, GML or node-link JSON."
ModelFile = Annotated[str, Argument(metavar="MODEL", help=_FORMATS, show_default=False)]
Settings = Annotated[
    list[str] | None, _option("--set", "NAME=VALUE", "Change a parameter or constant; may be repeated.")
]
Failed = Annotated[
    str | None, _option("--failed", "WHEN", "A label or condition, or a chain's failed states as A,B.")
]
Initial = Annotated[str | None, _option("--initial", "STATE", "A chain's initial state.")]
Terminals = Annotated[str | None, _option("--terminals", "A,B|all", "The nodes that must stay connected.")]
Repair = Annotated[str | None, _option("--repair", "POLICY", "independent, per-type or priority.")]
LinkFailure = Annotated[
    str | None, _option("--link-failure", "EXPR", "The failure probability of links that have none.")
]
Orders = Annotated[
    list[str] | None, _option("--order", "RATE=B", "With plain numbers: make a rate scale as eps^B.")
]
EpsConstant = Annotated[
    str | None, _option("--eps-constant", "NAME", "With plain numbers: the constant that is eps.")
]


def read_model(
    model: ModelFile,
    *,
    settings: Settings = None,
    failed: Failed = None,
    initial: Initial = None,
    terminals: Terminals = None,
    repair: Repair = None,
    link_failure: LinkFailure = None,
    orders: Orders = None,
    eps_constant: EpsConstant = None,
) -> rareproof.Model:
    # PRISM and Storm take several constants as N=2,T=10.
    each = [part for setting in settings or () for part in re.split(r",(?=\s*\w+\s*=[^=])", setting)]
    return rareproof.load(
        model,
        parameters=_last("--set", [_pair("--set", setting, setting.partition("=")) for setting in each]),
        initial=initial,
        failed=failed,
        terminals=terminals,
        repair=repair,
        link_failure=link_failure,
        orders=_last("--order", [_pair("--order", order, order.rpartition("=")) for order in orders or ()]),
        eps_constant=eps_constant,
    )


def _pair(flag: str, given: str, parts: tuple[str, str, str]) -> tuple[str, str]:
    name, equals, value = parts
    if not equals:
        raise InputError(f"{flag} {quoted(given)}: write it as name=value")
    return name.strip(), value


def _last(flag: str, pairs: list[tuple[str, str]]) -> dict[str, str]:
    for name, count in Counter(name for name, _ in pairs).items():
        if count > 1:
            note_overridden(f"An earlier {flag} {name}")
    return dict(pairs)


def _warn_of_other_eps(model: rareproof.Model, eps: object) -> None:
    """For every command with an --eps. One that is not a single number is the command's own business."""
    from asymptotics.expressions.numbers import read_positive
    from rareproof.scaling.wording import other_eps_warning

    with suppress(RareproofError):
        if isinstance(eps, str) and (warning := other_eps_warning(model, read_positive(eps))):
            print(f"warning: {warning}", file=sys.stderr)


def _parameters(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """The help must not wait for the model's class to be imported, so something stands in for it."""
    return inspect.signature(
        function, eval_str=True, locals={"rareproof": SimpleNamespace(Model=object)}
    ).parameters


def with_model(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, `model`, by the parameters of `read_model`."""
    own = _parameters(command)
    if "model" not in own:
        return command
    reading = _parameters(read_model)

    @functools.wraps(command)
    def run(**given: Any) -> None:
        sets_eps = any(re.search(r"(?:^|,)\s*(?:eps|ε)\s*=", each) for each in given["settings"] or ())
        with doing("reading the model"):
            model = read_model(**{name: given.pop(name) for name in reading})
        if sets_eps and given.get("eps") is not None and model.scaling is None:
            note_overridden("--set eps", "--eps takes its place")
        _warn_of_other_eps(model, given.get("eps"))
        command(model, **given)

    file, *options = reading.values()
    parameters = [file, *list(own.values())[1:], *options]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
