"""The formats of certificate files, which docs/certificates.md describes. Later releases must read them.

Reading is strict. A key that is unknown or repeated could show a reader something that was never checked.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from decimal import Context
from fractions import Fraction
from typing import Any, TypeVar

from asymptotics.certificates.evidence import (
    Blocks,
    Claim,
    FiniteSum,
    Flow,
    InfiniteSum,
    MarkovEvidence,
    MeanSeries,
    NetworkEvidence,
    Outcome,
    Path,
)
from asymptotics.errors import InputError, located, quoted
from rareproof.model.fields import Fields, sequence, string, text

T = TypeVar("T")

KIND = "rareproof certificate"
#: The second adds "symmetry", and is written only for that.
FORMAT, LUMPED_FORMAT = 1, 2

_MOMENTS = ("gamma", "second_moment", "third_moment", "fourth_moment")
_SUMS = (*_MOMENTS, "miss", "cost", "variance", "third_steps")
_ORDER = re.compile(r"-?[0-9]{1,100}(/[1-9][0-9]{0,99})?")
_DECIMAL = re.compile(r"-?[0-9]{1,100}(\.[0-9]{1,100})?(e[-+]?[0-9]{1,3})?")


@dataclass(frozen=True)
class Contents:
    #: For the reader alone: the hash says which model is meant.
    model: str
    hash: str
    scheme: str
    bias: Fraction | None
    #: Like ``[schemes.NAME]``, for a scheme that was given from Python and so is in no file.
    table: Mapping[str, Any] | None
    claims: Mapping[str, Claim]
    #: Why each other property has no claim.
    not_certified: Mapping[str, str]
    #: The classes of interchangeable blocks by which the evidence is lumped.
    symmetry: tuple[Blocks, ...] = ()


def to_data(contents: Contents) -> dict[str, Any]:
    scheme = {"name": contents.scheme, "bias": _data(contents.bias)}
    return {
        "kind": KIND,
        "format": LUMPED_FORMAT if contents.symmetry else FORMAT,
        "model": {"name": contents.model, "hash": contents.hash},
        "scheme": scheme if contents.table is None else {**scheme, "table": _data(contents.table)},
        **({"symmetry": _data(contents.symmetry)} if contents.symmetry else {}),
        "properties": {
            name: {"verdict": claim.verdict, **_evidence_data(claim.evidence)}
            for name, claim in contents.claims.items()
        },
        "not_certified": dict(contents.not_certified),
    }


def _evidence_data(evidence: MarkovEvidence | NetworkEvidence) -> dict[str, Any]:
    data = _data(evidence)
    return {**data.pop("sums", {}), **data}


def _data(value: Any) -> Any:
    if is_dataclass(value):
        data = {"order": "infinite"} if isinstance(value, InfiniteSum) else {}
        for key in (field.name for field in fields(value)):
            if (item := getattr(value, key)) not in (None, (), {}) or key == "cut":
                data[key] = _data(item) if key not in ("vector", "vectors") else _vector_data(item)
        return data
    if isinstance(value, Mapping):
        return {str(key): _data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_data, value))
    return str(value) if isinstance(value, Fraction) else value


def _vector_data(value: Any) -> Any:
    """Entries are short decimals, and are written as such."""
    if isinstance(value, tuple):
        return list(map(_vector_data, value))
    return {state: _decimal(entry) for state, entry in value.items()}


def _decimal(value: Fraction) -> str:
    context = Context(prec=40)
    written = context.divide(value.numerator, value.denominator).normalize(context)
    return f"{written:f}" if abs(written.adjusted()) < 7 else f"{written:e}"


def to_text(data: Any, indent: str = "") -> str:
    """JSON with one entry of a table on each line, and each path or series on one line."""
    inner = indent + "  "
    if isinstance(data, dict) and data and len(indent) < 10:
        lines = (f"{inner}{to_text(key)}: {to_text(item, inner)}" for key, item in data.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(data, list) and any(isinstance(item, dict | list) for item in data):
        return "[\n" + ",\n".join(inner + to_text(item, inner) for item in data) + f"\n{indent}]"
    return json.dumps(data, ensure_ascii=False)


class _Table(dict[str, Any]):
    repeated: str | None = None


def _collected(pairs: list[tuple[str, Any]]) -> _Table:
    found = _Table()
    for key, value in pairs:
        if key in found:
            found.repeated = key
        found[key] = value
    return found


def parse_certificate(source: str) -> Any:
    try:
        return json.loads(source, object_pairs_hook=_collected)
    except json.JSONDecodeError as error:
        raise InputError(f"is not a certificate: it is not JSON (line {error.lineno}: {error.msg})") from None
    except (RecursionError, ValueError):
        raise InputError("is not a certificate: it is nested too deeply, or a number is too long") from None


def recognise(data: object) -> None:
    """Refuse what is no certificate at all, or one in a format that this release does not know."""
    if not isinstance(data, Mapping) or data.get("kind") != KIND:
        raise InputError(
            f'is not a certificate: it lacks "kind": "{KIND}"; make one with check --certificate'
        )
    if type(data.get("format")) is not int:
        raise InputError('is not a certificate: it lacks a whole number for "format"')
    if data["format"] != FORMAT and not (data["format"] == LUMPED_FORMAT and "symmetry" in data):
        raise InputError(
            f"is in a format that this version does not read (it reads {FORMAT}, and {LUMPED_FORMAT} with a "
            '"symmetry"); upgrade rareproof'
        )


def from_data(data: Mapping[str, Any]) -> Contents:
    """For data that is recognised. Raises `InputError` where it is malformed."""
    _check_shape(data, 0)
    keys = ("kind", "format", "model", "scheme", "properties", "not_certified")
    is_lumped = data["format"] == LUMPED_FORMAT
    top = Fields(data, (*keys, "symmetry") if is_lumped else keys)
    symmetry = top.required("symmetry", _many(_many(_many(_label)))) if is_lumped else ()
    model = top.required("model", lambda value: Fields(value, ("name", "hash")))
    scheme = top.required("scheme", lambda value: Fields(value, ("name", "bias", "table")))
    with located("model"):
        name, digest = model.required("name", _label), model.required("hash", _label)
    with located("scheme"):
        chosen = scheme.required("name", _label), scheme.optional("bias", _ratio), scheme.data.get("table")
    claims, others = top.entries("properties", _claim), top.entries("not_certified", _label)
    for both in claims.keys() & others.keys():
        raise InputError(f"{quoted(both)} is listed both as certified and as not certified")
    return Contents(name, digest, *chosen, claims, others, symmetry)


def _check_shape(value: object, depth: int) -> None:
    if depth > 8:
        raise InputError("it is nested more deeply than any certificate")
    if isinstance(value, _Table) and value.repeated is not None:
        raise InputError(f"the key {quoted(value.repeated)} is given twice")
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            _check_shape(item, depth + 1)
    elif isinstance(value, int) and value.bit_length() > 64:
        raise InputError("a whole number in it is too large")


def _claim(value: object) -> Claim:
    if isinstance(value, Mapping) and "cut" in value:
        given = Fields(value, ("verdict", "order", "cut", "flows", "paths", "bottlenecks"))
        evidence = NetworkEvidence(
            given.required("order", _order),
            given.required("cut", _links),
            given.optional("flows", _many(_flow)) or (),
            given.optional("paths", _many(_links)) or (),
            _keyed(given, "bottlenecks", _order, _links),
        )
        return Claim(given.required("verdict", _verdict), evidence)
    given = Fields(value, ("verdict", *_SUMS, "dropped", "pair", "mean"))
    return Claim(
        given.required("verdict", _verdict),
        MarkovEvidence(
            {name: given.required(name, _sum) for name in _SUMS if name in given.data},
            given.optional("dropped", _path) or (),
            given.optional("pair", _many(_path)) or (),
            given.optional("mean", _mean),
        ),
    )


def _sum(value: object) -> FiniteSum | InfiniteSum:
    if isinstance(value, Mapping) and value.get("order") == "infinite":
        given = Fields(
            value, ("order", "eliminate", *(("cycle",) if "cycle" in value else ("potentials", "vector")))
        )
        return InfiniteSum(
            given.optional("eliminate", _path) or (),
            given.optional("cycle", _path) or (),
            given.entries("potentials", _order),
            given.entries("vector", _entry),
        )
    given = Fields(value, ("order", "path", "eliminate", "potentials", "vectors"))
    return FiniteSum(
        given.required("order", _order),
        given.required("path", _path),
        given.optional("eliminate", _path) or (),
        given.entries("potentials", _order) if "potentials" in given.data else None,
        given.optional("vectors", _many(_vector)) or (),
    )


def _mean(value: object) -> MeanSeries:
    def terms(table: object) -> dict[Fraction, Fraction]:
        return _keyed(Fields({"terms": table}, ("terms",)), "terms", _order, _ratio)

    given = Fields(value, ("depth", "series"))
    return MeanSeries(given.required("depth", _order), given.entries("series", terms))


def _vector(value: object) -> dict[str, Fraction]:
    return Fields({"vector": value}, ("vector",)).entries("vector", _entry)


def _flow(value: object) -> Flow:
    given = Fields(value, ("source", "amounts"))
    return Flow(given.required("source", _label), _keyed(given, "amounts", _link_key, _order))


def _keyed(given: Fields, key: str, read_key: Callable[[str], Any], read: Callable[[Any], T]) -> dict[Any, T]:
    entries = given.entries(key, read)
    with located(key):
        found = {read_key(name): item for name, item in entries.items()}
        if len(found) < len(entries):
            raise InputError("two of its keys are the same number")
    return found


def _many(read: Callable[[Any], T]) -> Callable[[object], tuple[T, ...]]:
    return lambda value: tuple(map(read, sequence(value)))


def _verdict(value: object) -> Outcome:
    if value not in ("holds", "fails"):
        raise InputError(f'expected "holds" or "fails", not {quoted(value)}')
    return "holds" if value == "holds" else "fails"


def _label(value: object) -> str:
    return text(string(value))


def _number(pattern: re.Pattern[str], example: str) -> Callable[[object], Fraction]:
    def read(value: object) -> Fraction:
        if type(value) is int or (isinstance(value, str) and pattern.fullmatch(value)):
            return Fraction(value)
        raise InputError(f'expected a short number in quotes such as "{example}", not {quoted(value)}')

    return read


def _link(value: object) -> int:
    if type(value) is not int:
        raise InputError(f"expected the position of a link, not {quoted(value)}")
    return value


def _link_key(value: str) -> int:
    return _link(int(value) if re.fullmatch("[0-9]{1,18}", value) else value)


_order = _number(_ORDER, "3/2")
_entry = _number(_DECIMAL, "1.25")
_ratio = _number(re.compile(r"-?[0-9]{1,4000}(/[1-9][0-9]{0,3999})?"), "4/5")
_path: Callable[[object], Path] = _many(_label)
_links = _many(_link)
