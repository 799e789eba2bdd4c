"""The study that suits the kind of model."""

from __future__ import annotations

from fractions import Fraction

from asymptotics.analyzer.interface import Analyzer, Study
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.markov_study import MarkovStudy, SchemeSource
from asymptotics.analyzer.network import NetworkAnalyzer, NetworkStudy


def study_of(analyzer: Analyzer, scheme: SchemeSource, bias: Fraction | None = None) -> Study:
    if isinstance(analyzer, MarkovAnalyzer):
        return MarkovStudy(analyzer, scheme, bias)
    assert isinstance(analyzer, NetworkAnalyzer)
    return NetworkStudy(analyzer, scheme)
