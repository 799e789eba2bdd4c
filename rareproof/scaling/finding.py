"""Putting ε into a model that has plain numbers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Literal, NamedTuple

from asymptotics.algebra.values import wide
from asymptotics.errors import InputError, RareproofError, located, quoted, unknown
from asymptotics.expressions.conversion import Source, expression
from asymptotics.expressions.numbers import read_number
from asymptotics.expressions.syntax import names
from rareproof.model.compiling import Model, compile_model
from rareproof.model.scaling_record import ScaledRate, Scaling
from rareproof.scaling import grouping
from rareproof.scaling.grouping import Choice, decades
from rareproof.scaling.magnitudes import Magnitudes, Summand
from rareproof.scaling.rewriting import in_eps, weight_changes
from rareproof.scaling.sites import Change, Site, rate_sites, replaced, with_eps

_NAMES_KEPT = 8
_HIGHEST_ORDER = 100


class _Key(NamedTuple):
    """Summands with the same key are one line of the record."""

    magnitude: Fraction
    #: The order that the user gave it.
    fixed: Fraction | None


def find_eps(model: Model, orders: Mapping[str, Source] | None = None) -> Model:
    """The same model in ε, unless it has ε already or nothing in it is rare. Its `eps` fixes the value."""
    with located(model.source):
        if uses_eps(model):
            if orders:
                raise InputError("--order is for a model with plain numbers, and this one is written in eps")
            return model
        return _PlainRates(model, orders or {}).in_eps()


def uses_eps(model: Model) -> bool:
    carriers = dependents(model, "eps")
    trees = {site.rate.text: site.rate.tree for site in rate_sites(model, with_roles=False)}
    return any(names(tree) & carriers for tree in trees.values())


def dependents(model: Model, name: str) -> set[str]:
    """A name, and the parameters whose values follow from it."""
    found = {name}
    for parameter, value in (model._definition.get("parameters") or {}).items():
        if names(expression(value).tree) & found:
            found.add(parameter)
    return found


class _PlainRates:
    """The rates of a model with plain numbers, each split into summands."""

    def __init__(self, model: Model, orders: Mapping[str, Source]) -> None:
        self.model = model
        self.magnitudes = Magnitudes(model)
        self.parameters = model._definition.get("parameters") or {}
        self.sites = rate_sites(model)
        rates = {site.rate.text: site.rate.tree for site in self.sites}
        self.summands = {text: self.magnitudes.summands(tree) for text, tree in rates.items()}
        fixed = self._fixed(orders)
        #: The key of each summand at each site.
        self.keys = [
            [_Key(s.magnitude, fixed.get((at, part))) for part, s in enumerate(self.summands[site.rate.text])]
            for at, site in enumerate(self.sites)
        ]
        self.names: dict[_Key, dict[str, None]] = {}
        for site, keys in zip(self.sites, self.keys, strict=True):
            for summand, key in zip(self.summands[site.rate.text], keys, strict=True):
                if key.magnitude and len(known := self.names.setdefault(key, {})) < _NAMES_KEPT:
                    known[self._name(site, summand)] = None
        self.falling = sorted(self.names, key=lambda key: -decades(key.magnitude))

    def _name(self, site: Site, summand: Summand) -> str:
        used = names(summand.node).intersection(self.parameters)
        return used.pop() if len(used) == 1 and site.path[0] != "components" else site.name

    def _fixed(self, orders: Mapping[str, Source]) -> dict[tuple[int, int], Fraction]:
        """By site and summand."""
        fixed: dict[tuple[int, int], Fraction] = {}
        for name, given in orders.items():
            with located(f"--order {quoted(name)}"):
                order = read_number(given)
                if not 0 <= order <= _HIGHEST_ORDER or order.denominator > 100:
                    raise InputError(
                        f"an order is a simple fraction from 0 to {_HIGHEST_ORDER}, not {quoted(given)}"
                    )
                fixed |= dict.fromkeys(self._named(str(name)), order)
        return fixed

    def _named(self, name: str) -> list[tuple[int, int]]:
        carriers = dependents(self.model, name) if name in self.parameters else set()
        value = None
        with suppress(RareproofError):
            value = read_number(name)
        spelling = _spelling(name)
        found = [
            (at, part)
            for at, site in enumerate(self.sites)
            for part, summand in enumerate(self.summands[site.rate.text])
            if summand.magnitude == value or names(summand.node) & carriers or spelling in _spellings(site)
        ]
        if not found:
            known = [*self.parameters, *(site.name for site in self.sites)]
            raise unknown("rate", name, dict.fromkeys(known))
        return found

    def in_eps(self) -> Model:
        own = self.model.eps
        if not self.names or (own is not None and own >= 1):
            return self.model
        choice = self._choice(None if own is None else -decades(own))
        orders = [choice.orders[key.magnitude] if key.fixed is None else key.fixed for key in self.falling]
        if not any(orders):
            return self.model
        if choice.unit is None:  # Only the user's orders are above 0, so they set the size of ε.
            depths = [
                (choice.reference - decades(key.magnitude)) / key.fixed for key in self.falling if key.fixed
            ]
            choice = choice._replace(unit=max(min(depths), 1))
        eps = own or grouping.power_of_ten(choice.unit or 1)
        weights = list(weight_changes(self.model, self.magnitudes, choice, eps))
        origin: Literal["fixed", "found"] = "fixed" if own else "found"
        rates = tuple(
            ScaledRate(
                tuple(self.names[key]), float(wide(key.magnitude)), _coefficient(key, eps, order), order
            )
            for key, order in zip(self.falling, orders, strict=True)
        )
        return replace(
            self._compiled(orders, eps, weights),
            notes=self.model.notes,
            scaling=Scaling(float(wide(eps)), origin, rates),
            _reordered=lambda others: self._compiled(others, eps, weights),
        )

    def _choice(self, unit: float | None) -> Choice:
        magnitudes = {key.magnitude for key in self.names}
        if self.model.kind == "network":
            return grouping.orders_of_probabilities(magnitudes, unit)
        known: dict[str | None, set[Fraction]] = {"failure": set(), "repair": set(), None: set()}
        for site, keys in zip(self.sites, self.keys, strict=True):
            if largest := max(key.magnitude for key in keys):
                known[site.role].add(largest)
        return grouping.orders_of_rates(magnitudes, known["failure"], known["repair"], unit)

    def _compiled(self, orders: Iterable[Fraction], eps: Fraction, weights: list[Change]) -> Model:
        """`orders` go with the keys from the largest to the smallest."""
        order_of = dict(zip(self.falling, orders, strict=True))
        changes, texts = list(weights), {}
        for site, keys in zip(self.sites, self.keys, strict=True):
            own = tuple(order_of.get(key, Fraction(0)) for key in keys)
            if any(own):
                if (site.rate.text, own) not in texts:
                    texts[site.rate.text, own] = in_eps(site.rate, self.summands[site.rate.text], own, eps)
                changes.append((site.path, texts[site.rate.text, own]))
        return compile_model(
            with_eps(replaced(self.model._definition, changes), eps), source=self.model.source
        )


def _coefficient(key: _Key, eps: Fraction, order: Fraction) -> float:
    if order.denominator == 1:
        return float(wide(key.magnitude / eps**order.numerator))
    return float(wide(key.magnitude) / wide(eps) ** float(order))


def _spelling(name: str) -> str:
    return "".join(name.split()).replace("->", "→").replace("--", "-").replace("–", "-")


def _spellings(site: Site) -> list[str]:
    """A link may be named from either end."""
    backwards = [" – ".join(site.name.split(" – ")[::-1])] if site.path[0] == "links" else []
    return list(map(_spelling, [site.name, *backwards]))
