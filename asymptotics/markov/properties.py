"""The verdicts on a Markov model under a scheme.

With γ = Θ(eps^r), Var Z = Θ(eps^s) and an expected cost Θ(eps^c) for one replication:

* bre (Nakayama 1996) holds exactly when s ≥ 2r, vre when s > 2r, and breff when s + c ≥ 2r.
* bna (Tuffin 1999) holds exactly when E|Z − γ|³ has order 3s/2 or more. If s ≤ 2r, that moment has the
  order of E[Z³]. If s > 2r, `deviations` bounds it.
* A moment is well estimated (Tuffin 2004) when no path in its leading term is rare under the scheme.

These need no hypothesis on the model or the scheme beyond a finite number of states.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

from asymptotics.algebra.coefficients import ball, symbols
from asymptotics.algebra.terms import UNIT_TERM, Term
from asymptotics.algebra.wording import eps_power, show_term
from asymptotics.errors import LimitError
from asymptotics.linear.equations import Divergence, reached
from asymptotics.linear.leading_terms import Solution
from asymptotics.markov.analysis import Analysis
from asymptotics.markov.hypotheses import likely_cycle
from asymptotics.markov.witnesses import cycle_witness, moment_witness, rare_leader, step_witness
from asymptotics.memo import remembered_with_limits
from asymptotics.statespace.graph import INITIAL
from asymptotics.verdicts import Verdict, Witness, fails, holds, undecided

_HALF = Fraction(1, 2)


def decide(analysis: Analysis, name: str) -> Verdict:
    if analysis.dropped:
        why = f"The scheme never draws the failing {analysis.dropped}, so its estimate is too low"
        return fails(f"{why}; give each transition on it a positive weight.", analysis.dropped)
    if name != "unbiased" and not analysis.original.live:
        cannot_fail = "The model cannot fail: γ = 0 and every replication scores 0"
        if name == "finite_variance":
            return holds(f"{cannot_fail}.")
        return undecided(f"{cannot_fail}, so this has no meaning.")
    try:
        return PROPERTIES[name](analysis)
    except LimitError as error:
        return undecided(f"A limit was reached: {error}.")


def _gamma(analysis: Analysis) -> Term:
    assert analysis.gamma is not None
    return analysis.gamma


def _blame(analysis: Analysis, power: int) -> Witness:
    return moment_witness(analysis.graph, analysis.moment(power))


def _because(witness: Witness) -> str:
    if witness.cycle:
        return f"the scheme leaves the {witness} too readily, so the runs that stay on it score hugely"
    drawn = (
        "is not rare" if witness.k == 0 else f"is drawn with probability of order {eps_power(witness.k or 0)}"
    )
    return f"the {witness} {drawn} under the scheme, but of order {eps_power(witness.m or 0)} in the model"


def _unbiased(analysis: Analysis) -> Verdict:
    return holds("The scheme can draw every path that leads to failure.")


def _finite_variance(analysis: Analysis) -> Verdict:
    if isinstance(analysis.moment(2), Solution):
        return holds("The variance is finite once ε is small enough.")
    witness = _blame(analysis, 2)
    return fails(
        f"The variance is infinite for small ε, so no interval means anything: {_because(witness)}; "
        "give the transitions on that cycle more weight.",
        witness,
    )


@remembered_with_limits
def _relative_error(analysis: Analysis) -> str:
    variance = analysis.variance
    assert isinstance(variance, Term)
    squared = variance / _gamma(analysis) ** 2
    if symbols(variance.coefficient) or symbols(_gamma(analysis).coefficient):
        return f"√({show_term(squared)})"
    return show_term(Term(squared.order * _HALF, ball(squared.coefficient).sqrt()))  # An exact root is slow.


@remembered_with_limits
def _bre(analysis: Analysis) -> Verdict:
    second = analysis.moment(2)
    if isinstance(second, Divergence):
        return _finite_variance(analysis)
    if second.terms[INITIAL].order >= 2 * _gamma(analysis).order:
        limit = "stays bounded"
        with suppress(LimitError):  # The orders decide; the coefficients only say where it tends.
            if analysis.cancels:
                return holds("The relative error of one replication tends to 0 as failures get rarer.")
            limit = f"tends to {_relative_error(analysis)}"
        return holds(
            f"The relative error of one replication {limit}, "
            "so the replications needed do not grow as failures get rarer."
        )
    witness = _blame(analysis, 2)
    growth = eps_power(second.terms[INITIAL].order - 2 * _gamma(analysis).order)
    cause = _because(witness)
    if not witness.cycle:
        cause = f"the {witness} is drawn too seldom, with probability of order {eps_power(witness.k or 0)}"
    return fails(f"The replications needed grow like {growth} because {cause}; give it more weight.", witness)


def _vre(analysis: Analysis) -> Verdict:
    bounded = _bre(analysis)
    if bounded.fails or analysis.cancels:
        return bounded
    return fails(
        f"The relative error of one replication tends to {_relative_error(analysis)}, not to 0; "
        "this matters only if you want rarer failures to be cheaper.",
        _blame(analysis, 2),
    )


def _bna(analysis: Analysis) -> Verdict:
    variance = analysis.variance
    if variance == "infinite":
        return _finite_variance(analysis)
    if variance == "zero":
        return undecided("The variance is 0: every replication gives γ exactly, and no interval is needed.")
    third = analysis.moment(3)
    if isinstance(third, Divergence):
        witness = _blame(analysis, 3)
        why = "The third moment is infinite for small ε, so nothing bounds the interval's error in coverage"
        return fails(f"{why}: {_because(witness)}.", witness)
    if analysis.cancels:
        return _bna_with_vanishing_error(analysis, variance)
    if 2 * third.terms[INITIAL].order >= 3 * variance.order:
        return _BNA_HOLDS
    witness = _blame(analysis, 3)
    cause = _because(witness) if witness.cycle else f"the {witness} is drawn seldom and then scores hugely"
    return fails(f"Nothing guarantees the 95% interval's coverage as failures get rarer: {cause}.", witness)


_BNA_HOLDS = holds("The 95% interval's coverage does not decay as failures get rarer.")


def _bna_with_vanishing_error(analysis: Analysis, variance: Term) -> Verdict:
    step = analysis.step_moment(3)
    needed = 3 * _HALF * variance.order

    def refuted(witness: Witness) -> Verdict:
        return fails(
            "The error vanishes, yet the interval's coverage is not guaranteed: the variance left comes "
            f"from rare runs such as the {witness}, so a sample without them gives too narrow an interval.",
            witness,
        )

    if step.term.order < needed:
        return refuted(step_witness(analysis.graph, step))
    if not step.arrival.critical:
        return _BNA_HOLDS
    moments = [moment for power in range(1, 5) if isinstance(moment := analysis.moment(power), Solution)]
    if analysis.deviations.central_moment(moments[:3], needed).order < needed:
        return refuted(cycle_witness(analysis.graph, step.arrival.critical[0][::-1]))
    squared = 2 * variance.order
    if len(moments) == 4 and analysis.deviations.central_moment(moments, squared).order >= squared:
        return _BNA_HOLDS
    return undecided(
        "The error vanishes, and neither the third central moment refutes this nor the fourth proves it."
    )


def _asymptotically_optimal(analysis: Analysis) -> Verdict:
    gamma, bounded = _gamma(analysis), _bre(analysis)
    if bounded.fails:
        return bounded
    if gamma.order > 0 or analysis.variance == "zero":
        return holds("ln E[Z²] / ln γ tends to 2, the best possible.")
    if gamma.compare(UNIT_TERM) == 0:
        return undecided("γ tends to 1, so ln E[Z²] / ln γ has the form 0/0.")
    if analysis.cancels:
        return holds("ln E[Z²] / ln γ tends to 2, the best possible.")
    return fails(
        "γ does not tend to 0 and neither does the variance, so ln E[Z²] / ln γ stays below 2.",
        _blame(analysis, 2),
    )


def _well_estimated(analysis: Analysis, power: int) -> Verdict:
    what = "γ" if power == 1 else "the variance"
    if cycle := likely_cycle(analysis.original):
        shown = Witness(cycle=analysis.graph.labels(cycle))
        return undecided(
            f"This is defined only for models without a cycle of order 0, and the {shown} is one."
        )
    moment = analysis.moment(power)
    if isinstance(moment, Divergence):
        return _finite_variance(analysis)
    if power == 2 and analysis.cancels:
        return undecided(
            "The relative error vanishes, so the leading paths of E[Z²] do not make up the variance."
        )
    if witness := rare_leader(analysis.graph, moment):
        effect = "the estimate is then too low" if power == 1 else "the interval is then too narrow"
        return fails(
            f"Part of {what} comes from the {witness}, which a sample will miss for small ε; {effect}.",
            witness,
        )
    return holds(f"None of the paths that make up {what} is rare under the scheme.")


def _breff(analysis: Analysis) -> Verdict:
    bounded = _bre(analysis)
    if bounded.fails:
        return bounded
    efficient = holds("The work needed for a given accuracy does not grow as failures get rarer.")
    if analysis.growing_cost is None or not isinstance(analysis.variance, Term):
        return efficient
    cost = analysis.growing_cost.terms[INITIAL]
    if analysis.variance.order + cost.order >= 2 * _gamma(analysis).order:
        return efficient
    witness = cycle_witness(analysis.graph, _slow_cycle(analysis.growing_cost))
    return fails(
        f"The relative error is bounded, but a replication takes about {show_term(cost)} steps "
        f"because it keeps going round the {witness}.",
        witness,
    )


def _slow_cycle(cost: Solution) -> list[int]:
    leading = reached([INITIAL], cost.dominant())
    return next((cycle for cycle in cost.critical if cycle[0] in leading), cost.critical[0])


PROPERTIES: dict[str, Callable[[Analysis], Verdict]] = {
    "unbiased": _unbiased,
    "finite_variance": _finite_variance,
    "bre": _bre,
    "vre": _vre,
    "bna": _bna,
    "asymptotically_optimal": _asymptotically_optimal,
    "mean_well_estimated": lambda analysis: _well_estimated(analysis, 1),
    "variance_well_estimated": lambda analysis: _well_estimated(analysis, 2),
    "breff": _breff,
}
