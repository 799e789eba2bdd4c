"""The orders of one Markov model under one scheme, put into the theorem's inequalities."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from asymptotics.algebra.terms import Term
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.errors import LimitError
from asymptotics.linear.equations import Divergence
from asymptotics.statespace.graph import INITIAL
from rareproof.reporting.document import Block, Formula, Math, Paragraph, Table, Text, prose, say
from rareproof.reporting.notation import asymptotic, compared, criteria_table, power, route


def inequalities(subject: MarkovStudy) -> Iterator[Block]:
    found = subject.findings
    if found.gamma == "zero":
        yield say(
            r"There is no failing path, so $\gamma = 0$, every replication scores 0, and no order exists."
        )
    elif not isinstance(found.gamma, Term):
        yield say(r"A limit was reached before the order of $\gamma$ was found, so nothing can be compared.")
    elif subject.is_biased:
        yield Paragraph([asymptotic(r"\gamma", found.gamma), prose(f", so $r = {found.gamma.order}$.")])
        yield say(
            r"The theorem's hypothesis fails: a failing path has $P > 0$ and $P' = 0$. The sum for $E[Z]$ "
            r"lacks that path, so $E[Z] < \gamma$. The estimate converges to the wrong value, and no "
            r"property holds, however small its variance."
        )
    else:
        yield Table(["leading term", "order", "found from"], list(_orders(subject, found.gamma)))
        yield from _comparisons(subject, found.gamma)


def _moment(subject: MarkovStudy, exponent: int) -> tuple[Term | str, Text]:
    """The leading term of E[Z^exponent], and the case of the theorem that gives it."""
    try:
        moment = subject.deciding.moment(exponent)
    except LimitError as error:
        return "undecided", f"a limit was reached: {error}"
    labels = subject.deciding.graph.labels
    if isinstance(moment, Divergence):
        return "infinite", ["the sum diverges in the class of the cycle ", route(labels(moment.cycle))]
    if moment.critical:
        critical = route(labels(moment.critical[0]))
        return moment.terms[INITIAL], ["eliminating the critical class of ", critical]
    weight = "m" if exponent == 1 else "2m - k" if exponent == 2 else f"{exponent}m - {exponent - 1}k"
    return moment.terms[INITIAL], prose(f"the least ${weight}$ of a failing path")


def _cost(subject: MarkovStudy) -> Term | str:
    try:
        growing = subject.deciding.growing_cost
    except LimitError:
        return "undecided"
    return growing.terms[INITIAL] if growing else Term(0, None)


def _orders(subject: MarkovStudy, gamma: Term) -> Iterator[list[Text]]:
    def row(name: str, symbol: str, term: Term | str, source: Text) -> list[Text]:
        order = Math(f"{symbol} = {term.order}") if isinstance(term, Term) else ""
        return [asymptotic(name, term), order, source]

    variance = subject.findings.variance
    cancels = variance == "zero" or (isinstance(variance, Term) and variance.order > 2 * gamma.order)
    yield row(r"\gamma", "r", gamma, _moment(subject, 1)[1])
    yield row("E[Z^2]", "t_2", *_moment(subject, 2))
    difference = r"$E[Z^2] - \gamma^2$" + (", whose leading terms cancel" if cancels else "")
    yield row(r"\sigma^2", "s", variance, prose(difference))
    yield row("E[Z^3]", "t_3", *_moment(subject, 3))
    yield row(r"\text{steps}", "c", _cost(subject), "the mean length of a replication under the scheme")


def _comparisons(subject: MarkovStudy, gamma: Term) -> Iterator[Block]:
    found = subject.findings
    if gamma.order == 0:
        yield say(r"Here $r = 0$: failure is not rare in $\varepsilon$, so the limits say little.")
    if not isinstance(found.variance, Term):
        yield say(_WITHOUT_ORDER[found.variance])
        return
    r, s = gamma.order, found.variance.order
    tests: dict[str, tuple[str, Math]] = {}
    third, cost = _moment(subject, 3)[0], _cost(subject)
    if third == "infinite":
        tests["bna"] = (r"E[Z^3] < \infty", Math(r"E[Z^3] = \infty"))
    elif isinstance(third, Term) and s <= 2 * r:
        tests["bna"] = (r"2t_3 \ge 3s", compared("2t_3", 2 * third.order, "3s", 3 * s))
    if isinstance(cost, Term):
        tests["breff"] = (r"s + c \ge 2r", compared("s + c", s + cost.order, "2r", 2 * r))
    decided = {name: each for name, each in found.properties.items() if each.verdict != "undecided"}
    if (table := criteria_table(decided, r, s, tests)).rows:
        yield table
    yield say(
        rf"The relative error of one replication is $\sigma/\gamma = \Theta({power(Fraction(s, 2) - r)})$."
    )
    if s > 2 * r and isinstance(third, Term):
        yield from _vanishing_error(subject, found.variance)


_WITHOUT_ORDER = {
    "infinite": r"The variance is infinite for small $\varepsilon$, so $\sigma/\gamma$ is too, and no "
    "property that bounds it can hold.",
    "zero": r"The variance is exactly 0: every replication scores $\gamma$. The relative error is 0, and "
    "the normal approximation has nothing to approximate.",
    "undecided": "A limit was reached before the order of the variance was found.",
}


def _vanishing_error(subject: MarkovStudy, variance: Term) -> Iterator[Block]:
    yield say(
        r"Since $s > 2r$, $t_3$ does not give the order of $E[\lvert Z - \gamma \rvert^3]$. Let $\mu(x)$ be "
        r"the chance of failure from $x$. The likelihood ratio so far, times $\mu$, is a martingale from "
        r"$\gamma$ to $Z$. With $D_n$ for its steps, let $u$ be the order of"
    )
    yield Formula(r"T = \sum_n E[\lvert D_n \rvert^3] .")
    try:
        step = subject.deciding.step_moment(3)
    except LimitError as error:
        yield Paragraph(f"A limit was reached before that order was found: {error}.")
        return
    if 2 * step.term.order < 3 * variance.order:
        outcome = "so bounded normal approximation fails."
    elif not step.arrival.critical:
        outcome = (
            "and as no class is critical, Minkowski's inequality shows that the moment has order $u$ "
            "exactly. So bounded normal approximation holds."
        )
    else:
        outcome = (
            r"but a class is critical, so this does not decide. The property fails if "
            r"$E[(Z - \gamma)^3]$ has an order below $3s/2$, and holds if $E[(Z - \gamma)^4]$ has order "
            r"$2s$. The verdict rests on these two tests."
        )
    lead = prose("By Burkholder's inequality, $T$ is at most a constant times that moment. Here ")
    here = compared("2u", 2 * step.term.order, "3s", 3 * variance.order)
    yield Paragraph([lead, here, prose(f", {outcome}")])
