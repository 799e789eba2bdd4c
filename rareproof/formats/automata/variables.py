"""The variables of a network of automata, and its one initial state."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import islice, product
from math import inf
from typing import Any

from asymptotics.errors import InputError, LimitError, quoted
from asymptotics.expressions.conversion import expression
from asymptotics.expressions.evaluation import Scope
from asymptotics.expressions.syntax import Expression, Name, Node, Number
from asymptotics.models.guards import box_of, meet
from rareproof.formats.automata.logic import all_of, equals
from rareproof.formats.automata.operators import base_type
from rareproof.formats.automata.terms import Meanings, Terms
from rareproof.formats.expression_text import written

_MOST_CANDIDATES = 100_000


def whole_or_text(node: Node) -> int | str:
    return int(node.value) if isinstance(node, Number) and node.value.denominator == 1 else written(node)


class Instance:
    """One automaton of the system, with the names that it can see."""

    def __init__(self, automaton: Mapping[str, Any], shared: Variables) -> None:
        self.automaton = automaton
        self.name: str = automaton["name"]
        self.meanings = dict(shared.meanings)
        #: Our name for each variable that it can set.
        self.targets = dict(shared.targets)
        self.locations = {location["name"]: at for at, location in enumerate(automaton["locations"])}
        #: The variable that holds its location, if it has several.
        self.location: str | None = None

    def is_at(self, location: str) -> Node:
        return equals(self.location, self.locations[location]) if self.location else Number(1)


class Variables:
    def __init__(self, model: Mapping[str, Any], terms: Terms) -> None:
        self._terms = terms
        #: The entries of ``variables`` in a model file.
        self.entries: list[dict[str, Any]] = []
        self.meanings: Meanings = terms.with_functions(model, {})
        self.targets: dict[str, str] = {}
        for declaration in model.get("variables", ()):
            self._declare(declaration, self, declaration["name"])
        automata = {automaton["name"]: automaton for automaton in model["automata"]}
        self.instances: list[Instance] = []
        for element in model["system"]["elements"]:
            if element.get("input-enable"):
                raise InputError('"input-enable" is not supported')
            self.instances.append(self._instance(automata[element["automaton"]]))
        owners: list[tuple[Any, Any]] = [(model, self), *((own.automaton, own) for own in self.instances)]
        restrictions = [
            terms.exact(data.get("restrict-initial", {}).get("exp", True), o.meanings) for data, o in owners
        ]
        self._settle_initial_state(all_of(restrictions))

    def _instance(self, automaton: Mapping[str, Any]) -> Instance:
        instance = Instance(automaton, self)
        self._terms.with_functions(automaton, instance.meanings)
        if len(automaton["initial-locations"]) != 1:
            raise InputError(
                f"it has several initial states: {quoted(instance.name)} has several initial locations"
            )
        if len(instance.locations) > 1:
            instance.location = self._terms.new_name(f"{instance.name}_location")
            self._terms.ranges[instance.location] = range(len(instance.locations))
            start = instance.locations[automaton["initial-locations"][0]]
            self.entries.append(
                {"name": instance.location, "initial": start, "min": 0, "max": len(instance.locations) - 1}
            )
        for declaration in automaton.get("variables", ()):
            name = declaration["name"]
            self._declare(
                declaration, instance, f"{instance.name}_{name}" if name in self._terms.ranges else name
            )
        return instance

    def _declare(self, declaration: Mapping[str, Any], owner: Variables | Instance, wanted: str) -> None:
        name, kind = declaration["name"], base_type(declaration)
        # Bounds and initial values see constants and functions, and no variable that hides a constant.
        fixed = {key: meaning for key, meaning in owner.meanings.items() if not isinstance(key, str)}
        if declaration.get("transient"):
            owner.targets.pop(name, None)
            owner.meanings[name] = partial(self._transient, declaration, owner, fixed)
            return
        if kind not in ("bool", "int"):
            raise InputError(
                f"the variable {quoted(name)} has the type {quoted(kind)}; only bool and int are supported"
            )
        bounds = declaration["type"] if isinstance(declaration["type"], Mapping) else {}
        given = {
            "initial": declaration.get("initial-value"),
            "min": bounds.get("lower-bound"),
            "max": bounds.get("upper-bound"),
        }
        given |= {"min": 0, "max": 1} if kind == "bool" else {}
        nodes = {key: self._terms.exact(source, fixed) for key, source in given.items() if source is not None}
        own = owner.targets[name] = self._terms.new_name(wanted)
        low, high = (self._terms.rational(nodes[key]) if key in nodes else None for key in ("min", "max"))
        if low is not None and high is not None and low > high:
            raise InputError(f"the variable {quoted(name)} has the empty range from {low} to {high}")
        self._terms.ranges[own] = None if low is None or high is None else range(int(low), int(high) + 1)
        if kind == "bool":
            self._terms.booleans.add(own)
        self._terms.bounds[own] = [node for key, node in nodes.items() if key != "initial"]
        self.entries.append(
            {"name": own, "initial": None} | {key: whole_or_text(node) for key, node in nodes.items()}
        )
        reading: Node = equals(own, 1) if kind == "bool" else Name(own)
        owner.meanings[name] = lambda: reading

    def _transient(
        self, declaration: Mapping[str, Any], owner: Variables | Instance, fixed: Meanings
    ) -> Node:
        """It has its initial value except in the locations that give it another."""
        name, value = declaration["name"], self._terms.node(declaration["initial-value"], fixed)
        for instance in self.instances if owner is self else [owner]:
            assert isinstance(instance, Instance)
            if owner is self and instance.meanings[name] is not self.meanings[name]:
                continue  # It has a variable of its own by that name.
            for location in instance.automaton["locations"]:
                for assignment in location.get("transient-values", ()):
                    if assignment["ref"] == name:
                        own = self._terms.node(assignment["value"], instance.meanings)
                        value = self._terms.choice(instance.is_at(location["name"]), own, value)
        return value

    def _settle_initial_state(self, restriction: Node) -> None:
        if restriction == Number(1) and all(entry["initial"] is not None for entry in self.entries):
            return
        self._terms.consume(restriction)
        names = [entry["name"] for entry in self.entries]
        holds = Scope(self._terms.values, names).condition(Expression(restriction, written(restriction)))
        candidates = product(*self._candidates(restriction))
        found = list(islice(filter(holds, islice(candidates, _MOST_CANDIDATES)), 2))
        if len(found) > 1:
            differing = next(name for name, a, b in zip(names, *found, strict=True) if a != b)
            raise InputError(f"it has several initial states; give {quoted(differing)} one initial value")
        if next(candidates, None) is not None:
            raise LimitError("its initial state is too hard to find; give each variable an initial value")
        if not found:
            raise InputError("no state satisfies its initial condition")
        for entry, value in zip(self.entries, found[0], strict=True):
            entry["initial"] = value if entry["initial"] is None else entry["initial"]

    def _candidates(self, restriction: Node) -> Iterator[Sequence[int]]:
        box = meet(self._terms.box, box_of(restriction))
        for entry in self.entries:
            low, high = box[entry["name"]]
            if entry["initial"] is not None:
                low = high = int(self._terms.rational(expression(entry["initial"]).tree) or 0)
            if high - low == inf:
                raise InputError(
                    f"it has several initial states: {quoted(entry['name'])} has no initial value"
                )
            yield range(int(low), min(int(high), int(low) + _MOST_CANDIDATES) + 1)
