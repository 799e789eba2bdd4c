"""A model, checked and compiled from the keys of a model file."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any

from asymptotics.analyzer.interface import Analyzer
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.network import NetworkAnalyzer
from asymptotics.errors import InputError, located, quoted, unknown
from asymptotics.expressions.conversion import Source, expression
from asymptotics.expressions.evaluation import READ_AT, Scope, Value
from asymptotics.expressions.numbers import read_positive
from asymptotics.models.chain import Chain
from asymptotics.models.markov import MarkovModel
from asymptotics.models.network import Network
from asymptotics.models.rules import Rules, check_name
from asymptotics.models.steps import Steps, check_steps_at
from rareproof.model.fields import Fields, table, text
from rareproof.model.kinds import KINDS
from rareproof.model.kinks import has_kink
from rareproof.model.scaling_record import Scaling
from rareproof.model.scheme_tables import compile_scheme

FORMAT = 1
ROWS_UNCHECKED = (
    "Time is discrete, and the model is too large to check that the probabilities out of every state add up "
    "to at most 1. They do in the states that were tried."
)


@dataclass(frozen=True, eq=False)
class Model:
    """A chain, system, rules or network model. Make one with `load` or a builder such as `chain`."""

    kind: str
    name: str
    #: The value that gives the real rates, and the default wherever an eps is needed.
    eps: Fraction | None
    #: The file that it came from, which error messages name.
    source: str | None

    _definition: Mapping[str, Any] = field(repr=False)  # The keys of its file, with settings applied.
    _analyzer: Analyzer = field(repr=False)
    _text: str | None = field(repr=False, default=None)  # The TOML that it was read from, comments and all.

    #: What was assumed, or left out, in reading it.
    notes: tuple[str, ...] = field(repr=False, default=())
    #: Which rate got which order, if the model had plain numbers and ε was put into it.
    scaling: Scaling | None = field(repr=False, default=None)
    # The same model with other orders, one for each rate of `scaling`.
    _reordered: Callable[[Sequence[Fraction]], Model] | None = field(repr=False, default=None)

    def __reduce__(self) -> tuple[Callable[..., Model], tuple[Any, ...]]:
        return _restored, (self._definition, self.source, self._text, self.notes, self.scaling)


def _restored(
    definition: Mapping[str, Any],
    source: str | None,
    toml: str | None,
    notes: tuple[str, ...],
    scaling: Scaling | None,
) -> Model:
    return replace(compile_model(definition, None, source, toml), notes=notes, scaling=scaling)


def compile_model(
    definition: Mapping[str, Any],
    settings: Mapping[str, Any] | None = None,
    source: str | None = None,
    toml: str | None = None,
    symbols: Mapping[str, Value] | None = None,
) -> Model:
    """`settings` replace the defaults of parameters; `symbols` do so with values that no file can hold."""
    with located(source):
        _check_format(definition.get("format", FORMAT))
        if "kind" not in definition:
            raise InputError(f'the key "kind" is missing; it is one of {", ".join(map(quoted, KINDS))}')
        kind = definition["kind"]
        if not isinstance(kind, str) or kind not in KINDS:
            raise unknown("kind", kind, KINDS)
        keys, build = KINDS[kind]
        definition = _with_settings(definition, settings or {})
        fields = Fields(definition, ("kind", "name", "eps", "parameters", "format", *keys))
        compiled = build(fields, Scope(_parameters(fields, symbols or {})))
        eps, notes = fields.optional("eps", read_positive), []
        if isinstance(compiled, Chain | Rules):
            compiled.counts_steps = bool(fields.optional("time", _is_discrete))
            if compiled.counts_steps and not symbols and not Steps(compiled, eps).enforce():
                notes.append(ROWS_UNCHECKED)
        elif isinstance(compiled, Network) and definition["terminals"] == "all":
            definition = {**definition, "terminals": compiled.nodes}
        analyzer = _analyzer(compiled, fields)
        if has_kink(definition, partial(parameter_scope, definition)):
            analyzer.reread = lambda at: (
                compile_model(definition, None, source, None, {READ_AT: at})._analyzer
            )
        name = fields.optional("name", text) or f"Unnamed {kind} model"
        return Model(kind, name, eps, source, definition, analyzer, toml, tuple(notes))


def _analyzer(compiled: MarkovModel | Network, fields: Fields) -> Analyzer:
    if isinstance(compiled, Network):
        return NetworkAnalyzer(compiled)
    analyzer, schemes = MarkovAnalyzer(compiled), {}
    for name, scheme in fields.entries("schemes", table).items():
        with located(f"schemes.{name}"):
            schemes[name] = compile_scheme(name, scheme, analyzer.functions)
    analyzer.schemes = schemes
    return analyzer


def analyzer_of(model: Model) -> Analyzer:
    """How the rest of the package reaches a model's states, schemes and values."""
    return model._analyzer


def source_of(model: Model) -> str | None:
    """What error messages about this model begin with."""
    if not isinstance(model, Model):
        raise InputError(f"expected a model, not {quoted(model)}; read a file with rareproof.load")
    return model.source


def chosen_eps(model: Model, eps: Source | None) -> Fraction | None:
    """The eps given, or else the model's own."""
    with located("eps"):
        chosen = model.eps if eps is None else read_positive(eps)
    there = model._analyzer.at(chosen)
    if chosen is not None and (chosen != model.eps or there is not model._analyzer):
        check_steps_at(there.compiled, chosen)
    return chosen


def _check_format(version: object) -> None:
    if version == str(FORMAT):
        raise InputError(f"format is a number; write format = {FORMAT} without quotation marks")
    if version != FORMAT or isinstance(version, bool):
        raise InputError(
            f"format {quoted(version)} is not one that this version reads ({FORMAT}); upgrade rareproof"
        )


def _with_settings(definition: Mapping[str, Any], settings: Mapping[str, Any]) -> Mapping[str, Any]:
    with located("parameters"):
        parameters = dict(table(definition.get("parameters") or {}))
    changed = dict(definition)
    for name, value in settings.items():
        if name in ("eps", "ε"):
            changed["eps"] = value
        elif name in parameters:
            changed["parameters"] = parameters = {**parameters, name: value}
        elif parameters:
            raise unknown("parameter", name, parameters)
        else:
            raise InputError(f"cannot set {quoted(name)}: the model has no parameters")
    return changed


def _parameters(fields: Fields, overrides: Mapping[str, Value]) -> dict[str, Value]:
    """Each may use eps and the parameters before it."""
    values: dict[str, Value] = {READ_AT: overrides[READ_AT]} if READ_AT in overrides else {}
    for name, default in fields.entries("parameters", expression).items():
        with located(f"parameters.{name}"):
            values[check_name(name, values)] = overrides.get(name) or Scope(values).value(default)
    return values


def parameter_scope(definition: Mapping[str, Any]) -> Scope:
    return Scope(_parameters(Fields(definition, list(definition)), {}))


def _is_discrete(value: object) -> bool:
    if value not in ("continuous", "discrete"):
        raise unknown("kind of time", value, ("continuous", "discrete"))
    return value == "discrete"
