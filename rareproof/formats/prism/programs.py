"""The declarations of a PRISM program, as they are written. Rewards are passed over."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from asymptotics.errors import quoted
from rareproof.formats.prism.expressions import parse_expression, simplified
from rareproof.formats.prism.tokens import Tokens

_TYPES = {"probabilistic": "dtmc", "stochastic": "ctmc", "nondeterministic": "mdp"} | {
    kind: kind for kind in ("dtmc", "ctmc", "mdp", "ctmdp", "ma", "pomdp", "pta", "popta", "smg", "lts")
}
_CONSTANT_TYPES = {"int": "int", "double": "real", "bool": "bool"}


class Definition(NamedTuple):
    """A constant, a formula, a label or a variable. Its value, or its initial value, may be None."""

    place: str
    name: str
    value: Any
    type: str = ""
    bounds: tuple[Any, ...] = ()


class GuardedCommand(NamedTuple):
    place: str
    action: str | None
    guard: Any
    #: Each with its rate or probability, and its assignments.
    branches: list[tuple[Any, list[tuple[str, Any]]]]


class Module(NamedTuple):
    place: str
    name: str
    variables: list[Definition]
    commands: list[GuardedCommand]
    #: For a copy of another module: that one, and the new names.
    base: str | None
    renaming: dict[str, str]


@dataclass
class PrismProgram:
    type: str | None = None
    constants: list[Definition] = field(default_factory=list)
    formulas: list[Definition] = field(default_factory=list)
    labels: list[Definition] = field(default_factory=list)
    globals: list[Definition] = field(default_factory=list)
    modules: list[Module] = field(default_factory=list)
    initial: Definition | None = None


def parse_program(text: str) -> PrismProgram:
    """It stops at a type that is no Markov chain, since those have declarations of their own."""
    tokens, program = Tokens(text), PrismProgram()
    while tokens.peek().kind != "end" and program.type in (None, "ctmc", "dtmc"):
        _declaration(tokens, program)
    return program


def _declaration(tokens: Tokens, program: PrismProgram) -> None:
    place, word = tokens.place, tokens.peek().text
    if word in _TYPES:
        if program.type is not None:
            raise tokens.error("the type of the model is given twice")
        program.type = _TYPES[tokens.take().text]
    elif tokens.accept("const", "rate", "prob"):
        stated = tokens.accept(*_CONSTANT_TYPES) if word == "const" else "double"
        name, value = tokens.name(), parse_expression(tokens) if tokens.accept("=") else None
        tokens.expect(";")
        program.constants.append(Definition(place, name, value, _CONSTANT_TYPES[stated or "int"]))
    elif tokens.accept("formula"):
        program.formulas.append(Definition(place, tokens.name(), _value(tokens)))
    elif tokens.accept("label"):
        name = tokens.take().text if tokens.peek().kind == "label" else f'"{tokens.name("a quoted name")}"'
        program.labels.append(Definition(place, name, _value(tokens)))
    elif tokens.accept("global"):
        program.globals.append(_variable(tokens))
    elif tokens.accept("module"):
        program.modules.append(_module(tokens, place))
    elif word == "init":
        if program.initial is not None:
            raise tokens.error('"init ... endinit" is given twice')
        program.initial = Definition(place, tokens.take().text, parse_expression(tokens))
        tokens.expect("endinit")
    elif tokens.accept("rewards"):
        ends = ("endrewards", "endmodule", "rewards")
        while tokens.peek().kind != "end" and tokens.peek().text not in ends:
            tokens.take()
        tokens.expect("endrewards")
    elif word == "system":
        raise tokens.error(
            '"system ... endsystem" is not supported; modules must synchronise on the actions they share'
        )
    else:
        raise tokens.expected("a model type, const, formula, label, global, module, init or rewards")


def _value(tokens: Tokens) -> Any:
    tokens.expect("=")
    value = parse_expression(tokens)
    tokens.expect(";")
    return value


def _variable(tokens: Tokens) -> Definition:
    place, name = tokens.place, tokens.name('a variable, a command or "endmodule"')
    tokens.expect(":")
    kind, bounds = tokens.accept("bool", "int"), []
    if kind is None:
        if not tokens.accept("["):
            raise tokens.expected("a range such as [0..2], bool or int")
        for end in ("..", "]"):
            bounds.append(parse_expression(tokens))
            tokens.expect(end)
    start = parse_expression(tokens) if tokens.accept("init") else None
    tokens.expect(";")
    return Definition(place, name, start, kind or "int", tuple(bounds))


def _module(tokens: Tokens, place: str) -> Module:
    module = Module(place, tokens.name(), [], [], None, {})
    if tokens.accept("="):
        module = module._replace(base=tokens.name())
        tokens.expect("[")
        while not module.renaming or tokens.accept(","):
            if (old := tokens.name()) in module.renaming:
                raise tokens.error(f"{quoted(old)} is renamed twice")
            tokens.expect("=")
            module.renaming[old] = tokens.name()
        tokens.expect("]")
        tokens.expect("endmodule")
        return module
    while not tokens.accept("endmodule"):
        if tokens.peek().text in ("[", "<"):
            module.commands.append(_command(tokens))
        else:
            module.variables.append(_variable(tokens))
    return module


def _command(tokens: Tokens) -> GuardedCommand:
    """Storm may write the brackets of a timed command as ``<>``."""
    place, closing = tokens.place, "]" if tokens.take().text == "[" else ">"
    action = tokens.name() if tokens.peek().kind == "name" else None
    tokens.expect(closing)
    command = GuardedCommand(place, action, simplified(parse_expression(tokens)), [])
    tokens.expect("->")
    while not command.branches or tokens.accept("+"):
        weight = 1
        ahead = [tokens.peek(at).text for at in range(3)]
        if ahead[::2] != ["(", "'"] and ahead[:2] not in (["true", ";"], ["true", "+"]):
            weight = simplified(parse_expression(tokens))
            tokens.expect(":")
        command.branches.append((weight, [] if tokens.accept("true") else _assignments(tokens)))
    tokens.expect(";")
    return command


def _assignments(tokens: Tokens) -> list[tuple[str, Any]]:
    assignments: list[tuple[str, Any]] = []
    while not assignments or tokens.accept("&"):
        tokens.expect("(")
        name = tokens.name("a variable")
        tokens.expect("'")
        tokens.expect("=")
        assignments.append((name, simplified(parse_expression(tokens))))
        tokens.expect(")")
    return assignments
