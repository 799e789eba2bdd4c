"""Exact quotients of polynomials in *atoms*: constants such as sqrt(2), and symbols.

Atoms are treated as independent unknowns. That is sound for arithmetic, because every identity
between unknowns also holds for their values. The converse fails (sqrt(2)**2 - 2), so whoever needs
to know that a value is not 0 must evaluate it; `coefficients.sign` does.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from math import prod
from typing import Any

from flint import arb, ctx, fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from asymptotics.algebra import lazy_sympy as sympy
from asymptotics.algebra.trials import at_trial
from asymptotics.errors import LimitError, SymbolError

_LARGEST_POLYNOMIAL = 5000

_names: dict[sympy.Expr, str] = {}
_atoms: dict[str, sympy.Expr] = {}


class RationalFunction:
    """A quotient in lowest terms. Operations whose result has no atom return a plain rational."""

    __slots__ = ("denominator", "numerator")

    def __init__(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> None:
        self.numerator = numerator
        self.denominator = denominator

    @staticmethod
    def atom(expression: sympy.Expr) -> RationalFunction:
        name = _names.setdefault(expression, f"x{len(_names)}")
        _atoms[name] = expression
        context = fmpq_mpoly_ctx.get((name,), "lex")
        return RationalFunction(context.gens()[0], context.constant(1))

    @property
    def atoms(self) -> list[sympy.Expr]:
        return [_atoms[name] for name in self.numerator.context().names()]

    @property
    def used_atoms(self) -> list[sympy.Expr]:
        """Those that have not cancelled."""
        degrees = zip(self.atoms, self.numerator.degrees(), self.denominator.degrees(), strict=True)
        return [atom for atom, above, below in degrees if above > 0 or below > 0]

    @property
    def symbols(self) -> set[sympy.Symbol]:
        return {symbol for atom in self.used_atoms for symbol in atom.free_symbols}

    def vanishes(self) -> bool | None:
        """Whether it is 0, if it is made of one algebraic number; otherwise None."""
        used = self.used_atoms
        if len(used) != 1 or not _is_simple_root(used[0]):
            return None
        context = self.numerator.context()
        root, polynomial = context.gens()[self.atoms.index(used[0])], context.constant(0)
        for coefficient in _minimal_polynomial(used[0]):
            polynomial = polynomial * root + coefficient
        return bool((self.numerator % polynomial).is_zero())

    def factors(self) -> list[sympy.Expr]:
        """The irreducible factors above and below the line, at whose roots alone the sign can change."""
        return [*_factors(self.numerator), *_factors(self.denominator)]

    @property
    def size(self) -> int:
        return len(self.numerator) + len(self.denominator)

    def evaluate(self, value: Callable[[sympy.Expr], Any], number: Callable[[fmpq], Any]) -> tuple[Any, Any]:
        """Numerator and denominator in another arithmetic, given the image of atoms and rationals."""
        point = [value(atom) for atom in self.atoms]

        def polynomial(terms: fmpq_mpoly) -> Any:
            total = number(fmpq(0))
            for exponents, coefficient in terms.terms():
                product = number(coefficient)
                for base, exponent in zip(point, exponents, strict=True):
                    if exponent:
                        product = product * base ** int(exponent)
                total = total + product
            return total

        return polynomial(self.numerator), polynomial(self.denominator)

    def ball(self) -> arb:
        """An enclosure at the current working precision."""
        require_number(self, "a step that needs numbers")
        return self.ball_at_trial()

    def ball_at_trial(self) -> arb:
        """For `coefficients.sign` and `coefficients.tie_break` alone."""
        numerator, denominator = self.evaluate(lambda atom: _atom_ball(at_trial(atom), ctx.prec), arb)
        return arb(numerator / denominator)

    def _with(self, other: object, operation: _Operation) -> Any:
        a, b = self.numerator, self.denominator
        if isinstance(other, arb):
            numerator, denominator = operation(self.ball(), arb(1), other, arb(1))
            return numerator / denominator
        if isinstance(other, int | fmpq):
            c, d = a.context().constant(other), a.context().constant(1)
        elif isinstance(other, RationalFunction):
            c, d = other.numerator, other.denominator
            if a.context() is not c.context():
                names = sorted({*a.context().names(), *c.context().names()})
                shared = fmpq_mpoly_ctx.get(tuple(names), "lex")
                a, b, c, d = (part.project_to_context(shared) for part in (a, b, c, d))
        else:
            return NotImplemented
        return _lowest_terms(*operation(a, b, c, d))

    def __add__(self, other: object) -> Any:
        return self._with(other, lambda a, b, c, d: (a + c, b) if b == d else (a * d + c * b, b * d))

    def __mul__(self, other: object) -> Any:
        return self._with(other, lambda a, b, c, d: (a * c, b * d))

    def __sub__(self, other: object) -> Any:
        return self._with(other, lambda a, b, c, d: (a * d - c * b, b * d))

    def __rsub__(self, other: object) -> Any:
        return self._with(other, lambda a, b, c, d: (c * b - a * d, b * d))

    def __truediv__(self, other: object) -> Any:
        return self._with(other, lambda a, b, c, d: (a * d, b * c))

    def __rtruediv__(self, other: object) -> Any:
        return self._with(other, lambda a, b, c, d: (b * c, a * d))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> RationalFunction:
        return RationalFunction(-self.numerator, self.denominator)

    def __pow__(self, exponent: int) -> Any:
        if exponent < 0:
            return 1 / self**-exponent
        result: Any = fmpq(1)
        for digit in f"{exponent:b}":  # One product at a time, so that the size limit is met early.
            result = result * result * self if digit == "1" else result * result
        return result


def require_number(value: object, what: str) -> None:
    """`what` would depend on any symbol in the value, in a way that no sign records."""
    if isinstance(value, RationalFunction) and value.symbols:
        name = ", ".join(sorted(map(str, value.symbols)))
        raise SymbolError(f"{what} depends on {name}; give {name} a value")


#: From the parts of a/b and c/d to those of the result.
_Operation = Callable[[Any, Any, Any, Any], tuple[Any, Any]]


@lru_cache(maxsize=1024)
def _atom_ball(atom: sympy.Expr, bits: int) -> arb:
    digits = bits // 3
    return arb(str(atom.evalf(digits + 10, maxn=4 * digits))) * arb(1, arb(10) ** -digits)


def _is_simple_root(atom: sympy.Expr) -> bool:
    """Its minimal polynomial is then quick to find."""
    base, exponent = atom.as_base_exp()
    return isinstance(atom, sympy.CRootOf) or bool(
        base.is_Rational and exponent.is_Rational and exponent.q < 50
    )


@lru_cache(maxsize=1024)
def _minimal_polynomial(atom: sympy.Expr) -> list[fmpq]:
    """Its coefficients, from the highest power down."""
    return [fmpq(c.p, c.q) for c in sympy.minimal_polynomial(atom, polys=True).all_coeffs()]


_factored: dict[str, list[sympy.Expr]] = {}


def _factors(polynomial: fmpq_mpoly) -> list[sympy.Expr]:
    key = str(polynomial / polynomial.leading_coefficient())
    if key not in _factored:
        one = polynomial.context().constant(1)
        _factored[key] = [to_sympy(RationalFunction(factor, one)) for factor, _ in polynomial.factor()[1]]
    return _factored[key]


def _lowest_terms(numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> RationalFunction | fmpq:
    if denominator.is_zero():
        raise ZeroDivisionError
    if numerator.is_zero():
        return fmpq(0)
    if len(numerator) + len(denominator) > _LARGEST_POLYNOMIAL:
        raise LimitError(f"an exact expression grew past {_LARGEST_POLYNOMIAL:,} terms")
    common = numerator.gcd(denominator) * denominator.leading_coefficient()
    numerator, denominator = numerator / common, denominator / common
    if numerator.is_constant() and denominator.is_constant():
        return numerator.leading_coefficient() / denominator.leading_coefficient()
    return RationalFunction(numerator, denominator)


def from_sympy(expression: sympy.Expr) -> Any:
    """Split at sums, products and whole powers; whatever remains is an atom."""
    if expression.is_Rational:
        return fmpq(expression.p, expression.q)
    if expression.is_Add:
        return sum(map(from_sympy, expression.args), fmpq(0))
    if expression.is_Mul:
        return prod(map(from_sympy, expression.args), start=fmpq(1))
    base, exponent = expression.as_base_exp()
    if exponent.is_Integer and exponent != 1:
        return from_sympy(base) ** int(exponent)
    return RationalFunction.atom(expression)


def to_sympy(value: RationalFunction | fmpq) -> sympy.Expr:
    if isinstance(value, fmpq):
        return sympy.Rational(int(value.p), int(value.q))
    numerator, denominator = value.evaluate(lambda atom: atom, to_sympy)
    return numerator / denominator
