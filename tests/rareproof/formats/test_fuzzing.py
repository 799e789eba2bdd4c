"""Any input gives a model or one of our own errors. RAREPROOF_FUZZ sets the number of examples."""

import os
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import rareproof
from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import RationalValues
from asymptotics.expressions.evaluation import Scope
from asymptotics.expressions.syntax import parse
from rareproof import RareproofError
from rareproof.formats.expression_text import written
from tests.reference import ROOT

SAMPLES = ROOT / "tests" / "samples"
FUZZ = settings(
    derandomize=True,
    deadline=None,
    max_examples=int(os.environ.get("RAREPROOF_FUZZ", "120")),
    suppress_health_check=list(HealthCheck),
)
ATOMS = st.sampled_from(["0", "1", "2", "0.5", "1e-9", "1e400", "3e-400", "x", "eps", "true", "1/3"])
FORMS = [
    *(f"({{}} {symbol} {{}})" for symbol in ("+", "-", "*", "/", "^", "<", "==", "and", "or")),
    *("{} - {}", "{} * {}", "min({}, {})", "max({}, {})", "(-{})", "(not {})", "sqrt({})", "exp({})"),
]
EXPRESSIONS = st.recursive(
    ATOMS, lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner), max_leaves=7
)
PIECES = st.sampled_from(
    [
        *",;\t\"'\n\r .-+%()[]{}<>&#=/\\\0\u2212ü٣²",
        "1e999",
        "1e-99999",
        "9" * 1200,
        "eps",
        "nan",
        "null",
        "0",
        "1,000",
        "true",
        "[]",
    ]
)


@FUZZ
@given(st.one_of(EXPRESSIONS, st.text(), st.lists(st.one_of(ATOMS, PIECES)).map("".join)))
def test_any_rate_gives_a_model_or_our_error(rate):
    rules = [
        {"name": "on", "when": "x < 2", "rate": rate, "set": {"x": "x + 1"}},
        {"name": "off", "rate": 1, "set": {"x": 0}},
    ]
    with suppress(RareproofError):
        assert rareproof.rules([{"name": "x", "initial": 0}], rules, failed="x == 2").kind == "rules"


@FUZZ
@given(EXPRESSIONS)
def test_an_expression_that_is_written_out_keeps_its_value(text):
    def value(source):
        with suppress(RareproofError, ZeroDivisionError):
            return RationalValues(None)(Quantity.of(Scope({"x": 3}).value(parse(source))))

    with suppress(RareproofError):
        text = text.replace("eps", "x")
        assert value(written(parse(text).tree)) == value(text)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("components.csv", {}),
        ("transitions.csv", {"initial": "ok", "failed": "down"}),
        *((name, {"terminals": "all"}) for name in ("links.csv", "ring.gml", "ring.graphml", "ring.json")),
    ],
)
@FUZZ
@given(
    edits=st.lists(
        st.tuples(st.integers(0, 999), st.integers(0, 8), PIECES | st.text(max_size=3)),
        min_size=1,
        max_size=4,
    )
)
def test_any_damage_to_a_file_gives_a_model_or_our_error(tmp_path, name, options, edits):
    text = (SAMPLES / name).read_text(encoding="utf-8")
    for place, length, piece in edits:
        start = place * len(text) // 1000
        text = text[:start] + piece + text[start + length :]
    (tmp_path / name).write_text(text, encoding="utf-8")
    with suppress(RareproofError):
        assert rareproof.load(tmp_path / name, **options).kind in ("system", "chain", "network")
