"""From nodes and edges with attributes, whichever format held them, to a network."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from asymptotics.errors import InputError, quoted
from asymptotics.expressions.conversion import Source, expression
from asymptotics.expressions.syntax import names
from rareproof.formats.graphs.edges import Edge, graph_links, own_attributes
from rareproof.formats.reading import (
    Options,
    Reading,
    check_rows,
    chosen_terminals,
    clean_name,
    listed_names,
    quoted_list,
)

#: Other attributes that look as if they said how often a link fails.
_SUGGESTIVE = re.compile(r"(?i)fail|reliab|availab|prob|mt[tb]f")


@dataclass(frozen=True)
class Graph:
    #: The id of each node, with its label if it has one.
    nodes: Sequence[tuple[Hashable, object]]
    edges: Sequence[Edge]
    has_failing_nodes: bool = False
    #: Whether it says that two nodes may have several links.
    is_multigraph: bool = False


def mentions_failure(attributes: Iterable[Mapping[str, Any]]) -> bool:
    return any(map(_is_suggestive, {key for own in attributes for key in _keys(own)}))


def _keys(attributes: Mapping[str, Any]) -> Iterator[str]:
    """Some tools keep attributes one level down, which is shown as in ``data.q``."""
    for key, value in attributes.items():
        yield from (f"{key}.{own}" for own in value) if isinstance(value, Mapping) else [str(key)]


def _is_suggestive(key: str) -> bool:
    return key.rpartition(".")[2] == "q" or bool(_SUGGESTIVE.search(key))


def own_probability_note(count: int, link_failure: Source | None) -> list[str]:
    if not count or link_failure is None:
        return []
    return [f"{count:,} links have a probability of their own, and --link-failure does not change it."]


def parallel_note(links: Iterable[Sequence[Any]]) -> list[str]:
    """For a file that does not say that it has parallel links. One listed twice looks far more reliable."""
    uses = Counter(tuple(sorted(link[:2])) for link in links if link[0] != link[1])
    repeated = [" – ".join(map(quoted, ends)) for ends, count in uses.items() if count > 1]
    if not repeated:
        return []
    return [
        "Links listed more than once are taken as parallel links, though the file does not declare a "
        f"multigraph: {', '.join(repeated[:3])}{f' and {len(repeated) - 3:,} more' if repeated[3:] else ''}. "
        "Remove any that is the same link again."
    ]


def required(attributes: Mapping[str, str], name: str, owner: str) -> str:
    if name not in attributes:
        raise InputError(f"{owner} has no {quoted(name)}")
    return attributes[name]


def directed_error(cause: str) -> InputError:
    return InputError(
        f"the graph is directed ({cause}), but links work both ways; if they do here too, save it as "
        "undirected, with one edge for each link"
    )


def read_graph(graph: Graph, options: Options) -> Reading:
    options.only("a graph", "terminals", "link_failure")
    check_rows(max(len(graph.edges), len(graph.nodes)))
    named, notes = _node_names(graph.nodes)
    # A label wins over an id, so that what the user sees in results is what they can type.
    choices = {str(node): name for node, name in named.items()} | {name: name for name in named.values()}
    _check_not_shared(options.terminals, graph, named)
    terminals = chosen_terminals(options.terminals, choices)
    links = graph_links(graph.edges, named, terminals, options.link_failure)
    notes += unused_notes(graph, options.link_failure) + ([] if graph.is_multigraph else parallel_note(links))
    return Reading(
        {"kind": "network", "terminals": terminals, "links": links}, tuple(notes), options.parameters
    )


def unused_notes(graph: Graph, link_failure: Source | None) -> list[str]:
    """What speaks of failure, in the graph or in the call, and was not used."""
    notes = []
    if link_failure is not None:
        others = [edge for edge in graph.edges if not own_attributes(edge)]
        notes += own_probability_note(len(graph.edges) - len(others), link_failure)
        keys = {key for edge in others for key in _keys(edge.attributes)}
        keys -= names(expression(link_failure).tree) if keys else set()
        if unused := sorted(filter(_is_suggestive, keys)):
            notes.append(f"These attributes of edges were not used: {quoted_list(unused, 10)}.")
    if graph.has_failing_nodes:
        notes.append("Some nodes have a probability or a rate of failure. It was not used: only links fail.")
    return notes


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
    note = f"Nodes that share a label have their id added to it: {quoted_list(renamed, 6)}"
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
