"""What makes two runs parts of the same job, and the words for how they differ."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from math import inf
from typing import Any

from asymptotics.algebra.values import show, wide
from asymptotics.analyzer.measures import measure_named
from asymptotics.errors import quoted
from asymptotics.schemes.recipes import DEFAULT_BIAS
from rareproof.formats.certificate_hash import model_hash
from rareproof.formats.saved_run import Job
from rareproof.formats.saved_run_tallies import fraction_text
from rareproof.model.compiling import Model
from rareproof.model.schemes import TABLE_NAME, study
from simulate.methods.interface import Method, Problem
from simulate.methods.splitting.options import Options
from simulate.methods.splitting.simulator import Simulator, name_of

#: The setting that marks a scheme written in Python. Only its draws can tell it from another.
FUNCTION = "function"
WEIGHTS = "table of weights"
_STEPS_WATCHED = 1000
#: The steps of a climb towards the event, and those without progress after which it goes back to its best.
_STEPS_CLIMBED, _PATIENCE = 5000, 20


def job_of(model: Model | Simulator, problem: Problem[Any], method: Method, given: object) -> Job:
    """`given` is the method as the user passed it."""
    name, settings = method.name, dict(_settings(method))
    settings["bias"] = fraction_text(method.bias or DEFAULT_BIAS)
    if isinstance(model, Model) and isinstance(given, Mapping):
        study(model, given)  # A table that is wrong has no hash.
        name = TABLE_NAME
    elif callable(given):
        settings[FUNCTION] = getattr(given, "__name__", type(given).__name__)
    if isinstance(model, Model) and name and (table := scheme_hash(with_table(model, given), name)):
        settings[WEIGHTS] = table
    subject = (model.name, _hash(model)) if isinstance(model, Model) else (name_of(model), _behaviour(model))
    return Job(*subject, problem.measure.name, problem.measure.time, problem.eps, name, settings)


def _settings(options: Any) -> Iterator[tuple[str, str]]:
    """Every field that is not at its default, so that a new option is part of the identity by itself."""
    for each in dataclasses.fields(options):
        value = getattr(options, each.name)
        if isinstance(value, Options):
            yield from _settings(value)
        elif each.compare and each.name != "name" and value != each.default:
            yield each.name.replace("_", " "), _setting_text(value)


def with_table(model: Model, method: object) -> Model:
    """If the method is a table of weights, the model's definition with that as its only scheme."""
    if not isinstance(method, Mapping):
        return model
    return dataclasses.replace(model, _definition={**model._definition, "schemes": {TABLE_NAME: method}})


def _setting_text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_setting_text, value))
    return "".join(str(getattr(value, "text", value)).split())


def _behaviour(simulator: Simulator) -> str:
    """A simulator has no definition to hash, so some of its steps from a fixed seed stand for one."""
    from numpy.random import SFC64, Generator

    rng, seen = Generator(SFC64(0)), []
    is_over = getattr(simulator, "ended", simulator.event)
    state = simulator.start(rng)
    with suppress(TypeError, ValueError):  # The run will say what is wrong.
        for _ in range(_STEPS_WATCHED):
            elapsed = float(simulator.step(state, rng))
            seen.append(f"{elapsed:.6g} {float(simulator.importance(state)):.6g}")
            if simulator.event(state) or is_over(state) or not 0 <= elapsed < inf:
                state = simulator.start(rng)
        seen += _climb(simulator, rng)
    return f"sha256:{hashlib.sha256(' '.join(seen).encode()).hexdigest()}"


def _climb(simulator: Simulator, rng: Any) -> Iterator[str]:
    """Plain steps never come near a rare event, so they cannot tell where it begins."""
    is_over = getattr(simulator, "ended", simulator.event)
    best = simulator.start(rng)
    record, state, idle = float(simulator.importance(best)), simulator.copy(best), 0
    for _ in range(_STEPS_CLIMBED):
        if state is None or simulator.event(state):
            return
        elapsed, height = float(simulator.step(state, rng)), float(simulator.importance(state))
        yield f"{elapsed:.6g} {height:.6g}"
        idle += 1
        if simulator.event(state):
            return
        if is_over(state) or not 0 <= elapsed < inf or idle > _PATIENCE:
            state, idle = simulator.copy(best), 0
        elif height > record:
            best, record, idle = simulator.copy(state), height, 0


def scheme_hash(model: Model, method: str) -> str | None:
    """None unless the method is one of the model's own schemes."""
    return _hash(model, method) if method in (model._definition.get("schemes") or {}) else None


def _hash(model: Model, scheme: str | None = None) -> str:
    """The model's own eps is only a default, and the one that was used is compared by itself."""
    return model_hash(dataclasses.replace(model, _definition={**model._definition, "eps": None}), scheme)


def difference(first: Job, second: Job) -> str | None:
    """What `first` has that `second` has not, to follow "it has"."""
    if first.model_hash != second.model_hash:
        if first.model != second.model:
            return f"another model: {quoted(first.model)}, not {quoted(second.model)}"
        return f"another model: {quoted(first.model)} with other parameters or another definition"
    measures = [measure_named(job.measure, job.time) for job in (first, second)]
    if measures[0] != measures[1]:
        return f"another measure: {measures[0]}, not {measures[1]}"
    if first.eps != second.eps:
        return f"another eps: {_shown(first.eps)}, not {_shown(second.eps)}"
    if first.method and second.method and first.method != second.method:
        return f"another method: {quoted(first.method)}, not {quoted(second.method)}"
    names = {*first.settings, *second.settings}
    if not (first.method and second.method):  # The settings of a method that was chosen are not known.
        names &= {"bias", "guaranteed", FUNCTION}
    for name in sorted(names):
        if (own := first.settings.get(name)) != (other := second.settings.get(name)):
            if name == WEIGHTS:
                return f"another {name}"
            return f"another setting for {name}: {_setting(own)}, not {_setting(other)}"
    return None


def _shown(eps: Fraction | None) -> str:
    return "none" if eps is None else show(wide(eps), 15)


def _setting(value: str | None) -> str:
    return "the default" if value is None else quoted(value, 24)
