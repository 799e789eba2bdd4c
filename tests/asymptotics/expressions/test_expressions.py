from fractions import Fraction

import pytest
import sympy
from hypothesis import assume, given
from hypothesis import strategies as st

import rareproof
from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import Values, wide
from asymptotics.expressions.evaluation import Scope
from asymptotics.expressions.syntax import parse
from rareproof import eps

HALF = sympy.Rational(1, 2)


@pytest.mark.parametrize(
    ("text", "term"),
    [
        ("0.1*ε", eps / 10),
        ("-eps^2 + 3*eps^(3/2)", 3 * eps ** (3 * HALF)),
        ("2^3^2 * eps**0.25", 512 * eps ** (HALF / 2)),
        ("1 - exp(-2*eps)", 2 * eps),
        ("sqrt(1 + eps) - 1 - eps/2", -(eps**2) / 8),
        ("1/(1 - eps) - 1 - eps", eps**2),
        ("(1 + eps^100) - 1", eps**100),
        ("sqrt(2*eps) / (1 + exp(1))", sympy.sqrt(2 * eps) / (1 + sympy.E)),
        ("exp(1 + eps) - exp(1)", sympy.E * eps),
        ("min(eps, 0.01) + max(eps, eps^2)", 2 * eps),
        ("1/eps + 7", 1 / eps),
        ("0.06 + 0.94 - 1 + eps", eps),
        ("(2 > 1) + (1 < 2 < 2) + (not 0)", 2),
    ],
)
def test_leading_terms_are_exact(text, term):
    assert sympy.simplify(rareproof.leading_term(text).expression - term) == 0


@pytest.mark.parametrize(
    "text",
    [
        "(1 + eps)^2 - 1 - 2*eps - eps^2",
        "sqrt(2)*sqrt(2) - 2",
        "exp(eps)*exp(-eps) - 1",
        "sqrt(8) - 2*sqrt(2)",
    ],
)
def test_what_cancels_entirely_is_zero(text):
    assert rareproof.leading_term(text) is None


def test_a_python_keyword_can_name_a_parameter():
    assert Scope({"lambda": 3, "in": 2}).value(parse("lambda * in")) == 6


def test_min_is_taken_at_each_eps_and_cancellation_costs_no_accuracy():
    def at(text, value):
        return wide(Values(value)(Quantity.of(Scope().value(parse(text)))))

    assert at("min(eps, 0.01)", Fraction(1, 2)) == pytest.approx(0.01)
    assert at("1 - exp(-eps)", Fraction(1, 10**200)) == pytest.approx(1e-200, rel=1e-14, abs=0)


ROOT = sympy.Symbol("root", positive=True)
FORMULAS = st.recursive(
    st.sampled_from([eps, sympy.sqrt(eps), eps**2, sympy.S(1), sympy.S(2), HALF]),
    lambda parts: st.builds(
        lambda combine, a, b: combine(a, b),
        st.sampled_from([sympy.Add, sympy.Mul, lambda a, b: a - b, lambda a, b: a / (1 + b**2)]),
        parts,
        parts,
    ),
    max_leaves=7,
)


@given(FORMULAS)
def test_leading_terms_agree_with_polynomial_arithmetic(formula):
    top, bottom = (sympy.Poly(p, ROOT) for p in sympy.fraction(sympy.cancel(formula.subs(eps, ROOT**2))))
    assume(not top.is_zero)
    (((above,), a), ((below,), b)) = top.terms()[-1], bottom.terms()[-1]
    assert rareproof.leading_term(formula).expression == a / b * eps ** (HALF * (above - below))


TOKENS = [
    "eps",
    "1",
    "0",
    "9",
    ".5",
    "1e9",
    "(",
    ")",
    "+",
    "-",
    "*",
    "/",
    "^",
    ",",
    "<",
    "==",
    " and ",
    " not ",
]


@given(
    st.lists(st.sampled_from([*TOKENS, "min(", "exp(", "sqrt(", "x"]), max_size=12).map("".join) | st.text()
)
def test_any_text_gives_a_term_or_our_own_error(text):
    try:
        term = rareproof.leading_term(text)
    except rareproof.RareproofError as error:
        assert "\n" not in str(error)
    else:
        assert term is None or isinstance(term.order, Fraction)
