"""The results of `convert` and `new`, which each give a model file."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from rareproof.results import layout
from rareproof.results.result import Result


@dataclass(frozen=True, repr=False)
class ConvertResult(Result):
    model: str
    #: "toml" or "prism".
    language: str
    #: The file that was written; if there is none, the text instead.
    output: str | None
    text: str | None
    notes: tuple[str, ...]

    def _sections(self) -> Iterator[str]:
        if self.text is not None:
            yield _with_comments(self.text, self.notes)
        else:
            yield f"Wrote {self.model} to {self.output}."
            yield layout.notes(self.notes)


@dataclass(frozen=True, repr=False)
class NewResult(Result):
    kind: str
    #: The file that was written; if there is none, the text instead.
    output: str | None
    text: str | None
    notes: tuple[str, ...] = ()

    def _sections(self) -> Iterator[str]:
        if self.output is None:
            yield _with_comments(self.text or "", self.notes)
        else:
            scheme = "disjoint-paths" if self.kind == "network" else "bfb"
            command = f"rareproof check {shlex.quote(self.output)} --scheme {scheme}"
            yield f"Wrote {self.output}. Edit it, then run: {command}"
            yield layout.notes(self.notes)


def _with_comments(text: str, comments: Iterable[str]) -> str:
    """A model file for standard output. Notes become comments, so that it can still be read as one."""
    return "".join(f"# {comment}\n" for comment in comments) + text.rstrip("\n")
