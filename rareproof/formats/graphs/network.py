"""From nodes and edges with attributes, whichever format held them, to a network."""

from __future__ import annotations

import numbers
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from asymptotics.errors import InputError, located, quoted, unknown
from asymptotics.expressions.conversion import Source, expression
from asymptotics.expressions.evaluation import Scope, plain
from asymptotics.expressions.syntax import Name, Node, Number, Operation, names
from rareproof.formats.expression_text import number_text, written
from rareproof.formats.reading import Options, Reading, check_rows, clean_name, listed_names

#: The attributes that give a link's probability, and whether each is that of working.
_ATTRIBUTES = {"failureprobability": False, "unreliability": False, "q": False, "reliability": True}
#: Other attributes that look as if they said how often a link fails.
_SUGGESTIVE = re.compile(r"(?i)fail|reliab|availab|prob|mt[tb]f")


class Edge(NamedTuple):
    source: Hashable
    target: Hashable
    attributes: Mapping[str, Any]


@dataclass(frozen=True)
class Graph:
    #: The id of each node, with its label if it has one.
    nodes: Sequence[tuple[Hashable, object]]
    edges: Sequence[Edge]
    has_failing_nodes: bool = False


def mentions_failure(attributes: Iterable[Mapping[str, Any]]) -> bool:
    return any(key == "q" or _SUGGESTIVE.search(key) for key in {key for own in attributes for key in own})


def own_probability_note(count: int, options: Options) -> list[str]:
    if not count or options.link_failure is None:
        return []
    return [f"{count:,} links have a probability of their own, and --link-failure does not change it."]


def directed_error(cause: str) -> InputError:
    return InputError(
        f"the graph is directed ({cause}), but links work both ways; if they do here too, save it as "
        "undirected, with one edge for each link"
    )


def read_graph(graph: Graph, options: Options) -> Reading:
    options.only("a graph", "terminals", "link_failure")
    check_rows(max(len(graph.edges), len(graph.nodes)), "nodes and as many links")
    named, notes = _node_names(graph.nodes)
    # A label wins over an id, so that what the user sees in results is what they can type.
    choices = {str(node): name for node, name in named.items()} | {name: name for name in named.values()}
    _check_not_shared(options.terminals, graph, named)
    terminals = chosen_terminals(options.terminals, choices)
    links = graph_links(graph.edges, named, terminals, options.link_failure)
    if options.link_failure is not None:
        others = [edge for edge in graph.edges if not _own_attributes(edge)]
        notes += own_probability_note(len(graph.edges) - len(others), options)
        keys = {str(key) for edge in others for key in edge.attributes}
        keys -= names(expression(options.link_failure).tree) if keys else set()
        if unused := sorted(filter(_SUGGESTIVE.search, keys)):
            notes.append(f"These attributes of edges were not used: {', '.join(map(quoted, unused[:10]))}.")
    if graph.has_failing_nodes:
        notes.append("Some nodes have a probability or a rate of failure. It was not used: only links fail.")
    return Reading(
        {"kind": "network", "terminals": terminals, "links": links}, tuple(notes), options.parameters
    )


def _node_names(nodes: Sequence[tuple[Hashable, object]]) -> tuple[dict[Hashable, str], list[str]]:
    """A node goes by its label, or failing that its id. A label that is shared gets the id added."""
    labels: dict[Hashable, str] = {}
    for node, label in nodes:
        if node in labels:
            raise InputError(f"two nodes have the id {quoted(node)}")
        labels[node] = _label(node, label)
    uses = Counter(labels.values())
    named = {node: label if uses[label] == 1 else f"{label}#{node}" for node, label in labels.items()}
    if len(set(named.values())) < len(named):
        raise InputError(f"two nodes are both called {quoted(Counter(named.values()).most_common(1)[0][0])}")
    renamed = [name for node, name in named.items() if name != labels[node]]
    note = f"Nodes that share a label have their id added to it: {', '.join(map(quoted, renamed[:6]))}"
    return named, [note + (", …" if len(renamed) > 6 else ".")] if renamed else []


def _label(node: Hashable, label: object) -> str:
    return clean_name("" if label is None else label) or clean_name(node)


def _check_not_shared(given: str | Sequence[str] | None, graph: Graph, named: Mapping[Hashable, str]) -> None:
    shared: dict[str, list[str]] = {}
    for node, label in graph.nodes:
        if named[node] != _label(node, label):
            shared.setdefault(_label(node, label), []).append(named[node])
    for name in listed_names(given or (), {*shared, *named.values()}):
        if name in shared:
            choices = " or ".join(map(quoted, shared[name][:6]))
            raise InputError(f"--terminals: several nodes have the label {quoted(name)}; choose {choices}")


def chosen_terminals(given: str | Sequence[object] | None, choices: Mapping[str, str]) -> list[str]:
    """`choices` has the name of the node that each thing a user may type stands for."""
    nodes = list(dict.fromkeys(choices.values()))
    if given is None:
        raise InputError(
            "say which nodes must stay connected, with --terminals A,B or --terminals all; the nodes include "
            + (", ".join(map(quoted, nodes[:8])) or "none")
        )
    if isinstance(given, str) and (given == "all" or (given.casefold() == "all" and given not in choices)):
        return nodes
    with located("--terminals"):
        wanted = listed_names(given, choices)
        for name in wanted:
            if name not in choices:
                raise unknown("node", name, nodes)
        terminals = list(dict.fromkeys(choices[name] for name in wanted))
        if len(wanted) < 2:
            raise InputError("a network needs two or more terminals")
    return terminals if len(terminals) > 1 else terminals * 2


def graph_links(
    edges: Sequence[Edge], named: Mapping[Hashable, str], terminals: Sequence[str], default: Source | None
) -> list[list[Any]]:
    links = []
    for edge in edges:
        for end in edge[:2]:
            if end not in named:
                raise InputError(f"an edge ends at {quoted(end)}, which is not the id of a node")
        ends = [named[edge.source], named[edge.target]]
        try:
            links.append([*ends, _failure(edge, default)])
        except InputError as error:
            raise InputError(f"the edge {' – '.join(map(quoted, ends))}: {error}") from None
    linked = {end for link in links for end in link[:2]}
    # A model knows a node by its links, so a terminal that has none gets a loop.
    known = set(named.values())
    return links + [[node, node, 0] for node in terminals if node not in linked and node in known]


def _own_attributes(edge: Edge) -> list[tuple[str, bool]]:
    keys = ((key, re.sub(r"[\W_]", "", str(key)).casefold()) for key in edge.attributes)
    return [
        (key, _ATTRIBUTES[word])
        for key, word in keys
        if word in _ATTRIBUTES and edge.attributes[key] not in (None, "")
    ]


def _failure(edge: Edge, default: Source | None) -> Any:
    own = _own_attributes(edge)
    if not own:
        if default is None:
            raise InputError(
                'it has no "failure_probability" or "reliability"; give it one, or give every link one with '
                "--link-failure (link_failure in Python)"
            )
        return _with_attributes(default, edge)
    values = [complement(_probability(edge, key)) if works else _probability(edge, key) for key, works in own]
    if len({expression(value).tree for value in values}) > 1:
        raise InputError(f"its {' and '.join(quoted(key) for key, _ in own)} disagree; keep one")
    return values[0]


def _probability(edge: Edge, key: str) -> Any:
    value = _attribute(edge, key)
    return _simplest(expression(f"({value}) / 100").tree) if "%" in str(key) else value


def _attribute(edge: Edge, key: str) -> Any:
    value = edge.attributes[key]
    exponent = edge.attributes.get("e", edge.attributes.get("E"))
    if isinstance(value, numbers.Integral) and isinstance(exponent, numbers.Integral):
        raise InputError(
            f"it has {key} = {value} and an attribute e = {exponent}, which is how networkx misreads "
            f"{value}e{exponent} in a GML file; read the file with rareproof.load"
        )
    with located(quoted(key)):
        if isinstance(value, bool):
            raise InputError(f"expected a number, not {quoted(value)}")
        return expression(value.strip() if isinstance(value, str) else value).text


def _with_attributes(default: Source, edge: Edge) -> Any:
    """The expression may use the edge's own attributes, as in ``1e-6 * length``."""
    with located("--link-failure"):
        parsed = expression(default)
    used = (names(parsed.tree) - {"eps"}) & edge.attributes.keys()
    if not used:
        return default

    def filled(node: Node) -> Node:
        if isinstance(node, Operation):
            return Operation(node.operator, tuple(map(filled, node.operands)))
        if isinstance(node, Name) and node.name in used:
            return expression(_attribute(edge, node.name)).tree
        return node

    return _simplest(filled(parsed.tree))


def complement(probability: Source) -> str:
    """Exact, so that 0.999999999999 gives 1e-12."""
    return _simplest(Operation("+", (Number(1), Operation("negative", (expression(probability).tree,)))))


def _simplest(node: Node) -> str:
    text = written(node)
    value = None if names(node) else plain(Scope().value(expression(text)))
    return text if value is None else number_text(value)
