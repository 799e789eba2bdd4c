"""Models from Python values. The arguments are the keys of a model file.

Wherever a file has an expression, these also take a number, a `Fraction` or a sympy expression.
A model with plain numbers gets an ε, as in `load`; `eps` then fixes its value.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from asymptotics.errors import InputError, quoted
from asymptotics.expressions.conversion import Source
from rareproof.formats.graphs.network import Edge, graph_links
from rareproof.model import Model, compile_model
from rareproof.scaling.finding import find_eps

Table = Mapping[str, Any]


def chain(
    transitions: Iterable[Sequence[Any]],
    *,
    initial: str | int,
    failed: Iterable[str | int],
    time: str | None = None,
    name: str | None = None,
    eps: Source | None = None,
    parameters: Mapping[str, Source] | None = None,
    schemes: Mapping[str, Table] | None = None,
) -> Model:
    """Each transition is ``(from, to, rate)``, with perhaps "failure" or "repair" as a fourth item."""
    keys = {"transitions": _listed(transitions), "initial": initial, "failed": _listed(failed)}
    return _model("chain", name, eps, parameters, time=time, schemes=schemes, **keys)


def system(
    components: Iterable[Table],
    *,
    up: Source,
    repair: str,
    modules: Iterable[Source] | None = None,
    name: str | None = None,
    eps: Source | None = None,
    parameters: Mapping[str, Source] | None = None,
    schemes: Mapping[str, Table] | None = None,
) -> Model:
    """Each component has a `name`, `count`, `failure_rate` and `repair_rate`."""
    keys = {"components": _listed(components), "up": up, "repair": repair, "modules": _listed(modules)}
    return _model("system", name, eps, parameters, schemes=schemes, **keys)


def rules(
    variables: Iterable[Table],
    rules: Iterable[Table],
    *,
    failed: Source,
    time: str | None = None,
    name: str | None = None,
    eps: Source | None = None,
    parameters: Mapping[str, Source] | None = None,
    schemes: Mapping[str, Table] | None = None,
) -> Model:
    """Variables have `name`, `initial`, `min`, `max`; rules have `name`, `when`, `rate`, `set`, `type`."""
    keys = {"variables": _listed(variables), "rules": _listed(rules), "failed": failed}
    return _model("rules", name, eps, parameters, time=time, schemes=schemes, **keys)


def network(
    links: Any,
    *,
    terminals: Iterable[Hashable],
    link_failure: Source | None = None,
    paths: Iterable[Iterable[Hashable]] | None = None,
    name: str | None = None,
    eps: Source | None = None,
    parameters: Mapping[str, Source] | None = None,
) -> Model:
    """`links` is a list of ``(end, end, failure probability)`` or an undirected networkx graph.

    A graph's edges give their probability in the attribute ``failure_probability`` or ``reliability``; those
    without one get `link_failure`, which may use their other attributes. Nodes are named by `str`.
    `terminals` may be "all".
    """
    terminals = _listed(terminals)
    if hasattr(links, "is_directed"):
        links, terminals = _graph_links(links, terminals, link_failure)
        paths = paths and [list(map(str, path)) for path in paths]
    keys = {"links": _listed(links), "terminals": terminals, "paths": paths and _listed(paths)}
    return _model("network", name, eps, parameters, **keys)


def _graph_links(graph: Any, terminals: Any, default: Source | None) -> tuple[list[list[Any]], list[str]]:
    """The links, and the names of the terminals."""
    if graph.is_directed():
        raise InputError(
            "the graph is directed, but links work both ways; pass graph.to_undirected() if they do"
        )
    named = {node: str(node) for node in graph}
    if len(set(named.values())) < len(named):
        raise InputError("two nodes of the graph have the same name when written as text")
    if isinstance(terminals, str) and terminals != "all":
        raise InputError(f'terminals must be a list of nodes or "all", not {quoted(terminals)}')
    chosen = list(map(str, named if terminals == "all" else terminals))
    return graph_links([Edge(*edge) for edge in graph.edges(data=True)], named, chosen, default), chosen


def _listed(values: Any) -> Any:
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else values


def _model(kind: str, name: object, eps: object, parameters: object, **keys: Any) -> Model:
    definition = {"kind": kind, "name": name, "eps": eps, "parameters": parameters, **keys}
    return find_eps(compile_model({key: value for key, value in definition.items() if value is not None}))
