"""A Markov model as a PRISM program with one module and the label "failed"."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from asymptotics.errors import InputError
from asymptotics.expressions.conversion import expression
from asymptotics.expressions.evaluation import COMPARISONS, plain
from asymptotics.expressions.syntax import Name, Node, Number, Operation, names
from asymptotics.models.chain import Chain
from asymptotics.models.rules import Rules
from rareproof.formats.expression_text import number_text

_KEYWORDS = frozenset(
    re.findall(
        r"\w+",
        "A C E F G I P R S U W X Pmax Pmin Rmax Rmin bool ceil clock const ctmc ctmdp double dtmc endinit "
        "endinvariant endmodule endobservables endplayer endrewards endsystem false filter floor formula "
        "func global init int invariant label log ma max mdp min mod module nondeterministic observable "
        "observables of player pomdp popta pow prob probabilistic pta rate rewards round smg stochastic "
        "system true model eps atLeastOneOf atMostOneOf exactlyOneOf",
    )
)
#: PRISM has no exponential function.
_E = "2.718281828459045235"


class _Text(NamedTuple):
    text: str
    type: Literal["bool", "int", "double"]


class _Command(NamedTuple):
    comment: str
    guard: str
    rate: str
    updates: str


def prism_text(model: Chain | Rules, definition: Mapping[str, Any], eps: Fraction | None) -> str:
    parameters = {
        name: expression(value).tree for name, value in (definition.get("parameters") or {}).items()
    }
    printer = _Printer(model, parameters)
    is_discrete = definition.get("time") == "discrete"
    if isinstance(model, Chain):
        variables, commands, failed = _chain(definition, printer)
    else:
        variables, commands, failed = _rules(model, printer)
    constants = [printer.constant(name, value) for name, value in parameters.items()]
    if printer.has_eps:
        constants.insert(0, "const double eps;" if eps is None else f"const double eps = {number_text(eps)};")
    body = [*variables, "", *(_one_step(commands) if is_discrete else map(_line, commands))]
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


def _line(command: _Command) -> str:
    comment = f" // {_comment(command.comment)}" if command.comment else ""
    return f"[] {command.guard} -> {command.rate} : {command.updates};{comment}"


def _one_step(commands: list[_Command]) -> Iterator[str]:
    """PRISM would choose among enabled commands uniformly, so those that may overlap are one command."""
    by_state: dict[str, list[_Command]] = {}
    if all(re.fullmatch(r"\w+=\d+", command.guard) and not command.comment for command in commands):
        for command in commands:
            by_state.setdefault(command.guard, []).append(command)
    else:
        by_state["true"] = [own._replace(rate=f"({own.guard} ? {own.rate} : 0)") for own in commands]
    for guard, branches in by_state.items():
        yield f"[] {guard} ->"
        yield from (f"  {branch.rate} : {branch.updates} +" for branch in branches)
        yield f"  (1 - {' - '.join(branch.rate for branch in branches)}) : true;"


def _chain(definition: Mapping[str, Any], printer: _Printer) -> tuple[list[str], list[_Command], str]:
    rows = [(str(source), str(target), rate) for source, target, rate, *_ in definition["transitions"]]
    states = dict.fromkeys([str(definition["initial"]), *(state for row in rows for state in row[:2])])
    numbers, name = {state: at for at, state in enumerate(states)}, printer.new_name("state")
    variables = [f"// {at}: {_comment(state)}" for state, at in numbers.items()]
    commands = [
        _Command(
            "",
            f"{name}={numbers[source]}",
            printer.number(expression(rate).tree).text,
            f"({name}'={numbers[target]})",
        )
        for source, target, rate in rows
        if source != target
    ]
    failed = " | ".join(f"{name}={numbers[str(state)]}" for state in definition["failed"]) or "false"
    return [*variables, f"{name} : [0..{len(states) - 1}] init 0;"], commands, failed


def _rules(model: Rules, printer: _Printer) -> tuple[list[str], list[_Command], str]:
    variables = []
    for variable in model.variables:
        low, high = variable.minimum, variable.maximum
        kind = "int" if low is None or high is None else f"[{low}..{high}]"
        variables.append(f"{printer.names[variable.name]} : {kind} init {variable.initial};")
    commands = []
    for rule in model.rules:
        updates = (
            f"({printer.names[name]}'={printer.whole(new.tree)})" for name, new in rule.updates.items()
        )
        guard, rate = printer.condition(rule.when.tree), printer.number(rule.rate.tree).text
        commands.append(_Command(rule.name or "rule", guard, rate, " & ".join(updates) or "true"))
    return variables, commands, printer.condition(model.failed.tree)


class _Printer:
    """PRISM, unlike our files, tells conditions, whole numbers and reals apart."""

    def __init__(self, model: Chain | Rules, parameters: Mapping[str, Node]) -> None:
        self.has_eps = False
        self.names = {"eps": "eps"}
        self._taken = set(_KEYWORDS)
        for name in (*parameters, *model.scope.variables):
            self.names[name] = self.new_name(name)
        self._values = {name: plain(value) for name, value in model.scope.parameters.items()}
        rates = [rule.rate.tree for rule in model.rules] if isinstance(model, Rules) else []
        shaping = set(parameters) - set().union(*map(names, rates)) if isinstance(model, Rules) else set()
        self._whole = {
            *model.scope.variables,
            *(name for name in shaping if isinstance(self._values[name], int)),
        }

    def new_name(self, name: str) -> str:
        letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
        spelt = re.sub(r"[^A-Za-z0-9_]", lambda other: f"u{ord(other[0]):04x}", letters)
        spelt = spelt if re.match("[A-Za-z_]", spelt) else f"_{spelt}"
        while spelt in self._taken:
            spelt += "_"
        self._taken.add(spelt)
        return spelt

    def constant(self, name: str, value: Node) -> str:
        if name in self._whole:
            return f"const int {self.names[name]} = {self.whole(value)};"
        return f"const double {self.names[name]} = {self.number(value).text};"

    def condition(self, node: Node) -> str:
        if isinstance(node, Number):
            return "true" if node.value else "false"
        text, kind = self._text(node)
        return text if kind == "bool" else f"({text} != 0)"

    def number(self, node: Node) -> _Text:
        found = self._text(node)
        return _Text(f"({found.text} ? 1 : 0)", "int") if found.type == "bool" else found

    def whole(self, node: Node) -> str:
        text, kind = self.number(node)
        return text if kind == "int" else f"round({text})"

    def _text(self, node: Node) -> _Text:
        if isinstance(node, Name):
            self.has_eps |= node.name == "eps"
            return _Text(self.names[node.name], "int" if node.name in self._whole else "double")
        if isinstance(node, Number):
            return _literal(node.value)
        if node.operator in ("and", "or"):
            return _Text(
                f"({(' & ' if node.operator == 'and' else ' | ').join(map(self.condition, node.operands))})",
                "bool",
            )
        if node.operator == "not":
            return _Text(f"(!{self.condition(node.operands[0])})", "bool")
        return self._arithmetic(node)

    def _arithmetic(self, node: Operation) -> _Text:
        texts, kinds = zip(*map(self.number, node.operands), strict=True)
        kind: Literal["int", "double"] = "int" if set(kinds) == {"int"} else "double"
        real = texts[0] if kinds[0] == "double" else f"(1.0 * {texts[0]})"
        match node.operator:
            case symbol if symbol in COMPARISONS:
                return _Text(f"({texts[0]} {symbol.replace('==', '=')} {texts[1]})", "bool")
            case "+" | "*" as symbol:
                return _Text(f"({f' {symbol} '.join(texts)})".replace(" + (-1))", " - 1)"), kind)
            case "negative":
                return _Text(f"(-{texts[0]})", kind)
            case "min" | "max" as function:
                return _Text(f"{function}({', '.join(texts)})", kind)
            case "/":
                return _Text(f"({texts[0]} / {texts[1]})", "double")
            case "^" | "sqrt":
                return _Text(f"pow({real}, {texts[1] if node.operator == '^' else '0.5'})", "double")
            case "exp":
                return _Text(f"pow({_E}, {real})", "double")
        raise InputError(f"PRISM has nothing like {node.operator}")


def _literal(value: Fraction | int) -> _Text:
    """PRISM's whole numbers have 32 bits."""
    text = number_text(value)
    if value.denominator == 1 and abs(value.numerator) < 2**31:
        return _Text(text if value >= 0 else f"({text})", "int")
    parts = [
        part if re.search("[.e]", part) or abs(int(part)) < 2**31 else f"{part}.0" for part in text.split("/")
    ]
    return _Text(f"({'/'.join(parts)})" if len(parts) > 1 or value < 0 else parts[0], "double")
