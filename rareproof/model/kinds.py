"""The kinds of model: the keys of each, and what is built from them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

from asymptotics.errors import InputError, located, unknown
from asymptotics.expressions.conversion import expression
from asymptotics.expressions.evaluation import Scope
from asymptotics.expressions.syntax import Expression, parse
from asymptotics.models.chain import Chain
from asymptotics.models.markov import MarkovModel, Tag
from asymptotics.models.network import Network
from asymptotics.models.rules import Rule, Rules, Variable, check_name
from asymptotics.models.system import Component, System
from rareproof.model.fields import Fields, items, sequence, table, text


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


KINDS: dict[str, tuple[tuple[str, ...], Callable[[Fields, Scope], MarkovModel | Network]]] = {
    "chain": (("initial", "failed", "transitions", "time", "schemes"), _chain),
    "system": (("components", "up", "repair", "modules", "schemes"), _system),
    "rules": (("variables", "rules", "failed", "time", "schemes"), _rules),
    "network": (("terminals", "links", "paths"), _network),
}
