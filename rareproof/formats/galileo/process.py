"""Running Storm in a process of its own, where it can neither crash nor exhaust ours, nor print to it."""

from __future__ import annotations

import json
import re
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from asymptotics.errors import InputError, LimitError
from rareproof.formats.parsing import parse_json
from rareproof.formats.text import printable

#: What Storm may use to read one file.
CPU_SECONDS, MEMORY_BYTES = 15, 2**30
_ANSWER_BYTES = 50_000_000
#: From Storm's own log, or from stormpy by way of Python's warnings.
_WARNING = re.compile(r"(?m)(?:^ ?WARN +\([^)]*\)|StormWarning): (.*)")
_INSTALL = 'pip install "stormpy>=2,<3"'


def ask_storm(text: str, watched: list[str], most_states: int) -> tuple[Any, list[str]]:
    """The chain of a fault tree, and Storm's warnings. A `LimitError` continues the caller's sentence."""
    if find_spec("stormpy") is None:
        raise InputError(
            f'reading a fault tree needs Storm, the optional extra "storm"; install it with: {_INSTALL}'
        )
    with tempfile.TemporaryDirectory(prefix="rareproof-") as folder:
        request = {
            "limits": {"seconds": CPU_SECONDS, "memory": MEMORY_BYTES},
            "arguments": {"text": text, "watched": watched, "most_states": most_states},
        }
        Path(folder, "request").write_text(json.dumps(request))
        # -P keeps the worker's own folder off the path, where our modules would shadow others.
        command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py")), folder]
        with Path(folder, "log").open("wb") as log:
            status = subprocess.run(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, check=False
            ).returncode
        answer = Path(folder, "answer")
        if status or not answer.exists() or answer.stat().st_size > _ANSWER_BYTES:
            raise _beyond_limits("Storm stopped, most likely because that is")
        reply = parse_json(answer.read_text())
        logged = _WARNING.findall(Path(folder, "log").read_text(errors="replace"))
    if "missing" in reply:
        raise InputError(
            f"stormpy cannot be used ({_one_line(reply['missing'])}); install it with: {_INSTALL}"
        )
    if "exhausted" in reply:
        raise _beyond_limits("that is")
    if "limit" in reply:
        raise LimitError(reply["limit"])
    if "error" in reply:
        raise InputError(_one_line(reply["error"]))
    return reply["result"], list(dict.fromkeys(map(_one_line, (*logged, *reply["result"]["warnings"]))))[:10]


def _beyond_limits(lead: str) -> LimitError:
    return LimitError(
        f"{lead} too large for the {CPU_SECONDS} s and {MEMORY_BYTES / 2**30:g} GB that Storm may use"
    )


def _one_line(message: str) -> str:
    line = printable(" ".join(message.split()))
    return line if len(line) <= 400 else f"{line[:400]}..."
