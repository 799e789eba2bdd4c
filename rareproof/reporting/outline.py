"""The sections of a report, in order: the conclusion, and then everything that it rests on."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from importlib.metadata import version
from pathlib import PurePath

from asymptotics.algebra.values import at_eps, show
from asymptotics.analyzer.claims import Claims
from asymptotics.analyzer.interface import Study
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.analyzer.network import NetworkStudy
from asymptotics.errors import LimitError
from rareproof.model.compiling import Model
from rareproof.model.schemes import SchemeLike
from rareproof.reporting import document as doc
from rareproof.reporting import guaranteed
from rareproof.reporting.definitions import model_definition
from rareproof.reporting.document import Block, Items, Paragraph, Strong, Table, Text
from rareproof.reporting.markov import MarkovProof
from rareproof.reporting.network import NetworkProof
from rareproof.reporting.notation import asymptotic, mark, sentence, title, witness_text
from rareproof.reporting.simulation import outcome, simulation
from rareproof.results.check import CheckResult
from rareproof.results.estimate import EstimateResult
from rareproof.results.result import with_bias
from rareproof.results.validate import ValidationResult


class Outline:
    """In place of the validation `sweep`, or of the `guaranteed` run, a sentence says why there is none."""

    def __init__(
        self,
        model: Model,
        subject: Study,
        scheme: SchemeLike,
        checked: CheckResult,
        sweep: ValidationResult | str,
        guaranteed: EstimateResult | str | None = None,
    ) -> None:
        self.model, self.subject = model, subject
        self.checked = checked
        self.sweep, self.guaranteed = sweep, guaranteed
        self.proof: MarkovProof | NetworkProof
        if isinstance(subject, MarkovStudy):
            self.proof = MarkovProof(model, subject, scheme)
        else:
            assert isinstance(subject, NetworkStudy)
            self.proof = NetworkProof(subject, checked)
        #: A sentence for each section that a limit cut short.
        self.omissions: list[str] = []

    def document(self) -> doc.Document:
        proof, model = self.proof, self.model
        parts: dict[str, Callable[[], Iterable[Block]]] = {
            "Conclusion": self._conclusion,
            "Model": lambda: [*proof.measure(), *model_definition(model)],
            "Scheme": proof.scheme,
            "Hypotheses": self._hypotheses,
            "Theorems": proof.theorems,
            proof.sets_title: proof.sets,
            "Orders and inequalities": proof.inequalities,
            "Verdicts": self._verdicts,
            "Certificates": self._certificates,
            "Exact values": self._exact_values,
            **({} if self.guaranteed is None else {"Guaranteed interval": self._guaranteed}),
            proof.picture_title: proof.picture,
            "Validation": self._validation,
            "References": lambda: [Items(proof.references)],
        }
        source = f" from {PurePath(model.source).name}" if model.source else ""
        return doc.Document(
            f"{model.name} under {with_bias(self.subject.name, self.subject.bias)}",
            f"Can this simulation be trusted? Written by rareproof {version('rareproof')}{source}.",
            [self._section(heading, blocks) for heading, blocks in parts.items()],
        )

    def _section(self, heading: str, make: Callable[[], Iterable[Block]]) -> doc.Section:
        blocks: list[Block] = []
        try:
            blocks.extend(make())
        except LimitError as error:
            self.omissions.append(f'The section "{heading}" is incomplete, as a limit was reached: {error}.')
            blocks.append(Paragraph(self.omissions[-1]))
        return doc.Section(heading, blocks)

    def _conclusion(self) -> Iterator[Block]:
        checked, found = self.checked, self.subject.findings
        answer, stop, rest = checked.summary.partition(". ")
        yield Paragraph(
            [Strong(answer[0].upper() + answer[1:] + stop.strip()), " ", sentence(rest)], framed=True
        )
        gamma, variance = asymptotic(r"\gamma", found.gamma), asymptotic(r"\sigma^2", found.variance)
        facts: list[Text] = [["As ε tends to 0, ", gamma, ", and for one replication ", variance, "."]]
        for word in ("holds", "fails", "undecided"):
            if names := [title(name) for name, each in found.properties.items() if each.verdict == word]:
                facts.append([mark(word), ": ", ", ".join(names), "."])
        if checked.at:
            values = "; ".join(f"{label}: {value}" for label, value in checked.at.rows())
            facts.append(f"Exactly{at_eps(checked.at.eps)}, {values}.")
        if isinstance(self.guaranteed, EstimateResult):
            facts.append(guaranteed.conclusion(self.guaranteed))
        facts.append(self.sweep if isinstance(self.sweep, str) else ["Simulation: ", outcome(self.sweep)])
        yield Items([*facts, *checked.notes])

    def _hypotheses(self) -> Iterator[Block]:
        hypotheses = self.checked.hypotheses
        if not hypotheses:
            yield Paragraph("No hypothesis of a published theorem was checked, and none is relied on.")
            return
        yield Paragraph("What the published theorems assume, checked on this model and scheme.")
        rows: list[list[Text]] = [
            [mark("met" if each.holds else "not met"), each.statement, each.detail] for each in hypotheses
        ]
        columns = 3 if any(each.detail for each in hypotheses) else 2
        yield Table(["outcome", "hypothesis", "detail"][:columns], [row[:columns] for row in rows])

    def _verdicts(self) -> Iterator[Block]:
        first_with: dict[object, str] = {}
        rows: list[list[Text]] = []
        for name, verdict in self.checked.properties.items():
            first = first_with.setdefault(verdict, name)
            witness: Text = (
                [" ", Strong("Witness:"), " ", witness_text(verdict.witness), "."] if verdict.witness else []
            )
            reason: Text = [sentence(verdict.reason), witness] if first == name else f"As for {title(first)}."
            rows.append([title(name), mark(verdict.verdict), reason])
        yield Table(["property", "verdict", "reason"], rows)

    def _certificates(self) -> Iterator[Block]:
        yield Paragraph(
            "A certificate is evidence for a verdict that can be checked without the search above."
        )
        for heading, paragraphs in Claims(self.subject).arguments():
            yield doc.Subheading(heading)
            yield from (Paragraph(sentence(paragraph)) for paragraph in paragraphs)

    def _exact_values(self) -> Iterator[Block]:
        at = self.checked.at
        if at is None:
            why = [note for note in self.checked.notes if note.startswith("There are no exact values")]
            yield Paragraph(why or 'No value of ε was given. Pass --eps, or put "eps" in the model file.')
            return
        yield Paragraph(
            f"The verdicts are limits. These values hold{at_eps(at.eps) or ' for every ε'}, and are "
            "computed without simulation."
        )
        try:
            cost = f"{show(self.subject.cost(at.eps))} {self.proof.cost_unit} for one replication, on average"
        except LimitError as error:
            cost = f"a limit was reached: {error}"
        yield Table(["quantity", "value"], [*at.rows(), ["cost", cost]])
        yield from map(Paragraph, at.notes)

    def _guaranteed(self) -> Iterable[Block]:
        if isinstance(self.guaranteed, EstimateResult):
            return guaranteed.argument(self.guaranteed, isinstance(self.subject, NetworkStudy))
        return [Paragraph(self.guaranteed or "")]

    def _validation(self) -> Iterable[Block]:
        return [Paragraph(self.sweep)] if isinstance(self.sweep, str) else simulation(self.sweep)
