"""A study's verdicts as claims that the independent checker has accepted, each with its evidence."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from asymptotics import limits
from asymptotics.activity import doing
from asymptotics.analyzer.interface import Study
from asymptotics.analyzer.lumping import named_classes, scheme_on_orbits
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.analyzer.network import NetworkStudy
from asymptotics.certificates.argument import markov_argument, network_argument
from asymptotics.certificates.checker import markov, network
from asymptotics.certificates.checker.chain import ListedChain
from asymptotics.certificates.checker.constants import require_constants
from asymptotics.certificates.evidence import Blocks, Claim, MarkovEvidence, Outcome, RejectionError
from asymptotics.certificates.search.markov import MarkovSearch
from asymptotics.errors import LimitError
from asymptotics.verdicts import TITLES

_Search = Callable[[str, Outcome], Claim | str]


class Claims:
    @doing("finding the evidence for a certificate")
    def __init__(self, study: Study) -> None:
        self.study = study
        #: What the evidence is lumped by, for a model that is too large without.
        self.symmetry: tuple[Blocks, ...] = ()
        names = markov.PROPERTIES if isinstance(study, MarkovStudy) else network.PROPERTIES
        try:
            search = self._search()
            #: For each property its claim, or why it has none.
            self.found = {name: self._claim(search, name) for name in names}
        except (LimitError, RejectionError) as error:
            self.found = dict.fromkeys(names, str(error))

    def _search(self) -> _Search:
        study = self.study
        if isinstance(study, NetworkStudy):
            from asymptotics.certificates.search.network import network_claim

            if study.name not in network.METHODS:
                raise RejectionError(f"only the methods {' and '.join(network.METHODS)} have certificates")
            require_constants(link.failure for link in study.network.links)
            return partial(network_claim, study.network, study.name, study.analysis)
        assert isinstance(study, MarkovStudy)
        space = study.space
        if not (space.is_small or (study.analyzer.is_listable and space.fits(limits.STATES))):
            self.symmetry = named_classes(space, study.scheme)
            if not self.symmetry:
                raise LimitError(
                    "the model is too large to list in full, and a certificate must cover every state"
                )
        scheme = scheme_on_orbits(space, study.scheme) if self.symmetry else study.scheme
        self._chain = ListedChain(space.model, scheme, self.symmetry)
        return MarkovSearch(self._chain).claim

    def _claim(self, search: _Search, name: str) -> Claim | str:
        expected = self.study.findings.properties[name]
        if expected.verdict == "undecided":
            return f"it is undecided ({expected.reason.removesuffix('.')})"
        claim = search(name, expected.verdict)
        if isinstance(claim, Claim) and claim.verdict != expected.verdict:
            return (
                f"the analyzer says that it {expected.verdict} and the checker that it {claim.verdict}; "
                "trust neither, and please report this as a fault in rareproof"
            )
        return claim

    def arguments(self) -> Iterator[tuple[str, list[str]]]:
        """For each property, a heading and the paragraphs of its proof in plain text, or why it has none."""
        for name, claim in self.found.items():
            title = f"{TITLES[name].capitalize()} ({name})"
            if isinstance(claim, str):
                yield f"{title}: not certified", [f"There is no certificate, because {claim}."]
            elif isinstance(claim.evidence, MarkovEvidence):
                yield (
                    f"{title} {claim.verdict}",
                    markov_argument(self._chain, name, claim.verdict, claim.evidence),
                )
            else:
                assert isinstance(self.study, NetworkStudy)
                paragraphs = network_argument(self.study.network, self.study.name, name, claim.evidence)
                yield f"{title} {claim.verdict}", paragraphs
