"""Models from Python values. The arguments are the keys of a model file.

Wherever a file has an expression, these also take a number, a `Fraction` or a sympy expression.
A model with plain numbers gets an ε, as in `load`; `eps` then fixes its value.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from asymptotics.errors import InputError, no_effect, quoted
from asymptotics.expressions.conversion import Source
from rareproof.formats.graphs.edges import Edge, graph_links, with_defaults
from rareproof.formats.graphs.network import Graph, mentions_failure, unused_notes
from rareproof.model.compiling import Model, compile_model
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

    A graph's edges give their probability in the attribute ``failure_probability`` or ``reliability``, or
    have it from ``graph.graph["edge_default"]``. Those without one get `link_failure`, which may use their
    other attributes. Nodes are named by `str`. `terminals` may be "all".
    """
    terminals, notes = _listed(terminals), []
    if hasattr(links, "is_directed"):
        graph = _read_networkx(links)
        named = {node: str(node) for node, _ in graph.nodes}
        if len(set(named.values())) < len(named):
            raise InputError("two nodes of the graph have the same name when written as text")
        if isinstance(terminals, str) and terminals != "all":
            raise InputError(f'terminals must be a list of nodes or "all", not {quoted(terminals)}')
        terminals = chosen = list(map(str, named if terminals == "all" else terminals))
        known = parameters if isinstance(parameters, Mapping) else ()
        links = graph_links(graph.edges, named, chosen, link_failure, known)
        paths, notes = paths and [list(map(str, path)) for path in paths], unused_notes(graph, link_failure)
    elif link_failure is not None:
        notes = [no_effect("link_failure", "each link in a list has its own probability")]
    keys = {"links": _listed(links), "terminals": terminals, "paths": paths and _listed(paths)}
    return _model("network", name, eps, parameters, notes, **keys)


def _read_networkx(graph: Any) -> Graph:
    if graph.is_directed():
        raise InputError(
            "the graph is directed, but links work both ways; pass graph.to_undirected() if they do"
        )
    of_edges, of_nodes = graph.graph.get("edge_default"), graph.graph.get("node_default")
    return Graph(
        [(node, None) for node in graph],
        [Edge(one, other, with_defaults(own, of_edges)) for one, other, own in graph.edges(data=True)],
        mentions_failure(with_defaults(own, of_nodes) for _, own in graph.nodes(data=True)),
    )


def _listed(values: Any) -> Any:
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else values


def _model(
    kind: str, name: object, eps: object, parameters: object, notes: Iterable[str] = (), **keys: Any
) -> Model:
    definition = {"kind": kind, "name": name, "eps": eps, "parameters": parameters, **keys}
    model = compile_model({key: value for key, value in definition.items() if value is not None})
    return find_eps(replace(model, notes=(*notes, *model.notes)))
