"""A network of automata, in JANI's form, as a rules model.

Edges that synchronise become one rule for each combination of their destinations, with the product of their
rates. In a DTMC, as in PRISM, one of the enabled combinations of edges is chosen uniformly.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from asymptotics.errors import InputError, LimitError, located, quoted, unknown
from asymptotics.expressions.conversion import Source, expression
from asymptotics.expressions.syntax import Name, Node, Number, Operation
from asymptotics.models.guards import Box, box_of, is_empty, meet
from asymptotics.models.steps import states_the_stay
from rareproof.formats.automata.checking import DEADLOCK, INITIAL, edge_place
from rareproof.formats.automata.distributions import add_up_to_one
from rareproof.formats.automata.logic import FALSE, TRUE, all_of, any_of, negation, sum_of, times
from rareproof.formats.automata.operators import AND, applied, base_type, parts_of
from rareproof.formats.automata.terms import EpsIsNeededError, Meanings, Terms
from rareproof.formats.automata.variables import Instance, Variables, whole_or_text
from rareproof.formats.expression_text import number_text, written
from rareproof.formats.reading import Reading, unused_settings

MOST_RULES = 20_000
_MOST_PAIRS = 2_000_000


class _Command(NamedTuple):
    name: str
    guard: Node
    box: Box
    #: Each with its rate or probability, and the new values of variables.
    branches: list[tuple[Node, dict[str, Node]]]
    #: In a DTMC, its place if only the states that are reached can show that its probabilities add up to 1.
    doubt: str = ""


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
            definition, has_whole_rows = _definition(model, failed, terms)
        except EpsIsNeededError:
            inlined |= {"eps"}
            continue
        if terms.consumed <= inlined:
            break
        inlined |= terms.consumed
    notes = ["The constant eps is taken as ε."] if terms.has_eps else []
    notes += [*terms.notes, *unused_settings(n for n in settings if n in constants and n not in terms.known)]
    left = {name: value for name, value in settings.items() if name not in constants}
    return Reading(definition, tuple(notes), left, has_whole_rows)


def _definition(model: Mapping[str, Any], failed: Any, terms: Terms) -> tuple[dict[str, Any], bool]:
    """The keys of a model file, and whether every command's probabilities are known to add up to 1."""
    variables, is_discrete = Variables(model, terms), model["type"] == "dtmc"
    commands = list(_composed(model["system"].get("syncs"), variables.instances, terms, is_discrete))
    rules = _rules(
        _with_stays(list(_chosen_uniformly(commands)), terms) if is_discrete else _moving(commands)
    )
    visible: Meanings = {
        (at, name): meaning
        for at, own in enumerate(variables.instances)
        for name, meaning in own.meanings.items()
    }
    visible[DEADLOCK] = lambda: negation(any_of(command.guard for command in commands))
    visible[INITIAL] = lambda: all_of(
        Operation("==", (Name(own["name"]), expression(own["initial"]).tree)) for own in variables.entries
    )
    with located("--failed"):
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
    stated = {key: value for key, value in definition.items() if value is not None}
    return stated, not any(command.doubt for command in commands)


def _composed(
    syncs: Sequence[Mapping[str, Any]] | None, instances: Sequence[Instance], terms: Terms, is_discrete: bool
) -> Iterator[_Command]:
    by_action: list[dict[str | None, list[_Command]]] = []
    for instance in instances:
        by_action.append({})
        for number, edge in enumerate(instance.automaton["edges"], 1):
            with located(place := edge_place(instance.automaton, number)):
                command = _command(f"{instance.name} {number}", place, edge, instance, terms, is_discrete)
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
    name: str, place: str, edge: Mapping[str, Any], instance: Instance, terms: Terms, is_discrete: bool
) -> _Command:
    edge = _without_test_of_rate(edge, instance, terms)
    guard = all_of([instance.is_at(edge["location"]), terms.exact(_part(edge, "guard"), instance.meanings)])
    with terms.given(guard):
        rate, branches = terms.node(_part(edge, "rate"), instance.meanings), []
        for destination in edge["destinations"]:
            updates: dict[str, Node] = {}
            if instance.location and destination["location"] != edge["location"]:
                updates[instance.location] = Number(instance.locations[destination["location"]])
            for own in (*edge.get("assignments", ()), *destination.get("assignments", ())):
                if own["ref"] in instance.targets:  # The others are transient, and only give rewards.
                    updates[instance.targets[own["ref"]]] = terms.exact(own["value"], instance.meanings)
            branches.append((terms.node(_part(destination, "probability"), instance.meanings), updates))
    shares = [share for share, _ in branches]
    is_in_doubt = is_discrete and guard != FALSE and not add_up_to_one(shares, guard, terms)
    if "rate" in edge and not any(map(terms.varies, shares)) and not terms.is_zero(rate):
        add_up_to_one(shares, guard, terms)
    weighted = [(times(rate, share), updates) for share, updates in branches]
    return _Command(name, guard, box_of(guard), weighted, place if is_in_doubt else "")


def _part(owner: Mapping[str, Any], key: str) -> Any:
    return owner[key]["exp"] if key in owner else 1


def _without_test_of_rate(edge: Mapping[str, Any], instance: Instance, terms: Terms) -> Mapping[str, Any]:
    """PRISM allows no enabled command of rate 0, hence ``guard & r > 0 -> r``. Our guards have no ε."""
    destination, *others = edge["destinations"]
    rate = _part(destination, "probability")
    match parts_of(_part(edge, "guard")):
        case [symbol, *rest, last] if symbol == AND and parts_of(last) == [">", rate, 0] and not others:
            if "rate" not in edge and terms.has_eps_in(terms.node(rate, instance.meanings)):
                clipped = {**destination, "probability": {"exp": applied("max", rate, 0)}}
                return {**edge, "guard": {"exp": applied(AND, *rest)}, "destinations": [clipped]}
    return edge


def _together(first: _Command, second: _Command) -> _Command:
    branches = []
    for rate, updates in first.branches:
        for other_rate, others in second.branches:
            if shared := updates.keys() & others.keys():
                raise InputError(
                    f"two commands that synchronise on {quoted(first.name)} both set {quoted(min(shared))}"
                )
            branches.append((times(rate, other_rate), updates | others))
    guard, box = all_of([first.guard, second.guard]), meet(first.box, second.box)
    return _Command(first.name, guard, box, branches, " or ".join(filter(None, (first.doubt, second.doubt))))


def _chosen_uniformly(commands: Sequence[_Command]) -> Iterator[_Command]:
    for command, others in zip(commands, _rivals([command.box for command in commands]), strict=True):
        enabled = sum_of([Number(1), *(commands[other].guard for other in others)])
        shared = [
            (Operation("/", (weight, enabled)) if others else weight, new) for weight, new in command.branches
        ]
        yield command._replace(branches=shared)


def _rivals(boxes: Sequence[Box]) -> Iterator[list[int]]:
    """For each box, the others that it meets. Boxes are sorted by the variable that most of them pin."""
    pinned = Counter(name for box in boxes for name, (low, high) in box.items() if low == high)
    pivot = max(pinned, key=pinned.__getitem__, default="")
    keys = [box[pivot][0] if pivot in box and box[pivot][0] == box[pivot][1] else None for box in boxes]
    alike: dict[float | None, list[int]] = {None: []}
    for at, key in enumerate(keys):
        alike.setdefault(key, []).append(at)
    if sum(len(group) ** 2 for group in alike.values()) + 2 * len(alike[None]) * len(boxes) > _MOST_PAIRS:
        raise LimitError("it has too many commands that may be enabled together")
    for at, key in enumerate(keys):
        others = range(len(boxes)) if key is None else alike[key] + alike[None]
        yield [other for other in others if other != at and not is_empty(meet(boxes[at], boxes[other]))]


def _moving(commands: Iterable[_Command]) -> Iterator[_Command]:
    for command in commands:
        yield command._replace(branches=[own for own in command.branches if own[1] and own[0] != Number(0)])


def _with_stays(commands: Sequence[_Command], terms: Terms) -> Iterator[_Command]:
    """Rules that state the chance of staying make the model check that a state's probabilities add up to 1.

    A command in doubt gets such a rule for that purpose. Wherever there is one, all the branches that set
    nothing are kept, since the sum needs them; elsewhere they are left out.
    """
    has_stays, box = any(not new for own in commands for _, new in own.branches), terms.box
    checked = [
        own.box
        for own in commands
        if own.doubt
        or (
            has_stays
            and any(
                new and states_the_stay(own.guard, rate, new, box, terms.values) for rate, new in own.branches
            )
        )
    ]
    yield from _moving(commands)
    for own in commands:
        if own.doubt:
            yield own._replace(name=f"the command at {own.doubt}", branches=[(Number(0), {})])
        stays = [branch for branch in own.branches if not branch[1]]
        if stays and not all(is_empty(meet(own.box, other)) for other in checked):
            yield own._replace(name=f"{own.name} stays", branches=stays)


def _rules(commands: Iterable[_Command]) -> list[dict[str, Any]]:
    rules: list[dict[str, Any]] = []
    uses: Counter[str] = Counter()
    for command in commands:
        when = {} if command.guard == TRUE or not command.branches else {"when": written(command.guard)}
        for rate, updates in command.branches:
            uses[command.name] += 1
            name = command.name if uses[command.name] == 1 else f"{command.name}.{uses[command.name]}"
            changes = {variable: whole_or_text(value) for variable, value in updates.items()}
            rules.append({"name": name, **when, "rate": written(rate), "set": changes})
        _check_rules(len(rules))
    return rules
