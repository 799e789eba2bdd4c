"""Notes on the options of a call that had no effect.

An option that can never go with the others is refused where it is read. Whether one of these matters depends
on the model, or on a choice that is made on the way, so the call succeeds and its result says so.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec, cast

from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.errors import no_effect
from asymptotics.schemes.recipes import RECIPES
from rareproof.model.compiling import Model, analyzer_of
from rareproof.model.fields import leaves
from rareproof.results.result import Returned, with_notes
from simulate.estimators.learning.limits import LEARNERS, TABLE_STATES
from simulate.run.confidence import CONFIDENCE, read_confidence

Arguments = ParamSpec("Arguments")

_EPS = re.compile(r"\b(?:eps|ε)\b")


@dataclass(frozen=True)
class _Call:
    command: str
    #: By name, with the defaults filled in.
    arguments: Mapping[str, Any]
    result: Any

    @property
    def models(self) -> list[Model]:
        return [each for each in self.arguments.values() if isinstance(each, Model)]

    @property
    def scheme(self) -> Any:
        """The one that was asked for, or else the name of the one that was chosen."""
        given = self.arguments.get("scheme", self.arguments.get("method"))
        return getattr(self.result, "method", None) if given is None else given

    @property
    def is_own_scheme(self) -> bool:
        return not isinstance(self.scheme, str) or self.scheme in analyzer_of(self.models[0]).schemes

    def option(self, name: str) -> Any:
        """Those of splitting come inside the method."""
        return self.arguments.get(name, getattr(self.arguments.get("method"), name, None))


def noting_ignored_options(command: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """The command, with a note in its result for each option that was given and changed nothing."""
    parameters = signature(command)

    @wraps(command)
    def noted(*positional: Arguments.args, **named: Arguments.kwargs) -> Returned:
        result = command(*positional, **named)
        bound = parameters.bind(*positional, **named)
        bound.apply_defaults()
        call = _Call(command.__name__, bound.arguments, result)
        notes = [
            no_effect(flag, reason)
            for name, (flag, why_ignored) in _OPTIONS.items()
            if call.option(name) is not None and (reason := why_ignored(call))
        ]
        return with_notes(result, notes)

    return noted


def _bias(call: _Call) -> str | None:
    model, scheme = call.models[0], call.scheme
    if model.kind == "network":
        return "the methods for networks have no bias"
    if call.command == "compare":
        is_used = any(_takes_bias(model, each.scheme) for each in call.result.schemes)
        return None if is_used else "none of the schemes compared has a bias"
    if scheme is None:
        return "it belongs to a scheme, and no --scheme was given"
    if any(_takes_bias(each, scheme) for each in call.models):
        return None
    if call.is_own_scheme:
        return "a scheme of your own keeps the weights and the bias that it was written with"
    return f"{scheme}{', which was chosen,' if getattr(call.result, 'choice', None) else ''} has no bias"


def _takes_bias(model: Model, scheme: object) -> bool:
    is_built_in = isinstance(scheme, str) and scheme in RECIPES.keys() - analyzer_of(model).schemes
    return is_built_in and "bias" in RECIPES[str(scheme)].settings


def _eps(call: _Call) -> str | None:
    if call.arguments.get("symbolic") is not None and getattr(call.result, "at", None) is None:
        return "with a parameter left as a symbol there are no exact values"
    if any(model.scaling for model in call.models) or callable(call.scheme):
        return None
    items = (item for model in call.models for item in model._definition.items())
    written = leaves([call.scheme, *(value for key, value in items if key not in ("name", "eps"))])
    return None if any(_EPS.search(str(each)) for each in written) else "nothing in the model depends on ε"


def _seed(call: _Call) -> str | None:
    simulates = call.arguments.get("validation", True) or call.arguments.get("guaranteed")
    return None if simulates else "nothing is simulated without the validation"


def _confidence(call: _Call) -> str | None:
    return None if read_confidence(call.option("confidence")) == CONFIDENCE else _seed(call)


def _threads(call: _Call) -> str | None:
    result = call.result
    learns_here = call.models and not call.is_own_scheme and call.scheme in LEARNERS
    if call.option("client") is not None and not learns_here:
        return "the cluster's workers do the simulating, each with its own threads"
    if call.command == "estimate" and not call.models and call.option("threads") > 1:
        from numba.extending import is_jitted  # Loaded by now, for the run.

        step = call.arguments["model"].step
        if not is_jitted(step) or any(each.code == "not-compiled" for each in result.warnings):
            return "a simulator that is not compiled runs on one thread"
    return _seed(call)


def _client(call: _Call) -> str | None:
    if call.command == "compare" and not any(each.measured for each in call.result.schemes):
        return "none of these figures comes from a simulation"
    return None


def _floor(call: _Call) -> str | None:
    model = call.models[0]
    if call.command == "learn":
        is_table = call.result.form == "weights"
    else:
        is_table = model.kind == "chain" or (
            not call.option("basis") and cast(MarkovAnalyzer, analyzer_of(model)).space.fits(TABLE_STATES)
        )
    return None if is_table else "it applies to a table of weights, and weights for the rules were learned"


def _retrials(call: _Call) -> str | None:
    return "there is no level to split at" if _thresholds(call) == 0 else None


def _hysteresis(call: _Call) -> str | None:
    is_idle = call.option("hysteresis") and _thresholds(call) in (0, 1)
    return "there is no lower level for a retrial to end at" if is_idle else None


def _thresholds(call: _Call) -> int | None:
    """The first level is where trajectories start. None if the run was stopped before it had any."""
    return len(call.result.levels) - 1 if getattr(call.result, "levels", None) else None


#: By its name in Python, each option's flag and what says why it had no effect, if it had none.
_OPTIONS: dict[str, tuple[str, Callable[[_Call], str | None]]] = {
    "bias": ("--bias", _bias),
    "eps": ("--eps", _eps),
    "rng": ("--seed", _seed),
    "confidence": ("--confidence", _confidence),
    "threads": ("--threads", _threads),
    "client": ("--scheduler", _client),
    "floor": ("--floor", _floor),
    "retrials": ("--retrials", _retrials),
    "hysteresis": ("--hysteresis", _hysteresis),
}
