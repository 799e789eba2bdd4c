"""The result of `convert`."""

from __future__ import annotations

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

    def __str__(self) -> str:
        if self.text is not None:
            return "".join(f"# {note}\n" for note in self.notes) + self.text.rstrip("\n")
        return layout.sections([f"Wrote {self.model} to {self.output}.", layout.notes(self.notes)])
