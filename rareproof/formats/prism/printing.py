"""Our expressions as PRISM's text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from fractions import Fraction
from typing import Literal, NamedTuple

from asymptotics.errors import InputError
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
        "system true model eps atLeastOneOf atMostOneOf exactlyOneOf maxmax maxmin minmax minmin Pmaxmax "
        "Pmaxmin Pminmax Pminmin Rmaxmax Rmaxmin Rminmax Rminmin multi",
    )
)
#: PRISM has no exponential function.
_E = "2.718281828459045235"


class _Text(NamedTuple):
    text: str
    type: Literal["bool", "int", "double"]


class Printer:
    """PRISM, unlike our files, tells conditions, whole numbers and reals apart."""

    def __init__(self, model: Chain | Rules, parameters: Mapping[str, Node]) -> None:
        self.has_eps = False
        self.names = {"eps": "eps"}
        self._taken = set(_KEYWORDS)
        for name in (*parameters, *model.scope.variables):
            self.names[name] = self.new_name(name)
        self._whole = set(model.scope.variables)
        if isinstance(model, Rules):
            shaping = set(parameters).difference(*(names(rule.rate.tree) for rule in model.rules))
            self._whole |= {name for name in shaping if isinstance(plain(model.scope.parameters[name]), int)}
        self._rounded: set[str] = set()
        for name, value in parameters.items():
            if self.may_round_below_zero(value):
                self._rounded.add(name)

    def new_name(self, name: str) -> str:
        letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
        spelt = re.sub(r"[^A-Za-z0-9_]", lambda other: f"u{ord(other[0]):04x}", letters)
        spelt = spelt if re.match("[A-Za-z_]", spelt) else f"_{spelt}"
        while spelt in self._taken:
            spelt += "_"
        self._taken.add(spelt)
        return spelt

    def new_variable(self, wanted: str) -> str:
        """One that the model does not have. It is called the same in our expressions and in PRISM."""
        name = self.new_name(wanted)
        self.names[name] = name
        self._whole.add(name)
        return name

    def may_round_below_zero(self, node: Node) -> bool:
        """Whether it subtracts reals, itself or in a parameter, as 0.3 - 0.1 - 0.2 does."""
        if isinstance(node, Name):
            return node.name in self._rounded
        if isinstance(node, Number) or self._text(node).type != "double":
            return False
        is_difference = node.operator == "+" and any(
            isinstance(part, Operation) and part.operator == "negative" for part in node.operands
        )
        return is_difference or any(map(self.may_round_below_zero, node.operands))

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
            symbol = " & " if node.operator == "and" else " | "
            return _Text(f"({symbol.join(map(self.condition, node.operands))})", "bool")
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
