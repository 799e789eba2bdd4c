"""The result of `certify`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asymptotics import limits
from asymptotics.errors import LimitError
from rareproof.formats.certificate import Contents, to_data, to_text
from rareproof.formats.text import File, write_file
from rareproof.results import layout
from rareproof.results.result import Result


@dataclass(frozen=True, repr=False)
class Certificate(Result):
    """Evidence for verdicts, which `verify` checks. `to_dict` gives what `save` writes."""

    _contents: Contents
    #: About the call that made it. They are no part of the evidence, and are not saved.
    notes: tuple[str, ...] = ()

    @property
    def certified(self) -> Mapping[str, str]:
        """For each property that it certifies, "holds" or "fails"."""
        return {name: claim.verdict for name, claim in self._contents.claims.items()}

    @property
    def not_certified(self) -> Mapping[str, str]:
        """For each other property, the reason."""
        return dict(self._contents.not_certified)

    def to_dict(self) -> dict[str, Any]:
        return to_data(self._contents)

    def save(self, path: File) -> None:
        content = f"{to_text(self.to_dict())}\n".encode()
        if len(content) > limits.FILE_BYTES:
            raise LimitError(f"{path}: the certificate would exceed a file's {limits.FILE_BYTES:,} bytes")
        write_file(Path(path), content)

    def _sections(self) -> Iterator[str]:
        rows = [[name, f"certified: it {verdict}"] for name, verdict in self.certified.items()]
        rows += [[name, f"not certified: {why}"] for name, why in self.not_certified.items()]
        heading = f"Certificate for {self._contents.model} under {self._contents.scheme}"
        yield f"{layout.paragraph(heading)}\n{layout.columns(rows, wrap_last=True)}"
        yield layout.notes(self.notes)
