"""A network of automata, in JANI's form, as a rules model.

Edges that synchronise become one rule for each combination of their destinations, with the product of their
rates. In a DTMC, as in Storm, one of the enabled combinations of edges is chosen uniformly.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

from asymptotics.errors import InputError, LimitError, located, quoted, unknown
from asymptotics.expressions.conversion import Source
from asymptotics.expressions.syntax import Node, Number, Operation
from rareproof.formats.expression_text import number_text, written
from rareproof.formats.reading import Reading
from rareproof.formats.storm.guards import Box, box_of, is_empty, meet, rivals
from rareproof.formats.storm.logic import FALSE, TRUE, all_of, sum_of, times
from rareproof.formats.storm.terms import EpsIsNeededError, Terms
from rareproof.formats.storm.variables import Instance, Variables, base_type, whole_or_text

MOST_RULES = 20_000
_ROUNDING = Fraction(1, 10**6)


class _Command(NamedTuple):
    name: str
    guard: Node
    box: Box
    #: Each with its rate or probability, and the new values of variables.
    branches: list[tuple[Node, dict[str, Node]]]


def read_automata(model: Mapping[str, Any], failed: Any, settings: Mapping[str, Source]) -> Reading:
    """`failed` is an expression in JANI's form."""
    constants = [constant["name"] for constant in model.get("constants", ())]
    for name in settings:
        if name not in (*constants, "eps", "ε"):
            raise unknown("constant", name, constants)
    # In a DTMC it matters which guards exclude each other, and that depends on the whole constants.
    whole = (own["name"] for own in model.get("constants", ()) if base_type(own) == "int")
    inlined = frozenset(whole if model["type"] == "dtmc" else ())
    while True:
        terms = Terms(model, settings, inlined)
        try:
            definition = _definition(model, failed, terms)
        except EpsIsNeededError:
            inlined |= {"eps"}
            continue
        except RecursionError:
            raise LimitError("an expression in it is nested too deeply") from None
        if terms.consumed <= inlined:
            break
        inlined |= terms.consumed
    notes = ["The constant eps is taken as ε."] if terms.has_eps else []
    return Reading(
        definition, tuple(notes), {name: value for name, value in settings.items() if name not in constants}
    )


def _definition(model: Mapping[str, Any], failed: Any, terms: Terms) -> dict[str, Any]:
    variables, is_discrete = Variables(model, terms), model["type"] == "dtmc"
    commands = list(_composed(model["system"].get("syncs"), variables.instances, terms, is_discrete))
    rules = _rules(_chosen_uniformly(commands) if is_discrete else commands)
    visible = {name: meaning for own in variables.instances for name, meaning in own.meanings.items()}
    visible |= {
        f"{own.name}_{name}": meaning for own in variables.instances for name, meaning in own.meanings.items()
    }
    condition = written(terms.exact(failed, visible | variables.meanings))
    definition = {
        "kind": "rules",
        "time": "discrete" if is_discrete else None,
        "eps": terms.eps and number_text(terms.eps),
        "parameters": terms.parameters or None,
        "failed": condition,
        "variables": variables.entries,
        "rules": rules,
    }
    return {key: value for key, value in definition.items() if value is not None}


def _composed(
    syncs: Sequence[Mapping[str, Any]] | None, instances: Sequence[Instance], terms: Terms, is_discrete: bool
) -> Iterator[_Command]:
    by_action: list[dict[str | None, list[_Command]]] = []
    for instance in instances:
        terms.add_functions(instance.automaton)
        by_action.append({})
        for number, edge in enumerate(instance.automaton["edges"], 1):
            with located(f"{quoted(instance.name)}, command {number}"):
                command = _command(f"{instance.name} {number}", edge, instance, terms, is_discrete)
            # An automaton that runs alone needs no partner for its actions.
            action = edge.get("action") if syncs or len(instances) > 1 else None
            if command.guard != FALSE and not is_empty(command.box):
                by_action[-1].setdefault(action, []).append(command)
        yield from by_action[-1].get(None, ())
    room = MOST_RULES
    for sync in syncs or ():
        actions = [
            (own, action) for own, action in zip(by_action, sync["synchronise"], strict=True) if action
        ]
        joint = [_Command(sync.get("result") or actions[0][1], TRUE, {}, [(TRUE, {})])]
        for own, action in actions:
            sizes = (
                sum(len(command.branches) for command in group) for group in (joint, own.get(action, ()))
            )
            _check_rules(next(sizes) * next(sizes), 10 * room)
            pairs = ((first, second) for first in joint for second in own.get(action, ()))
            joint = [_together(*pair) for pair in pairs if not is_empty(meet(pair[0].box, pair[1].box))]
        room -= sum(len(command.branches) for command in joint)
        _check_rules(0, room)
        yield from joint


def _check_rules(count: int, most: int = MOST_RULES) -> None:
    if count > most:
        raise LimitError(f"its commands combine into more than {MOST_RULES:,} rules, which is the limit")


def _command(
    name: str, edge: Mapping[str, Any], instance: Instance, terms: Terms, is_discrete: bool
) -> _Command:
    def part(owner: Mapping[str, Any], key: str) -> Any:
        return owner[key]["exp"] if key in owner else 1

    guard = all_of([instance.is_at(edge["location"]), terms.exact(part(edge, "guard"), instance.meanings)])
    rate, branches = terms.node(part(edge, "rate"), instance.meanings), []
    for destination in edge["destinations"]:
        updates: dict[str, Node] = {}
        if instance.location and destination["location"] != edge["location"]:
            updates[instance.location] = Number(instance.locations[destination["location"]])
        for assignment in (*edge.get("assignments", ()), *destination.get("assignments", ())):
            if not isinstance(assignment["ref"], str) or assignment.get("index"):
                raise InputError("assignments to arrays, and those with an index, are not supported")
            if assignment["ref"] in instance.targets:  # The others are transient, and only give rewards.
                updates[instance.targets[assignment["ref"]]] = terms.exact(
                    assignment["value"], instance.meanings
                )
        branches.append(
            (times(rate, terms.node(part(destination, "probability"), instance.meanings)), updates)
        )
    if is_discrete:
        _check_distribution([weight for weight, _ in branches], terms)
    return _Command(name, guard, box_of(guard), branches)


def _check_distribution(probabilities: Sequence[Node], terms: Terms) -> None:
    total = None
    with suppress(LimitError):
        total = terms.rational(sum_of(probabilities))
    if total is not None and abs(total - 1) > _ROUNDING:
        raise InputError(f"its probabilities add up to {quoted(number_text(total))}, not 1")


def _together(first: _Command, second: _Command) -> _Command:
    branches = []
    for rate, updates in first.branches:
        for other_rate, others in second.branches:
            if shared := updates.keys() & others.keys():
                raise InputError(
                    f"two commands that synchronise on {quoted(first.name)} both set {quoted(min(shared))}"
                )
            branches.append((times(rate, other_rate), updates | others))
    return _Command(first.name, all_of([first.guard, second.guard]), meet(first.box, second.box), branches)


def _chosen_uniformly(commands: Sequence[_Command]) -> Iterator[_Command]:
    for command, others in zip(commands, rivals([command.box for command in commands]), strict=True):
        enabled = sum_of([Number(1), *(commands[other].guard for other in others)])
        shared = [
            (Operation("/", (weight, enabled)) if others else weight, new) for weight, new in command.branches
        ]
        yield command._replace(branches=shared)


def _rules(commands: Iterable[_Command]) -> list[dict[str, Any]]:
    rules: list[dict[str, Any]] = []
    uses: Counter[str] = Counter()
    for command in commands:
        when = {} if command.guard == TRUE else {"when": written(command.guard)}
        for rate, updates in command.branches:
            if updates and rate != Number(0):
                uses[command.name] += 1
                name = command.name if uses[command.name] == 1 else f"{command.name}.{uses[command.name]}"
                changes = {variable: whole_or_text(value) for variable, value in updates.items()}
                rules.append({"name": name, **when, "rate": written(rate), "set": changes})
        _check_rules(len(rules))
    return rules
