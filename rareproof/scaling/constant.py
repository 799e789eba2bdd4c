"""One of the model's own constants as ε."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from asymptotics.algebra.values import wide
from asymptotics.errors import InputError, located, quoted, unknown
from asymptotics.expressions.evaluation import plain
from rareproof.model.compiling import Model, compile_model, parameter_scope
from rareproof.model.scaling_record import ScaledRate, Scaling
from rareproof.scaling.finding import uses_eps
from rareproof.scaling.magnitudes import Magnitudes
from rareproof.scaling.sites import rate_sites, replaced, with_eps


def constant_as_eps(model: Model, name: str) -> Model:
    """Every other number keeps its value as ε → 0."""
    with located(model.source), located("--eps-constant"):
        parameters = parameter_scope(model._definition).parameters
        if name not in parameters:
            raise unknown("constant", name, parameters)
        if uses_eps(model):
            raise InputError("the model is already written in eps")
        value = plain(parameters[name])
        if value is None or not 0 < value < 1:
            raise InputError(f"{quoted(name)} must be a rational number between 0 and 1 to serve as ε")
        definition = replaced(model._definition, [(("parameters", name), "eps")])
        scaled = compile_model(with_eps(definition, Fraction(value)), source=None)
        if not uses_eps(scaled):
            raise InputError(f"no rate or probability depends on {quoted(name)}")
        rates = _rates(model, scaled)
    scaling = Scaling(float(value), "constant", rates)
    return replace(
        scaled, source=model.source, notes=(*model.notes, *_left_behind(rates, name)), scaling=scaling
    )


def _rates(model: Model, scaled: Model) -> tuple[ScaledRate, ...]:
    magnitudes, orders = Magnitudes(model), Magnitudes(model, parameter_scope(scaled._definition).parameters)
    eps = wide(scaled.eps or Fraction(1))
    found: dict[tuple[Fraction, Fraction], list[str]] = {}
    for site in rate_sites(model, with_roles=False):
        for summand in magnitudes.summands(site.rate.tree):
            if summand.magnitude:
                order = orders.least_order(summand.node)
                found.setdefault((summand.magnitude, order), []).append(site.name)
    return tuple(
        ScaledRate(
            tuple(dict.fromkeys(own))[:8], float(wide(value)), float(wide(value) / eps ** float(order)), order
        )
        for (value, order), own in sorted(found.items(), reverse=True)
    )


def _left_behind(rates: tuple[ScaledRate, ...], name: str) -> list[str]:
    largest = max((rate.value for rate in rates if rate.order > 0), default=0)
    small = [rate.names[0] for rate in rates if rate.order == 0 and rate.value <= 2 * largest]
    if not small:
        return []
    return [
        f"Some rates that do not depend on {name} are as small as those that do ({', '.join(small[:4])}). "
        "The verdicts take them to stay fixed as ε → 0; without --eps-constant they shrink too."
    ]
