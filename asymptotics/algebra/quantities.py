"""Exact functions of eps, such as rates, weights and probabilities.

A `Quantity` remembers how it was built and knows its leading term, which costs one operation on
coefficients. Anything more is worked out on demand from that record: a series of any depth
(`Expansion`), a value at a given eps (`values.Values`), a formula (`Formulas`). So a scheme is
written once, in ordinary arithmetic, and the analyzer and the simulator read the same object.

When the leading terms of a sum cancel, the sum deepens its series until a term survives, or shows
by exact arithmetic that it is 0.

Only `NOTHING` is 0 at every eps. With `min` a quantity can be *flat*, which is 0 for small eps alone, as
``eps - min(eps, 0.01)`` is. It is false and has sign 0, like `NOTHING`, but no operation drops its record.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from math import lcm
from typing import Any, Generic, Literal, TypeAlias, TypeVar

from flint import fmpq

from asymptotics.algebra import coefficients, rational_functions
from asymptotics.algebra import lazy_sympy as sympy
from asymptotics.algebra.coefficients import ONE, ZERO, Coefficient, Rational
from asymptotics.algebra.series import Series
from asymptotics.algebra.terms import Order, Term, eps_symbol
from asymptotics.errors import InputError, LimitError

Operator: TypeAlias = Literal["monomial", "sum", "product", "exp", "min", "flat"]
T = TypeVar("T")

_DEEPEST = 2**15


class Quantity:
    """An immutable function of eps. Its leading term is ``coefficient * eps**order``."""

    __slots__ = ("coefficient", "exponents", "operands", "operator", "order")

    def __init__(
        self,
        order: Order,
        coefficient: Coefficient,
        operator: Operator = "monomial",
        operands: Sequence[Quantity] = (),
        exponents: Sequence[Rational] = (),
    ) -> None:
        self.order = order
        self.coefficient = coefficient
        self.operator = operator
        self.operands = operands
        self.exponents = exponents  # Of a product, one for each operand.

    @staticmethod
    def of(value: Operand | Term) -> Quantity:
        if isinstance(value, Quantity):
            return value
        if isinstance(value, Term):
            return Quantity(value.order, value.coefficient)
        return Quantity(0, coefficients.rational(value)) if value else NOTHING

    @property
    def term(self) -> Term:
        return Term(self.order, self.coefficient)

    @property
    def sign(self) -> int:
        """The sign for small eps."""
        return coefficients.sign(self.coefficient)

    @property
    def is_constant(self) -> bool:
        """Whether it is one number, with no eps in its formula."""
        return self.operator == "monomial" and self.order == 0

    def __bool__(self) -> bool:
        """Whether it differs from 0 for small eps."""
        return self is not NOTHING and self.operator != "flat"

    def __add__(self, other: Operand) -> Quantity:
        return total((self, Quantity.of(other)))

    def __mul__(self, other: Operand) -> Quantity:
        other = other if isinstance(other, Quantity) else Quantity.of(other)
        if not (self and other):
            return _flat("product", (self, other), (1, 1))
        order, coefficient = self.order + other.order, self.coefficient * other.coefficient
        return _product(order, coefficient, (self, other), (1, 1))

    def __truediv__(self, other: Operand) -> Quantity:
        other = other if isinstance(other, Quantity) else Quantity.of(other)
        if not other:
            raise ZeroDivisionError
        if not self:
            return _flat("product", (self, other), (1, -1))
        if self is other:
            return UNITY
        order, coefficient = self.order - other.order, self.coefficient / other.coefficient
        return _product(order, coefficient, (self, other), (1, -1))

    def __pow__(self, exponent: Rational) -> Quantity:
        if exponent == 0:
            return UNITY
        if not self:
            if exponent < 0:
                raise ZeroDivisionError
            return _flat("product", (self,), (exponent,))
        if exponent.denominator != 1 and self.sign < 0:
            raise InputError("it takes a root of a negative number")
        term = self.term**exponent
        return _product(term.order, term.coefficient, (self,), (exponent,))

    def __neg__(self) -> Quantity:
        return self * -1

    def __sub__(self, other: Operand) -> Quantity:
        return NOTHING if self is other else self + -other

    def __rsub__(self, other: Rational) -> Quantity:
        return -self + other

    def __rtruediv__(self, other: Rational) -> Quantity:
        return Quantity.of(other) / self

    __radd__ = __add__
    __rmul__ = __mul__

    def __repr__(self) -> str:
        return f"Quantity({self.term.to_sympy()}{'' if self.operator == 'monomial' else ' + ...'})"


Operand: TypeAlias = Quantity | Rational

NOTHING = Quantity(0, ZERO)
UNITY = Quantity(0, ONE)
EPSILON = Quantity(1, ONE)


def _flat(operator: Operator, operands: Sequence[Quantity], exponents: Sequence[Rational] = ()) -> Quantity:
    """The result of an operation that gives 0 for small eps."""
    if operator == "product" and any(operand is NOTHING for operand in operands):
        return NOTHING
    record = Quantity(0, ZERO, operator, operands, exponents)
    return Quantity(0, ZERO, "flat", (record,)) if has_kink(record) else NOTHING


def _product(
    order: Order, coefficient: Coefficient, operands: Sequence[Quantity], exponents: Sequence[Rational]
) -> Quantity:
    if operands[0].operator == operands[-1].operator == "monomial":
        return Quantity(order, coefficient)
    return Quantity(order, coefficient, "product", operands, exponents)


def power_ratio(top: Quantity, bottom: Quantity, power: int) -> Quantity:
    """``top**power / bottom**(power - 1)``, in one step because every transition needs it."""
    if power == 1 or top is bottom:
        return top
    order = power * top.order - (power - 1) * bottom.order
    coefficient = top.coefficient**power / bottom.coefficient ** (power - 1)
    return _product(order, coefficient, (top, bottom), (power, 1 - power))


def total(parts: Iterable[Quantity]) -> Quantity:
    """The sum of any number of quantities."""
    operands = [part for part in parts if part is not NOTHING]
    if len(operands) < 2:
        return operands[0] if operands else NOTHING
    order: Any = None
    leading = monomials = 0
    for part in operands:  # In one pass, because every row and every path needs a sum.
        monomials += part.operator == "monomial"
        if part.operator == "flat":
            continue
        if not leading or part.order < order:
            order, coefficient, leading = part.order, part.coefficient, 1
        elif part.order == order:
            coefficient, leading = coefficient + part.coefficient, leading + 1
    if not leading:
        return _flat("sum", operands)
    cancels = leading > 1 and not coefficients.sign(coefficient)
    if leading == monomials == len(operands):
        return NOTHING if cancels else Quantity(order, coefficient)
    result = Quantity(order, coefficient, "sum", operands)
    if not cancels:
        return result
    term = _after_cancellation(result)
    return Quantity(term.order, term.coefficient, "sum", operands) if term else _flat("sum", operands)


def _after_cancellation(quantity: Quantity) -> Term | None:
    for attempt, depth in enumerate(depths([quantity])):
        if attempt == 3 and _is_identically_zero(quantity):
            return None
        if term := Expansion(depth)(quantity).leading:
            return term
    raise LimitError("a difference cancels to every order tried, yet could not be shown to be 0")


def exponential(argument: Quantity) -> Quantity:
    if not argument:
        return UNITY if argument is NOTHING else Quantity(0, ONE, "exp", (argument,))
    if argument.order < 0:
        raise InputError("exp of something that grows as eps tends to 0 has no expansion in powers of eps")
    coefficient = coefficients.exponential(argument.coefficient) if argument.order == 0 else ONE
    if argument.is_constant:
        return Quantity(0, coefficient)
    return Quantity(0, coefficient, "exp", (argument,))


def minimum(first: Quantity, second: Quantity) -> Quantity:
    """The smaller at each eps. Its first operand is the one that is smaller for small eps."""
    gap = second - first
    low, high = (first, second) if gap.sign >= 0 else (second, first)
    if gap.operator == "monomial":  # It never changes sign.
        return low
    return Quantity(low.order, low.coefficient, "min", (low, high)) if low else _flat("min", (low, high))


class Interpretation(Generic[T]):
    """Reads quantities in some other arithmetic, each shared part once and without recursion."""

    def __init__(self) -> None:
        self.known: dict[Quantity, T] = {}

    def __call__(self, quantity: Quantity) -> T:
        known = self.known
        stack = [quantity]
        while stack:
            top, operands = stack[-1], []
            if top in known:
                stack.pop()
                continue
            for operand in top.operands:
                if operand in known:
                    operands.append(known[operand])
                else:
                    stack.append(operand)
            if stack[-1] is top:
                known[stack.pop()] = self.combine(top, operands)
        return known[quantity]

    def combine(self, quantity: Quantity, operands: list[T]) -> T:
        raise NotImplementedError


class _Kinks(Interpretation[bool]):
    def combine(self, quantity: Quantity, operands: list[bool]) -> bool:
        return quantity.operator == "min" or any(operands)


def has_kink(*quantities: Quantity) -> bool:
    """Whether any has a `min` in it, so that its formula for small eps need not hold at other eps."""
    return any(map(_Kinks(), quantities))


class Expansion(Interpretation[Series]):
    """Series that start from `depth` orders of each monomial. Cancellation leaves fewer."""

    def __init__(self, depth: Order) -> None:
        super().__init__()
        self.depth = depth
        self._powers: dict[tuple[Quantity, Rational], Series] = {}  # A row's total divides many times.

    def combine(self, quantity: Quantity, operands: list[Series]) -> Series:
        if not quantity:
            return Series((), _DEEPEST**2)
        match quantity.operator:
            case "monomial":
                return Series.of(quantity.term, self.depth)
            case "sum":
                return Series.sum(operands)
            case "min":
                return operands[0]
            case "exp":
                known = operands[0].error > 0
                return operands[0].truncated(self.depth).exp() if known else Series((), 0)
        if not all(operand.terms for operand in operands):
            return Series((), quantity.order)
        first, *rest = map(self._power, quantity.operands, quantity.exponents)
        return first * rest[0] if rest else first

    def _power(self, base: Quantity, exponent: Rational) -> Series:
        if exponent == 1:
            return self.known[base]
        if (base, exponent) not in self._powers:
            self._powers[base, exponent] = self.known[base] ** exponent
        return self._powers[base, exponent]


class _Grain(Interpretation[int]):
    """A common denominator of all the orders inside a quantity."""

    def combine(self, quantity: Quantity, operands: list[int]) -> int:
        return lcm(quantity.order.denominator, *operands)


def depths(quantities: Iterable[Quantity]) -> Iterator[Order]:
    """Doubling depths to expand to, from the first that can show a second term."""
    depth = Fraction(2, lcm(*map(_Grain(), quantities)))
    while depth <= _DEEPEST:
        yield coefficients.simplest(depth)
        depth *= 2


class Formulas(Interpretation["sympy.Expr"]):
    """Quantities as sympy expressions."""

    def combine(self, quantity: Quantity, operands: list[sympy.Expr]) -> sympy.Expr:
        match quantity.operator:
            case "monomial":
                return quantity.term.to_sympy()
            case "sum":
                return sympy.Add(*operands)
            case "exp":
                return sympy.exp(operands[0])
            case "min":
                return sympy.Min(*operands)
            case "flat":
                return operands[0]
        return sympy.Mul(*(s ** sympy.Rational(e) for s, e in zip(operands, quantity.exponents, strict=True)))


class ExactForms(Interpretation[Any]):
    """Quantities for small eps, as quotients of polynomials in a root of eps and in other atoms."""

    def __init__(self, quantities: Iterable[Quantity]) -> None:
        super().__init__()
        self.grain = lcm(*map(_Grain(), quantities))
        self.root = rational_functions.RationalFunction.atom(eps_symbol() ** sympy.Rational(1, self.grain))
        self.formula = Formulas()

    def combine(self, quantity: Quantity, operands: list[Any]) -> Any:
        if not quantity:
            return ZERO
        if quantity.operator == "monomial":
            if not coefficients.is_exact(quantity.coefficient):
                raise LimitError("a coefficient is too large to keep exactly")
            return quantity.coefficient * self.root ** int(quantity.order * self.grain)
        if quantity.operator == "sum":
            return sum(operands, ZERO)
        if quantity.operator == "min":
            return operands[0]
        if quantity.operator == "exp" or any(e.denominator != 1 for e in quantity.exponents):
            return rational_functions.from_sympy(self.formula(quantity))
        first, *rest = (form ** int(e) for form, e in zip(operands, quantity.exponents, strict=True))
        return first * rest[0] if rest else first

    @staticmethod
    def vanishes(form: Any) -> bool:
        """True only if the form is certainly 0."""
        if isinstance(form, fmpq):
            return bool(form == 0)
        if len(form.atoms) == 1 and form.atoms[0].as_base_exp()[0] == eps_symbol():
            return False
        # Atoms may be related, as sqrt(1 + eps) is to eps; sympy knows the simple cases.
        numerator, _ = form.evaluate(lambda atom: atom, rational_functions.to_sympy)
        return bool(form.size < 500 and sympy.expand(numerator) == 0)


def _is_identically_zero(quantity: Quantity) -> bool:
    try:
        return ExactForms.vanishes(ExactForms([quantity])(quantity))
    except LimitError:
        return False  # A deeper series may still find a term.
