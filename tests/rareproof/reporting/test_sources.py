"""What reports cite, and that the manual says the same."""

import re

import pytest

from rareproof.api.check import check_result
from rareproof.model.schemes import study
from rareproof.reporting.document import Strong, inlines
from rareproof.reporting.outline import Outline
from rareproof.reporting.sources import SOURCES
from simulate.diagnostics.assessment import assess
from tests.reference import ROOT, load


def citations(model, scheme):
    """The headings of a report's theorems, and its references."""
    subject = study(model := load(model), scheme)
    proof = Outline(model, subject, scheme, check_result(model, subject, assess(subject, None)), "").proof
    pieces = inlines([getattr(block, "text", "") for block in proof.theorems()])
    return [piece.text for piece in pieces if isinstance(piece, Strong)], proof.references


def test_the_manual_lists_the_sources_of_reports_in_the_same_words():
    page = (ROOT / "docs" / "references.md").read_text(encoding="utf-8")
    section = page.split("## Verdicts")[1].split("##")[0]
    assert re.findall(r"^\| (.*?) \|", section, re.M)[1:] == [each.reference for each in SOURCES.values()]


def test_the_path_condition_for_bna_is_that_of_2004():
    headings, references = citations("system_1", "bfb")
    assert headings[:2] == [
        "Theorem (Nakayama 1996).",
        "Theorem (Tuffin 2004, Theorem 3, which refines Tuffin 1999).",
    ]
    assert [each.partition(").")[0] for each in references] == [
        "M. K. Nakayama (1996",
        "B. Tuffin (1999",
        "B. Tuffin (2004",
    ]


def test_theorem_1_is_from_the_paper_on_relative_efficiency():
    headings, references = citations("bridge", "disjoint-paths")
    assert "Theorem 1 (Cancela, Rubino and Tuffin 2005)." in headings
    assert references == (
        "H. Cancela, G. Rubino and B. Tuffin (2005). Bounded relative efficiency in rare event simulation.",
    )


@pytest.mark.parametrize(
    ("method", "year", "venue"),
    [("zva", 2011, "IEEE Transactions on Reliability"), ("rvr-path", 2015, "ACM Transactions on Modeling")],
)
def test_a_network_method_has_its_own_source_with_year_and_venue(method, year, venue):
    _, (_, own) = citations("bridge", method)
    assert f"({year})" in own and venue in own


def test_a_surname_of_two_words_is_cited_whole():
    assert SOURCES["rvr"].cited == "Cancela, El Khadiri, Rubino and Tuffin 2015"
