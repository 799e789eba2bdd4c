"""A Markov model as a PRISM program with one module and the label "failed".

PRISM computes in doubles, and refuses a negative weight, however small, and an enabled command of rate 0.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import Values
from asymptotics.errors import InputError, RareproofError, quoted
from asymptotics.expressions.conditions import as_expression, parts
from asymptotics.expressions.conversion import expression
from asymptotics.expressions.evaluation import plain
from asymptotics.expressions.syntax import Node, Number, Operation, names
from asymptotics.models.chain import Chain
from asymptotics.models.guards import can_hold
from asymptotics.models.rules import Rules
from rareproof.formats.automata.logic import equals
from rareproof.formats.expression_text import number_text
from rareproof.formats.prism.printing import Printer


class _Step(NamedTuple):
    comment: str
    guard: Node
    rate: Node
    updates: str


def prism_text(model: Chain | Rules, definition: Mapping[str, Any], eps: Fraction | None) -> str:
    parameters = {
        name: expression(value).tree for name, value in (definition.get("parameters") or {}).items()
    }
    printer = Printer(model, parameters)
    is_discrete = definition.get("time") == "discrete"
    if isinstance(model, Chain):
        variables, commands, failed = _chain(definition, printer)
    else:
        variables, commands, failed = _rules(model, printer)
    lines = list(_one_step(commands, printer) if is_discrete else _timed(commands, printer, model, eps))
    constants = [printer.constant(name, value) for name, value in parameters.items()]
    if printer.has_eps:
        constants.insert(0, "const double eps;" if eps is None else f"const double eps = {number_text(eps)};")
    body = [*variables, "", *lines]
    sections = [
        [f"// {_comment(definition.get('name', ''))}", "dtmc" if is_discrete else "ctmc"],
        constants,
        ["module model", *(f"  {line}".rstrip() for line in body), "endmodule"],
        [f'label "failed" = {failed};'],
    ]
    return "\n".join("".join(f"{line}\n" for line in section) for section in sections if section)


def _comment(text: object) -> str:
    """In ASCII, on one line."""
    return json.dumps(str(text))[1:-1].replace("*/", "* /").replace("/*", "/ *")


def _timed(
    commands: list[_Step], printer: Printer, model: Chain | Rules, eps: Fraction | None
) -> Iterator[str]:
    for command in commands:
        guard, rate = printer.condition(command.guard), printer.number(command.rate).text
        factors = [own for own in _factors(command.rate) if _may_vanish(own, command.guard, model, eps)]
        if any(_has_eps(own, model) for own in factors) or (
            factors and printer.may_round_below_zero(command.rate)
        ):
            guard += f" & {rate} > 0"
        else:
            guard += "".join(f" & {printer.condition(own)}" for own in factors)
        comment = f" // {_comment(command.comment)}" if command.comment else ""
        yield f"[] {guard} -> {rate} : {command.updates};{comment}"


def _factors(rate: Node) -> Iterator[Node]:
    for factor in parts(rate, "*"):
        if isinstance(factor, Operation) and factor.operator == "/":
            yield from _factors(factor.operands[0])
        else:
            yield factor


def _may_vanish(factor: Node, guard: Node, model: Chain | Rules, eps: Fraction | None) -> bool:
    scope = model.scope
    if names(factor).isdisjoint(scope.variables):
        try:
            value = Quantity.of(scope.value(as_expression(factor)))
            return not (value if eps is None else Values(eps)(value) != 0)
        except RareproofError:
            return True
    assert isinstance(model, Rules)
    is_zero = Operation("==", (factor, Number(0)))
    return _has_eps(factor, model) or can_hold(is_zero, guard, model.ranges, scope.parameters) is not False


def _has_eps(node: Node, model: Chain | Rules) -> bool:
    values = model.scope.parameters
    return any(name == "eps" or (name in values and plain(values[name]) is None) for name in names(node))


def _one_step(commands: list[_Step], printer: Printer) -> Iterator[str]:
    """PRISM would choose among enabled commands uniformly, so those that may overlap are one command."""
    by_state: dict[str, list[tuple[str, str]]] = {}
    for command in commands:
        guard, chance = printer.condition(command.guard), printer.number(command.rate).text
        chance = f"max(0, {chance})" if printer.may_round_below_zero(command.rate) else chance
        if command.comment:  # A rule, and not a row of a chain.
            guard, chance = "true", f"({guard} ? {chance} : 0)"
        by_state.setdefault(guard, []).append((chance, command.updates))
    for guard, branches in by_state.items():
        yield f"[] {guard} ->"
        yield from (f"  {chance} : {updates} +" for chance, updates in branches)
        yield f"  max(0, 1 - {' - '.join(chance for chance, _ in branches)}) : true;"


def _chain(definition: Mapping[str, Any], printer: Printer) -> tuple[list[str], list[_Step], str]:
    rows = [(str(source), str(target), rate) for source, target, rate, *_ in definition["transitions"]]
    states = dict.fromkeys([str(definition["initial"]), *(state for row in rows for state in row[:2])])
    numbers, name = {state: at for at, state in enumerate(states)}, printer.new_variable("state")
    variables = [f"// {at}: {_comment(state)}" for state, at in numbers.items()]
    commands = [
        _Step("", equals(name, numbers[source]), expression(rate).tree, f"({name}'={numbers[target]})")
        for source, target, rate in rows
        if source != target
    ]
    ends = [numbers[str(state)] for state in definition["failed"]]
    failed = " | ".join(f"{name}={end}" for end in ends) or "false"
    return [*variables, f"{name} : [0..{max(len(states) - 1, 1)}] init 0;"], commands, failed


def _rules(model: Rules, printer: Printer) -> tuple[list[str], list[_Step], str]:
    variables = []
    for variable in model.variables:
        low, high = variable.minimum, variable.maximum
        if max(abs(end or 0) for end in (low, high, variable.initial)) >= 2**31:
            raise InputError(f"{quoted(variable.name)} has values beyond PRISM's whole numbers of 32 bits")
        # PRISM refuses a range of one value.
        kind = "int" if low is None or high is None else f"[{low}..{max(high, low + 1)}]"
        variables.append(f"{printer.names[variable.name]} : {kind} init {variable.initial};")
    commands = []
    for rule in model.rules:
        updates = (
            f"({printer.names[name]}'={printer.whole(new.tree)})" for name, new in rule.updates.items()
        )
        commands.append(
            _Step(rule.name or "rule", rule.when.tree, rule.rate.tree, " & ".join(updates) or "true")
        )
    return variables, commands, printer.condition(model.failed.tree)
