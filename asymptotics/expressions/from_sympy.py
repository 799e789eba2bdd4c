"""A sympy expression as the text of a model file."""

from __future__ import annotations

import sympy
from sympy.printing.str import StrPrinter


def text(formula: sympy.Basic) -> str:
    """A sympy expression in the syntax of model files."""
    return str(_Printer().doprint(formula))


class _Printer(StrPrinter):  # type: ignore[misc]
    """sympy finds these methods by the class names in them."""

    def _joined(self, formula: sympy.Basic, separator: str) -> str:
        return f"({separator.join(f'({self._print(part)})' for part in formula.args)})"

    def _print_And(self, formula: sympy.Basic) -> str:
        return self._joined(formula, " and ")

    def _print_Or(self, formula: sympy.Basic) -> str:
        return self._joined(formula, " or ")

    def _print_Not(self, formula: sympy.Basic) -> str:
        return f"(not {self._joined(formula, '')})"

    def _print_Relational(self, formula: sympy.Basic) -> str:
        return self._joined(formula, f" {formula.rel_op} ")

    def _print_Min(self, formula: sympy.Basic) -> str:
        return f"min{self._joined(formula, ', ')}"

    def _print_Max(self, formula: sympy.Basic) -> str:
        return f"max{self._joined(formula, ', ')}"

    def _print_Exp1(self, formula: sympy.Basic) -> str:
        return "exp(1)"

    def _print_BooleanTrue(self, formula: sympy.Basic) -> str:
        return "true"

    def _print_BooleanFalse(self, formula: sympy.Basic) -> str:
        return "false"
