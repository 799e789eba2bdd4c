"""Each network estimator in words, and the theorems that its verdicts rest on."""

from __future__ import annotations

from collections.abc import Iterator

from asymptotics.network.results import NetworkAnalysis
from rareproof.reporting.document import Block, Paragraph, Strong, prose, say, theorem
from rareproof.reporting.sources import SOURCES

_RVR = (
    "After series-parallel reductions, take a likeliest cut. Its chance of being all down is added exactly. "
)
DESCRIPTIONS = {
    "crude": "A replication draws every link, and scores 1 if the terminals are disconnected and 0 if not.",
    "disjoint-paths": "The network works unless every one of some disjoint paths between the terminals is "
    "down. Replications in which a path works score 0 and are skipped at no cost. The others are drawn given "
    "that all paths are down, and score 1 if the terminals are disconnected.",
    "link-skipping": "A replication scores 1 if the terminals are disconnected and 0 if not. Only the links "
    "that fail are drawn, and a replication with fewer of them than the smallest cut is passed at once.",
    "rvr": _RVR + "Otherwise draw its first working link, contract that, delete the links before it, and "
    "go on with what is left.",
    "rvr-path": _RVR + "Take also a path that begins with the cut's first link; if it is all up, the score "
    "is 0. Otherwise draw the cut's first working link or the path's first failed one, and go on with what "
    "is left.",
    "rvr-split": _RVR + "The other outcomes branch on the cut's first working link, and so on. A branch is "
    "worth the chance of reaching it times that of its likeliest cut. The branches of greatest worth are "
    "summed once, to $S$, and those left open are worth $H$. A replication picks an open one in proportion "
    "to its worth. Below it, a branch survives with probability its worth over its parent's. With $N$ "
    r"survivors and a fair coin $B$, the score is $Z = S - T + 2B(T + HN)$, where $S/64 \le T \le S$.",
    "zva": "After series-parallel reductions, the links are drawn in turn. Each state of a link is drawn in "
    r"proportion to its probability times $\hat\gamma$, the chance that the likeliest cut of what then "
    "remains is down. The score is the likelihood ratio.",
}


def references(method: str) -> tuple[str, ...]:
    """The source of the theory, and that of the method's family if it has one of its own."""
    return tuple(SOURCES[key].reference for key in ("breff", method.partition("-")[0]) if key in SOURCES)


def own_theorems(method: str, analysis: NetworkAnalysis) -> Iterator[Block]:
    """The analysis lists a theorem's hypothesis exactly when it consulted that theorem."""
    met = {each.name: each.holds for each in analysis.hypotheses}
    if analysis.gamma is None:
        return
    if "orders_add_up" in met:
        yield from _disjoint_paths()
    elif "no_likelier_link" in met:
        yield from _link_skipping()
    elif "followed" in met:
        if method == "zva":
            yield from _zva()
        yield from _recursion(method)
    elif analysis.variance is None:
        yield say(r"Nothing is left to chance on this network, so every replication scores $\gamma$.")
    elif method == "rvr-split":
        yield from _splitting()
    else:
        yield say(r"The score is 0 or 1, so $\sigma^2 = \gamma(1 - \gamma)$. The cost $t$ has order 0.")


def _proved(name: str, statement: str, proof: str) -> Iterator[Block]:
    yield theorem(name, statement)
    yield Paragraph([Strong("Proof."), " ", prose(proof)])


def _disjoint_paths() -> Iterator[Block]:
    yield from _proved(
        f"Theorem 1 ({SOURCES['breff'].cited})",
        r"Let $r > 0$, take disjoint paths between the terminals, and let $b_h$ be the least order among the "
        r"links of path $h$. If $\sum_h b_h \ge r$, the estimator has bounded relative efficiency.",
        r"The score is 0 or 1, so $\sigma^2 = \gamma(1 - \gamma)$ and $s = r$. Path $h$ is down with a "
        r"probability of order $b_h$, independently of the others, and only a replication in which all are "
        r"down costs anything. So $t$ has order $\sum_h b_h$, and $e = r - \sum_h b_h$.",
    )
    yield say(
        r"This argument needs only that the paths share no link that can fail. It allows links of order 0, "
        r"and trees that span more than two terminals in place of paths. Every cut meets every path, so "
        r"$\sum_h b_h \le r$, and the condition is also necessary."
    )


def _link_skipping() -> Iterator[Block]:
    yield from _proved(
        "Theorem (link skipping)",
        r"Let $r > 0$, and let $b$ be the least order of a link that can matter. The estimator has bounded "
        r"relative efficiency exactly when $b = r$.",
        r"The score is 0 or 1, so $s = r$. The cost $t$ is the mean number of failed links, which has order "
        r"$b$. So $e = r - b$, and $b \le r$ because a cut has a link.",
    )


def _zva() -> Iterator[Block]:
    yield from _proved(
        "Theorem (zero-variance approximation)",
        r"The estimator has bounded relative error on every network. If every link has positive order and "
        r"one cut alone has order $r$, its relative error vanishes.",
        r"Let a link be down with probability $q$ and up with $p$, after which $\hat\gamma$ becomes $d$ or "
        r"$u$. Then $\hat\gamma = \max(qd, u)$ and $u \le d$, so $(qd + pu)/\hat\gamma$ is between 1 and 2. "
        r"The score is the first $\hat\gamma$ times these ratios, so with $m$ links it is at most "
        r"$2^m \gamma$. With a single cut of order $r$, that cut is drawn with a probability that tends to "
        r"1, and every ratio on the way tends to 1.",
    )


def _recursion(method: str) -> Iterator[Block]:
    yield from _proved(
        "Lemma (second moment)",
        r"Each step scores $Z = a + b_J Z_J$, where branch $j$ has the probability $w_j$ in the network and "
        r"is drawn with probability $w_j/b_j$. Then "
        r"$E[Z^2] = a^2 + 2a\sum_j w_j E[Z_j] + \sum_j w_j b_j E[Z_j^2]$. The relative error is bounded "
        r"exactly when $E[Z^2]$ has order $2r$, and vanishes exactly when it has the leading term of "
        r"$\gamma^2$.",
        r"Expand the square. Every term is positive, so the leading term follows from those of the links, "
        r"along the very cuts and reductions that the sampler chooses. A replication costs between two "
        r"constants, so $e = 2r - s$.",
    )
    if method != "zva":
        yield say(
            r"No score exceeds 1, so the relative error is bounded if $r = 0$. For the same reason, a branch "
            r"reached with $\prod w_j b_j$ of order $k$, whose least cut has order $c$, adds to $E[Z^2]$ a "
            r"term of order between $k + c$ and $k + 2c$. On a large network, only the branches that can "
            r"lead the sum are followed."
        )


def _splitting() -> Iterator[Block]:
    yield from _proved(
        "Theorem (splitting)",
        r"If the reductions do not solve the network, $s = 2r$ and $E|Z - \gamma|^3/\sigma^3$ stays bounded. "
        r"So the relative error is bounded, and by Berry–Esseen the interval's coverage does not decay.",
        r"No branch is worth more than its parent, and $m$ links give at most $2^m$ branches, so $N$ is "
        r"bounded. Also $S + H \le \gamma$, so $Z$ is at most a constant times $\gamma$. The coin alone "
        r"gives $\sigma \ge T \ge S/64$, and $S$ is at least the chance of the likeliest cut, which has "
        r"order $r$.",
    )
