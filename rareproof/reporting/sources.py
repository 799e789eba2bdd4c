"""The papers that reports cite. docs/references.md lists each in the same words."""

from __future__ import annotations

from typing import NamedTuple


class Paper(NamedTuple):
    #: Each as initials and surname.
    authors: tuple[str, ...]
    year: int
    title: str
    venue: str = ""

    @property
    def cited(self) -> str:
        """As a sentence names it: "Tuffin 2004"."""
        return f"{_listed([author.rpartition('. ')[2] for author in self.authors])} {self.year}"

    @property
    def reference(self) -> str:
        parts = f"{_listed(list(self.authors))} ({self.year})", self.title, self.venue
        return " ".join(f"{part}." for part in parts if part)


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


#: By what reports take from each.
SOURCES = {
    "bre": Paper(
        ("M. K. Nakayama",),
        1996,
        "General conditions for bounded relative error in simulations of highly reliable Markovian systems",
        "Advances in Applied Probability 28, 687–727",
    ),
    "bna": Paper(
        ("B. Tuffin",),
        1999,
        "Bounded normal approximation in simulations of highly reliable Markovian systems",
        "Journal of Applied Probability 36(4), 974–986",
    ),
    "path-conditions": Paper(
        ("B. Tuffin",),
        2004,
        "On numerical problems in simulations of highly reliable Markovian systems",
        "1st International Conference on Quantitative Evaluation of Systems (QEST), 156–164",
    ),
    "breff": Paper(
        ("H. Cancela", "G. Rubino", "B. Tuffin"), 2005, "Bounded relative efficiency in rare event simulation"
    ),
    "zva": Paper(
        ("P. L'Ecuyer", "G. Rubino", "S. Saggadi", "B. Tuffin"),
        2011,
        "Approximate zero-variance importance sampling for static network reliability estimation",
        "IEEE Transactions on Reliability",
    ),
    "rvr": Paper(
        ("H. Cancela", "M. El Khadiri", "G. Rubino", "B. Tuffin"),
        2015,
        "Balanced and approximate zero-variance recursive estimators for the static communication network "
        "reliability problem",
        "ACM Transactions on Modeling and Computer Simulation 25(1)",
    ),
}
