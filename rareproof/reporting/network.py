"""The parts of a report that belong to a static network."""

from __future__ import annotations

from collections.abc import Iterator

from asymptotics.algebra.terms import Term
from rareproof.plots.network_graph import MOST_PARALLEL, network_figure, shown_nodes
from rareproof.reporting.document import Block, Code, Figure, Math, Paragraph, Strong, Table, Text, prose, say
from rareproof.reporting.notation import asymptotic, compared, links, mark, power, route, title
from rareproof.study import NetworkStudy

_MOST_PATHS = 40
_DESCRIPTIONS = {
    "crude": "A replication draws every link, and scores 1 if the terminals are disconnected and 0 if not.",
    "disjoint-paths": "The network works unless every one of some disjoint paths between the terminals is "
    "down. Replications in which a path works score 0 and are skipped at no cost. The others are drawn given "
    "that all paths are down, and score 1 if the terminals are disconnected.",
}


class NetworkProof:
    sets_title = "Cut and paths"
    picture_title = "Network"
    cost_unit = "links drawn"
    references = (
        "H. Cancela, G. Rubino and B. Tuffin (2005). New measures of robustness in rare event simulation. "
        "Winter Simulation Conference.",
    )

    def __init__(self, subject: NetworkStudy) -> None:
        self.subject = subject
        self.network = subject.network
        self.analysis = subject.analysis
        #: The analysis checks Theorem 1's condition exactly when the estimator and the network fit it.
        self._has_theorem_1 = any(each.name == "orders_add_up" for each in self.analysis.hypotheses)
        self._route = "path" if len(self.network.terminals) <= 2 else "tree"

    def measure(self) -> Iterator[Block]:
        yield say(
            r"Links fail independently, link $i$ with a probability of order $\varepsilon^{b_i}$ as "
            r"$\varepsilon$ (eps) tends to 0. The quantity to estimate, $\gamma$, is the probability that "
            r"the working links do not connect all the terminals."
        )

    def scheme(self) -> Iterator[Block]:
        yield Paragraph([Code(self.subject.name), ". ", _DESCRIPTIONS.get(self.subject.name, "")])

    def theorems(self) -> Iterator[Block]:
        yield say(
            r"The order of a quantity that is $\Theta(\varepsilon^x)$ is $x$. Write $r$ for the order of "
            r"$\gamma$, $s$ for that of the variance $\sigma^2$ of one replication, and $e$ for that of the "
            r"relative efficiency $\gamma^2/(\sigma^2 t)$, where $t$ is the mean cost of a replication. The "
            r"relative error $\sigma/\gamma$ is bounded exactly when $s \ge 2r$, and vanishes exactly when "
            r"$s > 2r$. The relative efficiency stays away from 0 exactly when $e \le 0$."
        )
        lemma = (
            r"The order $r$ is the least sum of $b_i$ over a cut, a set of links whose failure disconnects "
            r"the terminals. For $\gamma$ is at least the probability that any one cut is down, and at most "
            r"the sum of these probabilities over the finitely many cuts."
        )
        yield Paragraph([Strong("Lemma (minimum cut)."), " ", prose(lemma)], framed=True)
        if self._has_theorem_1:
            yield from self._theorem_1()

    def _theorem_1(self) -> Iterator[Block]:
        statement = (
            r"Let $r > 0$, take disjoint paths between the terminals, and let $b_h$ be the least order among "
            r"the links of path $h$. If $\sum_h b_h \ge r$, the estimator has bounded relative efficiency."
        )
        yield Paragraph([Strong("Theorem 1 (Cancela, Rubino and Tuffin 2005)."), " ", prose(statement)], True)
        yield Paragraph(
            [
                Strong("Proof."),
                prose(
                    r" The score is 0 or 1, so $\sigma^2 = \gamma(1 - \gamma)$ and $s = r$. Path $h$ is down "
                    r"with a probability of order $b_h$, independently of the others, and only a replication "
                    r"in which all are down costs anything. So $t$ has order $\sum_h b_h$, and "
                    r"$e = r - \sum_h b_h$."
                ),
            ]
        )
        yield say(
            r"This argument needs only that the paths share no link that can fail. It allows links of order "
            r"0, and trees that span more than two terminals in place of paths. Every cut meets every path, "
            r"so $\sum_h b_h \le r$, and the condition is also necessary."
        )

    def sets(self) -> Iterator[Block]:
        analysis = self.analysis
        if analysis.cut:
            ends = [self.network.named_ends(link) for link in analysis.cut]
            order = sum(self.network.links[link].failure.order for link in analysis.cut)
            yield Paragraph(["The dominant cut is ", links(ends), f". Its orders add up to {order}."])
        elif analysis.gamma is None:
            yield Paragraph("No set of links that can fail disconnects the terminals.")
        else:
            yield Paragraph("The terminals are disconnected even if every link that can work does.")
        rows = [self._path_row(index) for index in range(min(len(analysis.path_orders), _MOST_PATHS))]
        if rows:
            yield Table([Math("h"), self._route, Math("b_h")], rows)
        if len(analysis.path_orders) > _MOST_PATHS:
            yield Paragraph(f"Abridged: these are the first {_MOST_PATHS} of {len(analysis.paths):,}.")

    def _path_row(self, index: int) -> list[Text]:
        order = self.analysis.path_orders[index]
        if self._route == "path":
            shown = route(self.analysis.routes[index], " – ")
        else:
            shown = links([self.network.named_ends(link) for link in self.analysis.paths[index]])
        return [str(index + 1), shown, "never down" if order is None else str(order)]

    def inequalities(self) -> Iterator[Block]:
        found = self.subject.findings
        if not isinstance(found.gamma, Term):
            yield Paragraph([asymptotic(r"\gamma", found.gamma), ", so there is no order to compare."])
            return
        terms = [asymptotic(r"\gamma", found.gamma), " and ", asymptotic(r"\sigma^2", found.variance)]
        r, efficiency = found.gamma.order, self.analysis.efficiency_order
        if not isinstance(found.variance, Term):
            yield Paragraph([terms, prose(f", so $r = {r}$ and the variance has no order to compare.")])
            return
        s = found.variance.order
        yield Paragraph([terms, prose(f", so $r = {r}$ and $s = {s}$.")])
        if r == 0:
            yield say(r"Failure is not rare in $\varepsilon$, so the limits say little.")
        error = compared("s", s, "2r", 2 * r)
        tests = {"bre": (r"s \ge 2r", error), "vre": ("s > 2r", error)}
        if self._has_theorem_1:
            total = sum(order or 0 for order in self.analysis.path_orders)
            tests["breff"] = (r"\sum_h b_h \ge r", compared(r"\sum_h b_h", total, "r", r))
        elif efficiency is not None:
            tests["breff"] = (r"e \le 0", Math(f"e = {efficiency}"))
        rows: list[list[Text]] = [
            [title(name), Math(needs), here, mark(found.properties[name].verdict)]
            for name, (needs, here) in tests.items()
        ]
        yield Table(["property", "needs", "here", "verdict"], rows)
        if self._has_theorem_1 and found.properties["breff"].verdict == "undecided":
            yield Paragraph("These paths do not meet the condition. Whether others do was not decided.")
        if efficiency is not None:
            yield say(rf"The relative efficiency is $\Theta({power(efficiency)})$.")

    def picture(self) -> Iterator[Block]:
        cut, paths = self.analysis.cut, self.analysis.paths
        nodes, total = shown_nodes(self.network, cut), len(self.network.nodes)
        parallel = max(map(len, self.network.parallel.values()))
        caption = [
            f"All {total} nodes. "
            if len(nodes) == total
            else f"A neighbourhood: {len(nodes)} of {total:,} nodes. ",
            f"At most {MOST_PARALLEL} parallel links are drawn. " if parallel > MOST_PARALLEL else "",
            "Terminals are dark. ",
            "Red crosses mark the dominant cut. " if cut else "",
            f"Each disjoint {self._route} has a colour. " if paths else "",
            "Labels on links, where there is room, give the size of the failure probability.",
        ]
        yield Figure("network", network_figure(self.network, nodes, cut, paths), "The network", caption)
