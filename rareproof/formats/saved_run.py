"""The file of `estimate --checkpoint` and `--save`, which `merge` reads. docs/clusters.md describes it.

Every later release must read format 1; tests/samples holds files of it.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, cast

from asymptotics import limits
from asymptotics.algebra.values import Wide
from asymptotics.analyzer.measures import measure_named
from asymptotics.errors import InputError, LimitError, located, quoted
from rareproof.formats.parsing import parse_json
from rareproof.formats.saved_run_tallies import SavedTally, read_real, read_size, read_whole, to_data
from rareproof.formats.text import read_text, write_file
from rareproof.model.fields import Fields, sequence, string, text
from simulate.run.warnings import Code, RunWarning

FORMAT = 1
_CONTENT = "rareproof run"
_KEYS = ("format", "content", "job", "seed", "stages", "answer", "checksum")


@dataclass(frozen=True)
class Job:
    """What is estimated, and how. It leaves out the seed and the rule for stopping."""

    model: str
    model_hash: str
    measure: str
    time: Fraction | None
    eps: Fraction | None
    #: None if the choice was left to `estimate`.
    method: str | None
    settings: Mapping[str, str]


@dataclass(frozen=True)
class Stage:
    """One run of blocks. Most estimates have only one."""

    #: What the sampler draws from a fixed seed, which tells it from another.
    probe: SavedTally
    blocks: int
    total: SavedTally
    seconds: float


@dataclass(frozen=True)
class Answer:
    method: str
    choice: str | None
    #: Of the method's table, if it is one of the model's own schemes.
    scheme_hash: str | None
    total: SavedTally
    bound: Wide | None
    seconds: float
    warnings: tuple[RunWarning, ...]
    notes: tuple[str, ...]
    #: The model as TOML, if that and the job are enough to make the sampler again.
    definition: str | None
    #: What the trust in a merged run rests on. Earlier releases wrote neither.
    assurance: str | None = None
    bounds: tuple[Wide, Wide] | None = None


@dataclass(frozen=True)
class SavedRun:
    job: Job
    seed: int
    stages: tuple[Stage, ...] = ()
    #: None while the run is under way.
    answer: Answer | None = None


def write_run(path: Path, run: SavedRun) -> None:
    data = {"format": FORMAT, "content": _CONTENT, **to_data(run)}
    content = json.dumps({**data, "checksum": _checksum(data)}, indent=1) + "\n"
    if len(content) > limits.FILE_BYTES:
        raise LimitError(f"{path}: a saved run may have at most {limits.FILE_BYTES:,} bytes")
    write_file(path, content)


def read_run(path: Path) -> SavedRun:
    with located(str(path)):
        data = parse_json(read_text(path))
        if not isinstance(data, dict) or not (data.get("content") == _CONTENT or "stages" in data):
            raise InputError("is not a file that `estimate --save` or `estimate --checkpoint` wrote")
        if type(data.get("format")) is int and data["format"] != FORMAT:
            raise InputError(
                f"format {quoted(data.get('format'))} is not one that this version reads ({FORMAT}); "
                "upgrade rareproof"
            )
        if data.pop("checksum", None) != _checksum(data):
            raise InputError("was damaged or edited: its checksum does not match its content")
        if (data.get("format"), data.get("content")) != (FORMAT, _CONTENT):
            raise InputError(f'it must begin with "format": {FORMAT} and "content": "{_CONTENT}"')
        fields = Fields(data, _KEYS)
        return SavedRun(
            fields.required("job", _job),
            fields.required("seed", _seed),
            tuple(fields.each("stages", _stage)),
            fields.optional("answer", _answer),
        )


def _checksum(data: Mapping[str, Any]) -> str:
    """Layout, encoding and the order of keys do not enter."""
    try:
        canonical = json.dumps(data, sort_keys=True, separators=(",", ":"), default=str)
    except RecursionError:
        raise LimitError("its lists or objects are nested too deeply") from None
    return f"sha256:{hashlib.sha256(canonical.encode()).hexdigest()}"


def read_fraction(value: object) -> Fraction:
    try:
        top, bottom = (int(part, 0) for part in text(value).split("/"))
    except ValueError:
        top = bottom = 0
    if top <= 0 or bottom <= 0:
        raise InputError(f'expected a fraction above 0 such as "1/1000", not {quoted(value)}')
    return Fraction(top, bottom)


def _seed(value: object) -> int:
    return value if type(value) is int and value >= 0 else read_whole(value)


def _seconds(value: object) -> float:
    if (seconds := float(read_size(value))) > 1e15:
        raise InputError("it is too long to be the time of a run")
    return seconds


def _measure(value: object) -> str:
    return measure_named(text(value)).name


def _job(data: object) -> Job:
    fields = Fields(data, list(Job.__annotations__))
    return Job(
        fields.required("model", text),
        fields.required("model_hash", text),
        fields.required("measure", _measure),
        fields.optional("time", read_fraction),
        fields.optional("eps", read_fraction),
        fields.optional("method", text),
        fields.entries("settings", text),
    )


def _stage(data: object) -> Stage:
    fields = Fields(data, list(Stage.__annotations__))
    stage = Stage(
        fields.required("probe", SavedTally.read),
        fields.required("blocks", read_whole),
        fields.required("total", SavedTally.read),
        fields.required("seconds", _seconds),
    )
    if not min(1, stage.total.plain.samples) <= stage.blocks <= stage.total.plain.samples:
        raise InputError("its blocks and its samples contradict each other")
    return stage


def _warning(data: object) -> RunWarning:
    fields = Fields(data, ("code", "message"))
    return RunWarning(cast(Code, fields.required("code", text)), fields.required("message", text))


def _bounds(data: object) -> tuple[Wide, Wide]:
    ends = sequence(data)
    if len(ends) != 2 or not read_size(ends[0]) <= read_real(ends[1]):
        raise InputError("expected a lower bound and then an upper one")
    return read_size(ends[0]), read_real(ends[1])


def _answer(data: object) -> Answer:
    fields = Fields(data, list(Answer.__annotations__))
    return Answer(
        fields.required("method", text),
        fields.optional("choice", text),
        fields.optional("scheme_hash", text),
        fields.required("total", SavedTally.read),
        fields.optional("bound", read_size),
        fields.required("seconds", _seconds),
        tuple(fields.each("warnings", _warning)),
        tuple(fields.each("notes", text)),
        fields.optional("definition", string),
        fields.optional("assurance", text),
        fields.optional("bounds", _bounds),
    )
