"""The theorems behind the verdicts on a Markov model, and which of them apply."""

from __future__ import annotations

from collections.abc import Iterator

from asymptotics.algebra.terms import Term
from asymptotics.analyzer.interface import Findings
from rareproof.reporting.document import Block, Formula, Items, Paragraph, Strong, prose, say, theorem
from rareproof.reporting.sources import SOURCES

_ASSUMED = ("irreducible", "repair_everywhere", "no_likely_cycle", "direct_failure_is_rare", "class_H")
#: What each published path condition assumes.
_NEEDS = {"bre": _ASSUMED, "bna": (*_ASSUMED, "class_I")}
_PUBLISHED = {
    "bre": (
        f"Theorem ({SOURCES['bre'].cited})",
        r"Under the four assumptions on the model, a scheme of class H has bounded relative error if and "
        r"only if, for $r \le m < 2r$, every path in $\Delta_{m,k}$ has $k \le 2m - 2r$.",
    ),
    "bna": (
        f"Theorem ({SOURCES['path-conditions'].cited}, Theorem 3, which refines {SOURCES['bna'].cited})",
        r"Under the same assumptions, a scheme of class I has bounded normal approximation if and only if "
        r"every path in $\Delta_{m,k}$ with $m - k < r$ has $k \le 3m/2 - 3s/4$.",
    ),
}


def published_conditions(found: Findings) -> list[str]:
    """The properties whose published path condition is a theorem about this model and scheme."""
    gamma, variance = found.gamma, found.variance
    if not (isinstance(gamma, Term) and isinstance(variance, Term) and 0 < variance.order <= 2 * gamma.order):
        return []
    met = {hypothesis.name for hypothesis in found.hypotheses if hypothesis.holds}
    return [name for name, needs in _NEEDS.items() if met.issuperset(needs)]


def theorems(found: Findings) -> Iterator[Block]:
    yield say(
        r"The order of a quantity that is $\Theta(\varepsilon^x)$ as $\varepsilon \to 0$ is $x$. A failing "
        r"path leads from the initial state to a failed one without returning. $\Delta_m$ is the set of "
        r"failing paths whose probability has order $m$ in the model, and $\Delta_{m,k}$ holds those whose "
        r"order under the scheme is $k$. Write $r$ for the order of $\gamma$, $s$ for that of the variance "
        r"$\sigma^2$ of $Z$, and $c$ for that of the mean number of steps in a replication."
    )
    published = published_conditions(found)
    yield from (theorem(*_PUBLISHED[name]) for name in published)
    if len(published) == len(_PUBLISHED):
        lead = "Both apply here. The sets can be too large to list, so the conditions are decided by"
    elif published:
        lead = "Class I is not established, so Tuffin's path condition is not used. All verdicts follow from"
    else:
        lead = "The path conditions of Nakayama and Tuffin are not known to apply here. The verdicts rest on"
    yield Paragraph(f"{lead} the next theorem, which needs neither their assumptions nor a class of schemes.")
    yield from _shortest_paths()
    yield from _criteria()


def _shortest_paths() -> Iterator[Block]:
    statement = (
        r"Let the chain be finite, and let the scheme give $P' > 0$ to every transition of a failing path. "
        r"Keep only those transitions, and for $j \ge 1$ give each the weight $jb - (j-1)b'$. In each "
        r"strongly connected class of the cycles of weight 0, let $\rho$ be the spectral radius of the "
        r"matrix of leading coefficients of $P^j / (P')^{j-1}$ on the transitions of those cycles. Then the "
        r"order $t_j$ of $E[Z^j]$ is given by one of three cases."
    )
    yield theorem("Theorem (shortest paths)", statement)
    cases = (
        r"If a cycle has negative weight, or some $\rho > 1$, then $E[Z^j]$ is infinite for small "
        r"$\varepsilon$.",
        r"Otherwise, if every $\rho < 1$, then $t_j$ is the least weight of a failing path: the minimum of "
        r"$jm - (j-1)k$ over the sets $\Delta_{m,k}$ that are not empty.",
        r"Otherwise a class with $\rho = 1$ is critical, and leading terms do not decide. Eliminating its "
        r"states exactly leaves a smaller system with the same sum, or shows that the sum is infinite. "
        r"Then $t_j$ can be below the weight of every path.",
    )
    yield Items([prose(case) for case in cases])
    yield Paragraph([Strong("Proof."), " Summing over what one replication can do gives"])
    yield Formula(r"E[Z^j] = \sum_{\text{failing paths}} \; \prod_{\text{steps}} \frac{P^j}{(P')^{j-1}} .")
    yield say(
        r"Every term is positive, so nothing cancels, and its order is the weight of its path. The rounds "
        r"of a class form a geometric series of matrices, which for small $\varepsilon$ converges if "
        r"$\rho < 1$ and diverges if $\rho > 1$ or a cycle is negative. A convergent series changes the "
        r"coefficient but not the order."
    )


def _criteria() -> Iterator[Block]:
    yield say(
        r"So $r = t_1$, and $t_2 \le 2r$ since $E[Z^2] \ge \gamma^2$. The variance is their "
        r"difference, so $s = t_2$ unless the two leading terms cancel; then $s > 2r$ or the variance is 0. "
        r"For a finite, positive variance:"
    )
    criteria = (
        r"Bounded relative error: $\sigma/\gamma$ stays bounded. This holds exactly when $s \ge 2r$, and "
        r"the error vanishes exactly when $s > 2r$.",
        r"Bounded normal approximation: $E[\lvert Z - \gamma \rvert^3] / \sigma^3$ stays bounded, and with "
        r"it the Berry–Esseen bound on the interval's error in coverage. If $s \le 2r$, the numerator has "
        r"order $t_3$, so this holds exactly when $2t_3 \ge 3s$.",
        r"Bounded relative efficiency: the work for a given relative accuracy stays bounded. This holds "
        r"exactly when $s + c \ge 2r$.",
        r"Asymptotic optimality: $\ln E[Z^2] / \ln \gamma \to 2$. If $r > 0$, this holds exactly when "
        r"$t_2 = 2r$.",
        r"The mean is well estimated when every path in $\Delta_r$ has $k = 0$; the variance, if "
        rf"$s \le 2r$, when every path with $2m - k = s$ has $k = 0$ ({SOURCES['path-conditions'].cited}). "
        r"Both are defined only for models without a cycle of order 0.",
    )
    yield Items([prose(criterion) for criterion in criteria])
