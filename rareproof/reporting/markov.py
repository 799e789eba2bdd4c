"""The parts of a report that belong to a Markov model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property

from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.verdicts import Witness
from rareproof.model.compiling import Model
from rareproof.model.schemes import SchemeLike
from rareproof.plots.state_graph import excerpt, state_graph_figure
from rareproof.reporting.definitions import definition
from rareproof.reporting.document import Block, Code, Figure, Formula, Paragraph, Text, prose, say
from rareproof.reporting.markov_orders import inequalities
from rareproof.reporting.markov_theorems import theorems
from rareproof.reporting.notation import title, witness_text
from rareproof.reporting.path_tables import COUNTED, path_tables
from rareproof.reporting.sources import SOURCES
from rareproof.results.path_sets import PathSets, study_paths


class MarkovProof:
    sets_title = "Path sets"
    picture_title = "State graph"
    cost_unit = "steps"
    references = tuple(SOURCES[key].reference for key in ("bre", "bna", "path-conditions"))

    def __init__(self, model: Model, subject: MarkovStudy, given: SchemeLike) -> None:
        self._model, self.subject = model, subject
        self.given = given

    def measure(self) -> Iterator[Block]:
        yield say(
            r"A replication starts in the initial state and ends when it returns there or enters a failed "
            r"state. The quantity to estimate, $\gamma$, is the probability of the latter. Rates are "
            r"normalised in each state, and failures get rarer as $\varepsilon$ (eps) tends to 0."
        )

    def scheme(self) -> Iterator[Block]:
        yield Paragraph([Code(self.subject.name), ". ", self.subject.scheme.description])
        own = self._model._definition.get("schemes") or {}
        table = own.get(self.given) if isinstance(self.given, str) else self.given
        if isinstance(table, Mapping):
            yield from definition(table)
        yield say(
            r"A transition has probability $P = \Theta(\varepsilon^b)$ in the model and "
            r"$P' = \Theta(\varepsilon^{b'})$ under the scheme. A replication that returns scores $Z = 0$, "
            r"and one that fails scores its likelihood ratio"
        )
        yield Formula(r"Z = \prod_{\text{steps}} \frac{P}{P'} .")

    def theorems(self) -> Iterator[Block]:
        return theorems(self.subject.findings)

    @cached_property
    def _listing(self) -> PathSets:
        return study_paths(self._model, self.subject, None, COUNTED)

    def sets(self) -> Iterator[Block]:
        if self.subject.findings.gamma == "zero":
            yield say(r"No path leads to a failed state, so every set $\Delta_m$ is empty.")
        else:
            yield from path_tables(self._listing, self.subject.findings)

    def inequalities(self) -> Iterator[Block]:
        return inequalities(self.subject)

    def picture(self) -> Iterator[Block]:
        subject = self.subject  # A witness names real states, so it cannot be marked among the orbits.
        graph = (subject.analysis if subject.is_lumped else subject.deciding).graph
        witness, meaning, is_fault = self._marked()
        part = excerpt(graph, witness)
        known = len(graph.states)
        extent = (
            f"All {known:,} states of the analysis. "
            if len(part.depths) == known
            else f"A neighbourhood: {len(part.depths)} of the {known:,} states of the analysis. "
        )
        if not graph.is_complete:
            extent += "The analysis lists only the part of the model that can affect the leading terms. "
        key = (
            "The initial state has a heavy outline and failed states are dark. A label gives the size of a "
            "transition's probability in the model, then under the scheme; 0 means that it is never drawn. "
            "Dashed arrows have order 0 in the model."
        )
        marked = ["In ", "red" if is_fault else "blue", ", ", meaning, ": ", witness_text(witness), ". "]
        caption: Text = [extent, marked if meaning else "", key]
        yield Figure("states", state_graph_figure(graph, part, is_fault), "The state graph", caption)

    def _marked(self) -> tuple[Witness, Text, bool]:
        """What to mark, what it is, and whether it is a fault. Few schemes aim at vre, so that comes last."""
        properties = self.subject.findings.properties
        for name in sorted(properties, key=lambda name: name == "vre"):
            if witness := properties[name].witness:
                return witness, f"the witness for the verdict on {title(name)}", name != "vre"
        if self._listing.paths:
            path = self._listing.paths[0]
            return Witness(path.states, path.m, path.k), prose("a failing path of least order $m$"), False
        return Witness(), "", False
