"""A PRISM program as a network of automata, one for each module.

As in PRISM, formulas are expanded before a module is copied, so renaming reaches into them.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from asymptotics.errors import InputError, located, quoted, unknown
from rareproof.formats.automata.checking import check_network, check_type, not_too_deep
from rareproof.formats.automata.composition import read_automata
from rareproof.formats.prism.expressions import expanded
from rareproof.formats.prism.failure import failure_condition
from rareproof.formats.prism.programs import Definition, GuardedCommand, Module, PrismProgram, parse_program
from rareproof.formats.reading import Options, Reading


def read_prism(text: str, options: Options) -> Reading:
    options.only("a PRISM model", "failed")
    with not_too_deep():
        program = parse_program(text)
        if program.type is None:
            raise InputError('it does not state its type, so PRISM takes it for an mdp; add "ctmc" or "dtmc"')
        check_type(program.type)
        if not program.modules:
            raise InputError("it has no module")
        _check_distinct(program.modules, "module")
        _check_distinct(program.labels, "label")
        _check_distinct([*program.constants, *program.formulas], "name")
        plain = _Expansion({own.name: own for own in program.formulas}, [])
        model = _network(program, plain)
        check_network(model)
        meanings = {own["name"]: own["name"] for own in (*model["constants"], *model["variables"])}
        meanings |= {own["name"]: own["value"] for own in model["formulas"]}
        return read_automata(model, failure_condition(model, meanings, options), options.parameters)


def _check_distinct(declarations: Iterable[Definition | Module], what: str) -> None:
    seen: dict[str, str] = {}
    for own in declarations:
        if own.name in seen:
            name = quoted(own.name.strip('"'))
            raise InputError(f"{own.place}: the {what} {name} is already declared on {seen[own.name]}")
        seen[own.name] = own.place


class _Expansion:
    """Expressions with their formulas expanded, and then each renaming applied in turn."""

    def __init__(self, formulas: Mapping[str, Definition], renamings: Sequence[Mapping[str, str]]) -> None:
        self.formulas, self.renamings = formulas, renamings
        self._expanded: dict[str, Any] = {}

    def name(self, name: str) -> str:
        for renaming in self.renamings:
            name = renaming.get(name, name)
        return name

    def __call__(self, source: Any) -> Any:
        return expanded(source, self._meaning, self.name)

    def _meaning(self, name: str) -> Any:
        if name not in self.formulas:
            return self.name(name)
        if (other := self.name(name)) != name:
            return _Expansion(self.formulas, [])(other)
        if name not in self._expanded:
            self._expanded[name] = None
            self._expanded[name] = self(self.formulas[name].value)
        if self._expanded[name] is None:
            raise InputError(f"the formula {quoted(name)} is defined in terms of itself")
        return self._expanded[name]

    def definition(self, own: Definition) -> dict[str, Any]:
        with located(own.place):
            value = {} if own.value is None else {"value": self(own.value)}
        return {"place": own.place, "name": own.name, "type": own.type, **value}


def _network(program: PrismProgram, plain: _Expansion) -> dict[str, Any]:
    formulas = list(map(plain.definition, (*program.formulas, *program.labels)))
    shared = _variables(program.globals, plain, program)
    variables = list(shared)
    automata: list[dict[str, Any]] = []
    for module in program.modules:
        base, expansion = _original(module, program, plain)
        own = _variables(base.variables, expansion, program)
        writable = {each["name"] for each in (*shared, *own)}
        edges = [_edge(command, expansion, module, writable) for command in base.commands]
        if module.base:
            for part in (*own, *edges):
                part["place"] += f", as copied on {module.place}"
        variables += own
        automata.append(
            {"name": module.name, "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": edges}
        )
    _check_distinct(
        [*program.formulas, *(Definition(v["place"], v["name"], None) for v in variables)], "name"
    )
    alphabets = [{edge["action"] for edge in own["edges"]} - {None} for own in automata]
    syncs = [
        {"result": action, "synchronise": [action if action in own else None for own in alphabets]}
        for action in sorted(set().union(*alphabets))
    ]
    start = plain.definition(program.initial) if program.initial else {"value": True}
    return {
        "type": program.type,
        "constants": list(map(plain.definition, program.constants)),
        "formulas": formulas,
        "variables": variables,
        "restrict-initial": {"exp": start["value"], "place": start.get("place")},
        "automata": automata,
        "system": {"elements": [{"automaton": own["name"]} for own in automata], "syncs": syncs},
    }


def _original(module: Module, program: PrismProgram, plain: _Expansion) -> tuple[Module, _Expansion]:
    """The module that has the text of this one, and how to read that text."""
    modules, base = {own.name: own for own in program.modules}, module
    renamings: list[Mapping[str, str]] = []
    with located(module.place):
        while base.base is not None:
            if base.base not in modules:
                raise unknown("module", base.base, modules)
            if len(renamings) == len(modules):
                raise InputError(f"the module {quoted(module.name)} is a copy of itself")
            renamings.append(base.renaming)
            base = modules[base.base]
    return base, _Expansion(plain.formulas, renamings[::-1]) if renamings else plain


def _variables(
    declared: Sequence[Definition], expansion: _Expansion, program: PrismProgram
) -> list[dict[str, Any]]:
    """Booleans come first. The order is that of a state's name, and so of schemes and certificates."""
    variables: list[dict[str, Any]] = []
    for own in sorted(declared, key=lambda each: each.type != "bool"):
        with located(own.place):
            bounds = dict(zip(("lower-bound", "upper-bound"), map(expansion, own.bounds), strict=False))
            kind = {"kind": "bounded", "base": "int", **bounds} if bounds else own.type
            variables.append({"place": own.place, "name": expansion.name(own.name), "type": kind})
            if program.initial is None:
                default = False if own.type == "bool" else bounds.get("lower-bound", 0)
                variables[-1]["initial-value"] = default if own.value is None else expansion(own.value)
            elif own.value is not None:
                raise InputError('a variable may have no initial value beside "init ... endinit"')
    return variables


def _edge(
    command: GuardedCommand, expansion: _Expansion, module: Module, writable: set[str]
) -> dict[str, Any]:
    destinations = []
    with located(command.place):
        for weight, updates in command.branches:
            assignments = [{"ref": expansion.name(name), "value": expansion(new)} for name, new in updates]
            if foreign := {each["ref"] for each in assignments} - writable:
                raise InputError(
                    f"the module {quoted(module.name)} sets {quoted(min(foreign))}, which is neither its own "
                    "variable nor a global one"
                )
            destinations.append(
                {"location": "l", "probability": {"exp": expansion(weight)}, "assignments": assignments}
            )
        return {
            "place": command.place,
            "location": "l",
            "action": command.action and expansion.name(command.action),
            "guard": {"exp": expansion(command.guard)},
            "destinations": destinations,
        }
