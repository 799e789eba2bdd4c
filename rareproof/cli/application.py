"""The commands put together. Each is one file here and one entry in `COMMANDS`."""

from __future__ import annotations

import io
import sys
from typing import Annotated

import typer

from asymptotics.errors import RareproofError
from asymptotics.spelling import spelling_errors
from rareproof.cli.check import check
from rareproof.cli.compare import compare
from rareproof.cli.convert import convert
from rareproof.cli.design import design
from rareproof.cli.estimate import estimate
from rareproof.cli.exact import exact
from rareproof.cli.learn import learn
from rareproof.cli.merge import merge
from rareproof.cli.model_options import with_model
from rareproof.cli.new import new
from rareproof.cli.paths import paths
from rareproof.cli.repeats import NotingRepeats
from rareproof.cli.report import report
from rareproof.cli.show import show
from rareproof.cli.validate import validate
from rareproof.cli.verify import verify
from rareproof.cli.waiting import watching

COMMANDS = (
    check,
    exact,
    estimate,
    validate,
    report,
    compare,
    design,
    verify,
    paths,
    convert,
    new,
    show,
    learn,
    merge,
)

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in COMMANDS:
    app.command(cls=NotingRepeats)(with_model(command))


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
