"""The table of commands as a typer application: read the model, call the function, show its result."""

from __future__ import annotations

import io
import sys
from collections.abc import Callable
from inspect import Signature
from typing import Annotated, Any

import typer

import rareproof
from asymptotics.errors import RareproofError
from asymptotics.spelling import spelling_errors
from rareproof.cli import calls
from rareproof.cli.commands import COMMANDS, Command
from rareproof.cli.flags import JSON, MODEL, READING
from rareproof.cli.output import emit
from rareproof.cli.repeats import NotingRepeats
from rareproof.cli.waiting import watching


def _execute(name: str, command: Command, as_json: bool, **typed: Any) -> None:
    given = {
        key: None if typed[key] is None else flag.read(typed[key]) for key, flag in command.flags.items()
    }
    if command.takes_model:
        given["model"] = calls.read_model(
            typed["model"], typed.get("eps"), **{key: typed[key] for key in READING}
        )
    if figure := given.get("figure"):
        from rareproof.plots import check_figure_path

        check_figure_path(figure)
    if command.progress:
        given["progress"] = command.progress
    if not callable(function := command.function):
        function = getattr(rareproof, function or name)
        given.pop("figure", None)
    found = function(**given)
    answer = found if isinstance(found, calls.Answer) else calls.Answer(found, [])
    emit(answer.result if as_json else answer.text or answer.result, as_json)
    if figure:
        rareproof.plot(answer.result, figure)
    for line in answer.unmet:
        print(line, file=sys.stderr)
    if answer.unmet or command.is_unmet(answer.result):
        raise typer.Exit(1)


def _callback(name: str, command: Command) -> Callable[..., None]:
    """Typer reads the flags from a function's signature."""
    flags = {**command.flags, "as_json": JSON}
    flags = {"model": MODEL, **flags, **READING} if command.takes_model else flags
    parameters = [flag.parameter(key) for key, flag in flags.items()]

    def callback(**typed: Any) -> None:
        _execute(name, command, **typed)

    callback.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    callback.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return callback


app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for _name, _command in COMMANDS.items():
    app.command(_name, cls=NotingRepeats, help=_command.help)(_callback(_name, _command))


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"rareproof {version('rareproof')}")
        raise typer.Exit


@app.callback()
def _about(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Prove whether a rare-event simulation can be trusted before it runs, then run it fast.

    Exit status: 0 done, 1 a requirement or verification not met, 2 bad input or a stated limit reached.
    """


def run(arguments: list[str] | None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=spelling_errors())
    try:
        with watching():
            app(arguments, prog_name="rareproof")
    except RareproofError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("error: the machine's memory ran out", file=sys.stderr)
        sys.exit(2)
