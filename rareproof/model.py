"""A model, checked and compiled from the keys of a model file."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal

from asymptotics.errors import InputError, located, quoted, unknown
from asymptotics.expressions.conversion import expression
from asymptotics.expressions.evaluation import READ_AT, Scope, Value
from asymptotics.expressions.syntax import Expression, parse
from asymptotics.markov.value_functions import ValueFunctions
from asymptotics.models.chain import Chain
from asymptotics.models.markov import MarkovModel, Tag
from asymptotics.models.network import Network
from asymptotics.models.rules import Rule, Rules, Variable, check_name
from asymptotics.models.steps import Steps
from asymptotics.models.system import Component, System
from asymptotics.schemes.scheme import Scheme
from asymptotics.statespace.space import StateSpace
from rareproof.formats.fields import Fields, items, sequence, table, text
from rareproof.formats.numbers import read_eps
from rareproof.formats.scheme_tables import compile_scheme
from rareproof.scaling.record import Scaling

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
    _compiled: MarkovModel | Network = field(repr=False)
    _schemes: Mapping[str, Scheme] = field(repr=False)
    _outlook: ValueFunctions | None = field(
        repr=False
    )  # What has been found out about a Markov model's states.
    _text: str | None = field(repr=False, default=None)  # The TOML that it was read from, comments and all.

    #: What was assumed, or left out, in reading it.
    notes: tuple[str, ...] = field(repr=False, default=())
    #: Which rate got which order, if the model had plain numbers and ε was put into it.
    scaling: Scaling | None = field(repr=False, default=None)
    # The same model with other orders, one for each rate of `scaling`.
    _reordered: Callable[[Sequence[Fraction]], Model] | None = field(repr=False, default=None)
    # The eps that decided which of its transitions exist. None if they are those for small eps.
    _read_at: Fraction | None = field(repr=False, default=None)

    def __reduce__(self) -> tuple[Callable[..., Model], tuple[Any, ...]]:
        return _restored, (self._definition, self.source, self._text, self.notes, self.scaling, self._read_at)


def read_at(model: Model, eps: Fraction) -> Model:
    return _restored(model._definition, model.source, model._text, model.notes, model.scaling, eps)


def _restored(
    definition: Mapping[str, Any],
    source: str | None,
    toml: str | None,
    notes: tuple[str, ...],
    scaling: Scaling | None,
    eps: Fraction | None = None,
) -> Model:
    model = compile_model(definition, None, source, toml, None if eps is None else {READ_AT: eps})
    return replace(model, notes=notes, scaling=scaling, _read_at=eps)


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
            raise InputError(f'the key "kind" is missing; it is one of {", ".join(map(quoted, _KINDS))}')
        kind = definition["kind"]
        if not isinstance(kind, str) or kind not in _KINDS:
            raise unknown("kind", kind, _KINDS)
        keys, build = _KINDS[kind]
        definition = _with_settings(definition, settings or {})
        fields = Fields(definition, ("kind", "name", "eps", "parameters", "format", *keys))
        compiled = build(fields, Scope(_parameters(fields, symbols or {})))
        eps, notes = fields.optional("eps", read_eps), []
        if isinstance(compiled, Chain | Rules):
            compiled.counts_steps = bool(fields.optional("time", _is_discrete))
            if compiled.counts_steps and not symbols and not Steps(compiled, eps).enforce():
                notes.append(ROWS_UNCHECKED)
        elif isinstance(compiled, Network) and definition["terminals"] == "all":
            definition = {**definition, "terminals": compiled.nodes}
        outlook = ValueFunctions(StateSpace(compiled)) if isinstance(compiled, MarkovModel) else None
        schemes = {}
        for name, scheme in fields.entries("schemes", table).items():
            assert outlook is not None  # A network has no such key.
            with located(f"schemes.{name}"):
                schemes[name] = compile_scheme(name, scheme, outlook)
        name = fields.optional("name", text) or f"Unnamed {kind} model"
        return Model(kind, name, eps, source, definition, compiled, schemes, outlook, toml, tuple(notes))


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


def _tag(value: object) -> Literal["failure", "repair"]:
    if value == "failure":
        return "failure"
    if value == "repair":
        return "repair"
    raise unknown("type", value, ("failure", "repair"))


def _chain(fields: Fields, scope: Scope) -> Chain:
    def transition(value: object) -> tuple[str, str, Expression, Tag]:
        source, target, rate, *tag = items(value, '[from, to, rate] and perhaps "failure" or "repair"', 3, 4)
        return text(source), text(target), expression(rate), _tag(tag[0]) if tag else None

    initial, failed = fields.required("initial", text), fields.each("failed", text)
    return Chain(initial, failed, fields.each("transitions", transition), scope)


def _namer(scope: Scope) -> Callable[[object], str]:
    """Reads names, and refuses one that a parameter or an earlier name has."""
    taken = dict.fromkeys(scope.parameters)

    def read(value: object) -> str:
        name = check_name(text(value), taken)
        taken[name] = None
        return name

    return read


def _system(fields: Fields, scope: Scope) -> System:
    new_name = _namer(scope)

    def component(value: object) -> Component:
        own = Fields(value, ("name", "count", "failure_rate", "repair_rate", "needed"))
        return Component(
            own.required("name", new_name),
            own.required("count", lambda count: scope.whole(expression(count))),
            own.required("failure_rate", expression),
            own.required("repair_rate", expression),
            own.optional("needed", lambda count: scope.whole(expression(count))),
        )

    components = fields.each("components", component)
    modules = fields.each("modules", expression) if "modules" in fields.data else []
    up, repair = fields.required("up", expression), fields.required("repair", text)
    return System(components, up, repair, scope.parameters, modules)


def _rules(fields: Fields, scope: Scope) -> Rules:
    new_name = _namer(scope)

    def whole(value: object) -> int:
        return scope.whole(expression(value))

    def variable(value: object) -> Variable:
        own = Fields(value, ("name", "initial", "min", "max"))
        name, initial = own.required("name", new_name), own.required("initial", whole)
        result = Variable(name, initial, own.optional("min", whole), own.optional("max", whole))
        with located("initial"):
            result.check(initial)
        return result

    def rule(value: object) -> Rule:
        own = Fields(value, ("name", "when", "rate", "set", "type"))
        own.required("set", table)
        return Rule(
            own.required("name", text),
            own.optional("when", expression) or parse("true"),
            own.required("rate", expression),
            own.entries("set", expression),
            own.optional("type", _tag),
        )

    variables, rules = fields.each("variables", variable), fields.each("rules", rule)
    if not variables:
        raise InputError("variables: a model needs at least one")
    return Rules(variables, rules, fields.required("failed", expression), scope.parameters)


def _network(fields: Fields, scope: Scope) -> Network:
    def link(value: object) -> tuple[str, str, Expression]:
        first, second, failure = items(value, "[end, end, failure probability]", 3)
        return text(first), text(second), expression(failure)

    paths = None
    if fields.data.get("paths") is not None:
        paths = fields.each("paths", lambda path: list(map(text, sequence(path))))
    links = fields.each("links", link)
    if fields.data.get("terminals") == "all":
        return Network(links, list(dict.fromkeys(end for each in links for end in each[:2])), scope, paths)
    return Network(links, fields.each("terminals", text), scope, paths)


_KINDS: dict[str, tuple[tuple[str, ...], Callable[[Fields, Scope], MarkovModel | Network]]] = {
    "chain": (("initial", "failed", "transitions", "time", "schemes"), _chain),
    "system": (("components", "up", "repair", "modules", "schemes"), _system),
    "rules": (("variables", "rules", "failed", "time", "schemes"), _rules),
    "network": (("terminals", "links", "paths"), _network),
}
