"""Results to standard output."""

from __future__ import annotations

import json
import sys
from typing import TYPE_CHECKING

from rareproof.cli.repeats import NOTES
from rareproof.cli.waiting import show_progress, stop_watching

if TYPE_CHECKING:
    from rareproof.results.result import Result
    from simulate.run.runner import Progress

_STYLES = {
    r"(?m)^  (holds|met) |it can be trusted|\bconfirmed\b|(?<=\()(checked|guaranteed)\b": "green",
    r"(?m)^  fails |do not trust it|\bcontradicted\b|^Refuted:": "bold red",
    r"(?m)^  (undecided|not met) |^Warning:|be wary of its interval|(?<=\()unchecked\b": "yellow",
}


def emit(result: Result, as_json: bool) -> None:
    from rareproof.results.result import with_notes

    stop_watching()
    result = with_notes(result, NOTES.get())
    if as_json:
        print(json.dumps(result.to_dict(), allow_nan=False))
    elif sys.stdout.isatty():
        from rich.console import Console
        from rich.text import Text

        text = Text(str(result))
        for pattern, style in _STYLES.items():
            text.highlight_regex(pattern, style)
        Console().print(text, soft_wrap=True)
    else:
        print(result)


def show_run(progress: Progress) -> None:
    """For the `progress` of any command that draws samples."""
    from asymptotics.algebra.values import counted
    from rareproof.results.result import percent

    accuracy = "" if progress.rel_error is None else f", ±{percent(progress.rel_error)}"
    show_progress(f"{counted(progress.samples)} replications{accuracy}", progress.fraction)
