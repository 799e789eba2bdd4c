"""The table of commands as a click application: read the model, call the function, show its result."""

from __future__ import annotations

import io
import sys
from collections.abc import Mapping
from typing import Any

import click

import rareproof
from asymptotics.errors import RareproofError
from asymptotics.spelling import spelling_errors
from rareproof.cli import calls
from rareproof.cli.commands import COMMANDS, Command
from rareproof.cli.flags import JSON, MODEL, READING
from rareproof.cli.interruption import raising_at_interrupt
from rareproof.cli.output import emit
from rareproof.cli.repeats import NotingRepeats
from rareproof.cli.waiting import watching


def _execute(name: str, command: Command, typed: Mapping[str, Any]) -> None:
    as_json = typed["as_json"]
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
    answer = found if isinstance(found, calls.Reply) else calls.Reply(found, [])
    emit(answer.result if as_json else answer.text or answer.result, as_json)
    if figure:
        rareproof.plot(answer.result, figure)
    for line in answer.unmet:
        print(line, file=sys.stderr)
    if answer.unmet or command.is_unmet(answer.result):
        sys.exit(1)


def _command(name: str, command: Command) -> click.Command:
    flags = {**command.flags, "as_json": JSON}
    flags = {"model": MODEL, **flags, **READING} if command.takes_model else flags

    def callback(**typed: Any) -> None:
        try:
            with raising_at_interrupt(), watching(command.task):
                _execute(name, command, {key: None if value == () else value for key, value in typed.items()})
        except KeyboardInterrupt:
            sys.exit(130)
        except (RareproofError, MemoryError) as error:
            cause = error if isinstance(error, RareproofError) else "the machine's memory ran out"
            print(f"error: {cause}", file=sys.stderr)
            sys.exit(2)

    parameters = [flag.parameter(key) for key, flag in flags.items()]
    return NotingRepeats(name, callback=callback, params=parameters, help=command.help)


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(cls=_InOrder, commands=[_command(*row) for row in COMMANDS.items()])
@click.version_option(package_name="rareproof", message="rareproof %(version)s", help="Show the version.")
def app() -> None:
    """Prove whether a rare-event simulation can be trusted before it runs, then run it fast.

    Exit status: 0 done, 1 a requirement or verification not met, 2 bad input or a stated limit reached.
    """


def run(arguments: list[str] | None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=spelling_errors())
    app(arguments, prog_name="rareproof")
