"""From what a user passes as the method, with the options beside it, to a `Method`."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from asymptotics.analyzer.interface import Analyzer
from asymptotics.analyzer.markov_study import SchemeSource
from asymptotics.analyzer.network import NetworkAnalyzer, NetworkStudy
from asymptotics.errors import InputError
from simulate.estimators.learning.limits import LEARNERS
from simulate.methods.default import Default
from simulate.methods.exact import EXACT, Exact
from simulate.methods.guaranteed import GUARANTEED, Guaranteed
from simulate.methods.guided import GUIDED, Guided
from simulate.methods.importance_sampling.method import ImportanceSampling
from simulate.methods.interface import Method
from simulate.methods.learning import Learner
from simulate.methods.network import NetworkSampling
from simulate.methods.splitting.method import Multilevel
from simulate.methods.splitting.options import SPLITTERS, Options

#: The names that are not schemes. A model's own schemes come before these.
METHODS: dict[str, type[Method]] = {
    EXACT: Exact,
    GUIDED: Guided,
    GUARANTEED: Guaranteed,
    **dict.fromkeys(LEARNERS, Learner),
}


def method_for(model: object, given: SchemeSource | Options | None, **options: Any) -> Method:
    """An option that is None was not given."""
    kind, own = _guaranteed(given) if options.get(GUARANTEED) else _kind(model, given)
    options = {name: value for name, value in options.items() if value is not None}
    for option in options.keys() - _options(kind):
        takers = [name for name, each in METHODS.items() if option in _options(each)]
        raise InputError(f"the option {option.replace('_', ' ')} belongs to the methods {', '.join(takers)}")
    return kind(**own, **options).on(model)


def _options(kind: type[Method]) -> set[str]:
    return {each.name for each in fields(kind)}


def _guaranteed(given: SchemeSource | Options | None) -> tuple[type[Method], dict[str, Any]]:
    """It refuses by name a method that it cannot vouch for."""
    name = (
        given or GUARANTEED
        if given is None or isinstance(given, str)
        else getattr(given, "name", "your scheme")
    )
    return Guaranteed, {"name": name}


def _kind(model: object, given: SchemeSource | Options | None) -> tuple[type[Method], dict[str, Any]]:
    if given is None:
        return Default, {}
    if isinstance(given, str) and given in SPLITTERS:
        given = SPLITTERS[given]()
    if isinstance(given, Options):
        return Multilevel, {"name": given.name, "options": given}
    if not isinstance(model, Analyzer):
        raise InputError('a simulator cannot be biased, so its method is "restart" or "splitting"')
    if isinstance(model, NetworkAnalyzer) and given not in (*LEARNERS, GUARANTEED):
        return NetworkSampling, {"name": NetworkStudy(model, given).name}
    if not isinstance(given, str):
        return ImportanceSampling, {"scheme": given}
    return ImportanceSampling if given in model.schemes else METHODS.get(given, ImportanceSampling), {
        "name": given
    }
