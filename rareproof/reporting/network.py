"""The parts of a report that belong to a static network."""

from __future__ import annotations

from collections.abc import Iterator

from asymptotics.algebra.terms import Term
from asymptotics.analyzer.network import NetworkStudy
from asymptotics.network.disjoint_paths import chosen_packing
from rareproof.plots.network_graph import MOST_PARALLEL, network_figure, shown_nodes
from rareproof.reporting.document import (
    Block,
    Code,
    Figure,
    Math,
    Paragraph,
    Table,
    Text,
    prose,
    say,
    theorem,
)
from rareproof.reporting.network_theorems import DESCRIPTIONS, own_theorems, references
from rareproof.reporting.notation import (
    asymptotic,
    compared,
    criteria_table,
    links,
    power,
    route,
)
from rareproof.results.check import CheckResult
from rareproof.results.network import share_table, shown_share

_MOST_PATHS = 40


class NetworkProof:
    sets_title = "Cuts and paths"
    picture_title = "Network"

    def __init__(self, subject: NetworkStudy, checked: CheckResult) -> None:
        self.subject, self.checked = subject, checked
        self.network = subject.network
        self.analysis = subject.analysis
        self.cost_unit = "links drawn" if subject.scores_indicator else "links searched"
        self.references = references(subject.name)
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
        yield Paragraph([Code(self.subject.name), ". ", prose(DESCRIPTIONS[self.subject.name])])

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
        yield theorem("Lemma (minimum cut)", lemma)
        yield from own_theorems(self.subject.name, self.analysis)

    def sets(self) -> Iterator[Block]:
        analysis = self.analysis
        if self.checked.cuts:
            yield from self._weaknesses()
        elif analysis.gamma is None:
            yield Paragraph("No set of links that can fail disconnects the terminals.")
        else:
            yield Paragraph("The terminals are disconnected even if every link that can work does.")
        rows = [self._path_row(index) for index in range(min(len(analysis.path_orders), _MOST_PATHS))]
        if rows:
            yield Table([Math("h"), self._route, Math("b_h")], rows)
        if len(analysis.path_orders) > _MOST_PATHS:
            yield Paragraph(f"Abridged: these are the first {_MOST_PATHS} of {len(analysis.paths):,}.")

    def _weaknesses(self) -> Iterator[Block]:
        cuts, shares = self.checked.cuts, self.checked.link_shares
        yield say(
            r"The dominant cuts have the order of $\gamma$ and no link to spare. The likeliest is first."
        )
        rows: list[list[Text]] = [
            [str(number), links(cut.links), str(cut.probability), shown_share(cut.share)]
            for number, cut in enumerate(cuts, 1)
        ]
        yield Table(["cut", "links", "probability", "of γ"], rows)
        if shares:
            yield say(
                r"A link's share is the fraction of $\gamma$ that would go if it never failed. A failure "
                r"takes a whole cut, so the shares add up to more than 1 unless single links are cuts."
            )
            heading, *largest = share_table(shares, self.checked._eps)
            yield Table(heading, largest)
            if len(shares) > len(largest):
                yield Paragraph(f"Abridged: these are the largest {len(largest)} of {len(shares):,}.")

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
            why = "the variance has no order to compare" if found.variance == "zero" else "$s$ was not found"
            yield Paragraph([terms, prose(f", so $r = {r}$ and {why}.")])
            return
        s = found.variance.order
        yield Paragraph([terms, prose(f", so $r = {r}$ and $s = {s}$.")])
        if r == 0:
            yield say(r"Failure is not rare in $\varepsilon$, so the limits say little.")
        tests: dict[str, tuple[str, Math]] = {}
        if self._has_theorem_1:
            total = sum(order or 0 for order in self.analysis.path_orders)
            tests["breff"] = (r"\sum_h b_h \ge r", compared(r"\sum_h b_h", total, "r", r))
        elif efficiency is not None:
            tests["breff"] = (r"e \le 0", Math(f"e = {efficiency}"))
        yield criteria_table(found.properties, r, s, tests)
        if self._has_theorem_1 and found.properties["breff"].verdict == "undecided":
            yield Paragraph("These paths do not meet the condition. Whether others do was not decided.")
        if efficiency is not None:
            yield say(rf"The relative efficiency is $\Theta({power(efficiency)})$.")

    def picture(self) -> Iterator[Block]:
        cuts = [cut.indices for cut in self.checked.cuts]
        nodes, total = shown_nodes(self.network, cuts[0] if cuts else ()), len(self.network.nodes)
        paths, uses_paths = self.analysis.paths, self.subject.name == "disjoint-paths"
        if not uses_paths and len(nodes) == total:
            paths = chosen_packing(self.network).paths
        parallel = max(map(len, self.network.parallel.values()))
        caption = [
            f"All {total} nodes. "
            if len(nodes) == total
            else f"A neighbourhood: {len(nodes)} of {total:,} nodes. ",
            f"At most {MOST_PARALLEL} parallel links are drawn. " if parallel > MOST_PARALLEL else "",
            "Terminals are dark. ",
            "A red disc marks a link of a dominant cut, with the number of its likeliest one. "
            if cuts
            else "",
            f"Each disjoint {self._route} has a colour" if paths else "",
            "" if not paths else ". " if uses_paths else ", though this estimator does not use them. ",
            "Labels on links, where there is room, give the size of the failure probability.",
        ]
        yield Figure("network", network_figure(self.network, nodes, cuts, paths), "The network", caption)
