"""Running the command in this process, which is far quicker than starting a new one."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

from rareproof.cli import main


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=_refuse)

    @property
    def text(self):
        """Standard output without its line breaks, which depend on the terminal."""
        return " ".join(self.out.split())


def run(*arguments):
    out, err = io.StringIO(), io.StringIO()
    code = 0
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code or 0
    return Outcome(code, out.getvalue(), err.getvalue())
