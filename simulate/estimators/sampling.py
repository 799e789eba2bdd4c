"""The sampler of a study's estimator of γ."""

from __future__ import annotations

from fractions import Fraction
from weakref import WeakKeyDictionary

from asymptotics.analyzer.interface import Study
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.analyzer.network import NetworkStudy
from simulate.run.blocks import Sampler

#: Each study keeps its last, so that a run starts with what a trial has found.
_LAST: WeakKeyDictionary[Study, tuple[Fraction | None, Sampler]] = WeakKeyDictionary()


def sampler_of(study: Study, eps: Fraction | None) -> Sampler:
    if study not in _LAST or _LAST[study][0] != eps:
        _LAST[study] = eps, _made(study.there(eps), eps)
    return _LAST[study][1]


def _made(study: Study, eps: Fraction | None) -> Sampler:
    """The imports are late, since they may bring in numba."""
    if isinstance(study, MarkovStudy):
        from simulate.estimators.gamma import markov_sampler

        return markov_sampler(study.space.model, study.scheme, eps)
    from simulate.estimators.network import network_sampler

    assert isinstance(study, NetworkStudy)
    return network_sampler(study.network, study.name, eps)
