"""Node-link JSON, as networkx and d3 write it."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from asymptotics.errors import InputError, quoted
from rareproof.formats.graphs.edges import Edge, with_defaults
from rareproof.formats.graphs.network import Graph, directed_error, mentions_failure, read_graph
from rareproof.formats.reading import Options, Reading, check_rows
from rareproof.model.fields import Fields, table


def read_node_link(data: object, options: Options) -> Reading:
    if not isinstance(data, Mapping) or "nodes" not in data or len({"edges", "links"} & data.keys()) != 1:
        raise InputError(
            'a JSON file must be a JANI model, or a graph with "nodes" and either "edges" or "links"'
        )
    if data.get("directed") not in (None, False, "false"):
        raise directed_error('"directed": true')
    key = "edges" if "edges" in data else "links"
    for items in (data["nodes"], data[key]):
        check_rows(len(items) if isinstance(items, list) else 0)
    fields = Fields({name: data[name] for name in ("nodes", key)}, ("nodes", key))
    nodes = fields.each("nodes", lambda node: node if isinstance(node, Mapping) else {"id": node})
    whole = data["graph"] if isinstance(data.get("graph"), Mapping) else {}
    edges = fields.each(key, lambda edge: _edge(edge, whole.get("edge_default")))
    has_failing_nodes = mentions_failure(with_defaults(node, whole.get("node_default")) for node in nodes)
    labels = [node.get("label", node.get("name")) for node in nodes]
    if any("id" in node for node in nodes):
        ids = [_id(node, "id") for node in nodes]
    else:  # Edges name a node by its label or by its position.
        ends = {end for edge in edges for end in edge[:2]}
        by_label = ends and ends <= {label for label in labels if isinstance(label, str)}
        ids = list(map(str, labels if by_label else range(len(labels))))
    named, is_multigraph = list(zip(ids, labels, strict=True)), data.get("multigraph") in (True, "true")
    return read_graph(Graph(named, edges, has_failing_nodes, is_multigraph), options)


def _edge(value: object, defaults: object) -> Edge:
    edge = table(value)
    return Edge(_id(edge, "source"), _id(edge, "target"), with_defaults(edge, defaults))


def _id(item: Mapping[str, Any], key: str) -> str:
    """networkx writes a node that is a tuple as a list."""
    value = item.get(key)
    parts = value if isinstance(value, list) else [value]
    if not all(isinstance(part, str | int | Decimal) for part in parts):
        raise InputError(
            f"every {'node' if key == 'id' else 'edge'} needs a name or a number as its {quoted(key)}"
        )
    return f"({', '.join(map(str, parts))})" if isinstance(value, list) else str(value)
