"""The MODEL argument and the options for reading it, which every command gets from here."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Option

from asymptotics.errors import InputError, quoted
from rareproof.loading import load
from rareproof.model import Model

ModelFile = Annotated[str, Argument(metavar="MODEL", help="A model file.", show_default=False)]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Change a parameter; may be repeated.")
]


def read_model(model: ModelFile, *, settings: Settings = None) -> Model:
    parameters = {}
    for setting in settings or ():
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set {quoted(setting)}: write it as name=value")
        parameters[name.strip()] = value
    return load(model, parameters=parameters)


def with_model(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, `model`, by the parameters of `read_model`."""
    own = inspect.signature(command, eval_str=True).parameters
    if "model" not in own:
        return command
    reading = inspect.signature(read_model, eval_str=True).parameters

    @functools.wraps(command)
    def run(**given: Any) -> None:
        model = read_model(**{name: given.pop(name) for name in reading})
        command(model, **given)

    file, *options = reading.values()
    parameters = [file, *list(own.values())[1:], *options]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
