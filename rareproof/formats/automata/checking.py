"""That every name in a network is declared where it is used, and that conditions and numbers are kept apart.

A real may stand for a whole number, because its value is checked wherever it is used as one.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from asymptotics.errors import InputError, LimitError, located, quoted, unknown
from rareproof.formats.automata.operators import SIGNATURES, base_type, parts_of

#: The labels that every model has, unless it defines them: no command is enabled, and the initial state.
DEADLOCK, INITIAL = ("label", "deadlock"), ("label", "init")
_NONDETERMINISTIC = ("mdp", "ctmdp", "ma", "pomdp", "smg", "pta", "popta", "lts", "ta", "sta")
Declarations = Sequence[Mapping[str, Any]]


@contextmanager
def not_too_deep() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise LimitError("an expression in it is nested too deeply") from None


def check_type(kind: object) -> None:
    if kind in _NONDETERMINISTIC:
        raise InputError(
            f"it is of type {kind}, which has nondeterminism, so it has no one probability of failure; "
            "only a ctmc or a dtmc is supported"
        )
    if kind not in ("ctmc", "dtmc"):
        raise InputError(f"it is of type {quoted(kind)}; only a ctmc or a dtmc is supported")


def place_of(part: Mapping[str, Any], otherwise: str) -> str:
    return str(part.get("place") or otherwise)


def edge_place(automaton: Mapping[str, Any], number: int) -> str:
    return place_of(automaton["edges"][number - 1], f"{quoted(automaton['name'])}, edge {number}")


class Types:
    """The types of the names and functions that can be seen from one place."""

    def __init__(self, names: Mapping[str, str], functions: Mapping[str, Mapping[str, Any]]) -> None:
        self.names, self.functions = names, functions
        self._known: dict[int, str] = {}  # An expanded formula is one object, however often it is used.

    def within(self, declarations: Declarations, functions: Declarations = ()) -> Types:
        own = {name: base_type(each) for name, each in by_name(declarations, "name").items()}
        return Types({**self.names, **own}, {**self.functions, **by_name(functions, "function")})

    def require(self, source: Any, wanted: str, what: str) -> str:
        found = self.of(source)
        if (found == "bool") != (wanted == "bool"):
            kinds = ("a condition", "a number") if wanted == "bool" else ("a number", "a condition")
            raise InputError(f"{what} must be {kinds[0]}, not {kinds[1]}")
        return found

    def of(self, source: Any) -> str:
        if isinstance(source, int | Decimal):
            return "bool" if isinstance(source, bool) else "int" if isinstance(source, int) else "real"
        if isinstance(source, str):
            if source not in self.names:
                raise unknown("name", source.strip('"'), self.names)
            return self.names[source]
        if not isinstance(source, Mapping) or not source.keys() & {"op", "constant", "ref"}:
            raise InputError(f"{quoted(source)} is not an expression")
        if "op" not in source:
            return str(source.get("type", "real"))
        if id(source) not in self._known:
            self._known[id(source)] = self._call(source) if source["op"] == "call" else self._result(source)
        return self._known[id(source)]

    def _call(self, source: Mapping[str, Any]) -> str:
        name = source["function"]
        if name not in self.functions:
            raise unknown("function", name, self.functions)
        parameters = self.functions[name]["parameters"]
        if len(parameters) != len(source["args"]):
            raise InputError(f"{quoted(name)} takes {len(parameters)} arguments, not {len(source['args'])}")
        for parameter, argument in zip(parameters, source["args"], strict=True):
            self.require(argument, base_type(parameter), f"the argument {quoted(parameter['name'])}")
        return base_type(self.functions[name])

    def _result(self, source: Mapping[str, Any]) -> str:
        symbol, *operands = parts_of(source)
        if symbol == "ite" and len(operands) == 3:
            self.require(operands.pop(0), "bool", "what a choice depends on")
            takes, count, gives = "same", 2, "widest"
        elif symbol in SIGNATURES:
            takes, fixed, gives = SIGNATURES[symbol]
            count = fixed or (len(operands) if "args" in source else 1 + ("exp" not in source))
        else:
            raise InputError(f"the operator {quoted(symbol)} is not supported, or lacks an operand")
        if len(operands) != count:
            raise InputError(f"the operator {quoted(symbol)} takes {count} operands, not {len(operands)}")
        what = "the second branch of a choice" if symbol == "ite" else f"an operand of {quoted(symbol)}"
        wanted = self.of(operands[0]) if takes == "same" else takes
        found = {self.require(each, wanted, what) for each in operands}
        return gives if gives != "widest" else "real" if "real" in found else found.pop()


def by_name(declarations: Declarations, what: str) -> dict[str, Mapping[str, Any]]:
    found: dict[str, Mapping[str, Any]] = {}
    for own in declarations:
        if not isinstance(own["name"], str):
            raise InputError(f"a name must be text, not {quoted(own['name'])}")
        if own["name"] in found:
            with located(own.get("place")):
                raise InputError(f"the {what} {quoted(own['name'])} is declared twice")
        found[own["name"]] = own
    return found


def check_network(model: Mapping[str, Any]) -> list[str]:
    """Returns notes on what is wrong but has one plain reading."""
    constants, variables = model.get("constants", ()), model.get("variables", ())
    fixed = Types({}, {}).within(constants, model.get("functions", ()))
    for own in constants:
        with located(place_of(own, f"the constant {quoted(own['name'])}")):
            if "value" in own:
                fixed.require(own["value"], base_type(own), f"the value of {quoted(own['name'])}")
    shared = fixed.within([*constants, *variables])
    for own in model.get("formulas", ()):
        with located(own["place"]):
            kind = "bool" if own["name"].startswith('"') else shared.of(own["value"])
            shared.require(own["value"], kind, "a label")
    notes = list(_check_declarations(model, fixed, shared))
    for name, automaton in by_name(model["automata"], "automaton").items():
        own_variables, functions = automaton.get("variables", ()), automaton.get("functions", ())
        with located(quoted(name)):
            types = shared.within(own_variables, functions)
            notes += _check_declarations(automaton, fixed.within((), functions), types)
            settable = {own["name"]: own for own in (*variables, *own_variables)}
            locations = _check_locations(automaton, types, settable)
        for number, edge in enumerate(automaton["edges"], 1):
            with located(edge_place(automaton, number)):
                _check_edge(edge, types, settable, locations)
    return notes


def _check_declarations(owner: Mapping[str, Any], fixed: Types, types: Types) -> Iterator[str]:
    for own in owner.get("variables", ()):
        with located(place_of(own, f"the variable {quoted(own['name'])}")):
            for key in ("lower-bound", "upper-bound"):
                if isinstance(own["type"], Mapping) and key in own["type"]:
                    fixed.require(own["type"][key], "real", "a bound")
            if own.get("transient") or "initial-value" in own:
                fixed.require(own["initial-value"], base_type(own), "the initial value")
    for own in owner.get("functions", ()):
        with located(f"the function {quoted(own['name'])}"):
            found = types.within(own["parameters"]).require(own["body"], base_type(own), "its body")
        if (found, base_type(own)) == ("real", "int"):
            yield f"The function {quoted(own['name'])} is declared int, but is real and is not rounded."
    if "restrict-initial" in owner:
        with located(place_of(owner["restrict-initial"], "restrict-initial")):
            types.require(owner["restrict-initial"]["exp"], "bool", "the initial condition")


def _check_locations(
    automaton: Mapping[str, Any], types: Types, settable: Mapping[str, Mapping[str, Any]]
) -> Mapping[str, Any]:
    locations = by_name(automaton["locations"], "location")
    for name in automaton["initial-locations"]:
        if name not in locations:
            raise unknown("location", name, locations)
    transient = {name: own for name, own in settable.items() if own.get("transient")}
    for name, location in locations.items():
        with located(f"the location {quoted(name)}"):
            if location.get("time-progress", {}).get("exp", True) is not True:
                raise InputError('"time-progress" has no meaning in a Markov chain')
            _check_assignments(location.get("transient-values", ()), types, transient, "transient variable")
    return locations


def _check_edge(
    edge: Mapping[str, Any], types: Types, settable: Mapping[str, Any], locations: Mapping[str, Any]
) -> None:
    if not edge["destinations"]:
        raise InputError("it has no destination")
    for part in (edge, *edge["destinations"]):
        if part["location"] not in locations:
            raise unknown("location", part["location"], locations)
        for key, wanted in (("guard", "bool"), ("rate", "real"), ("probability", "real")):
            if key in part:
                types.require(
                    part[key]["exp"], wanted, "a guard" if key == "guard" else "a rate or probability"
                )
    for destination in edge["destinations"]:
        assignments = (*edge.get("assignments", ()), *destination.get("assignments", ()))
        _check_assignments(assignments, types, settable, "variable")


def _check_assignments(
    assignments: Declarations, types: Types, settable: Mapping[str, Any], what: str
) -> None:
    seen = set()
    for assignment in assignments:
        name = assignment["ref"]
        if not isinstance(name, str) or assignment.get("index"):
            raise InputError("assignments to arrays, and those with an index, are not supported")
        if name not in settable:
            raise unknown(what, name, settable)
        if name in seen and not settable[name].get("transient"):
            raise InputError(f"it sets {quoted(name)} twice")
        seen.add(name)
        types.require(assignment["value"], types.names[name], f"the new value of {quoted(name)}")
