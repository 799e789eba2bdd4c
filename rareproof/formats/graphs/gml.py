"""GML.

networkx's reader will not do: it takes ``q 1e-9`` for q = 1 and e = -9, rounds decimals to floats, and
refuses accents, repeated labels and undeclared parallel edges, all of which published topologies have.
"""

from __future__ import annotations

import html
import re
from typing import Any

from asymptotics.errors import InputError, LimitError, quoted
from rareproof.formats.graphs.edges import Edge, put_once, with_defaults
from rareproof.formats.graphs.network import Graph, directed_error, mentions_failure, read_graph, required
from rareproof.formats.reading import Options, Reading, check_rows

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.\u0300-\u036f-]*")  # An accent may be stored apart from its letter.
_DEEPEST = 50
#: Keys whose case does not count.
_KEYWORDS = ("id", "label", "source", "target", "directed")
_PARTS = ("node", "edge", "node_default", "edge_default")


def read_gml(text: str, options: Options) -> Reading:
    found = _lists(text)
    if len(found["graph"]) != 1:
        raise InputError(f"a GML file must have one graph [ ... ], and this has {len(found['graph'])}")
    directed = found["graph"][0].get("directed", "0")
    if directed.casefold() not in ("0", "false"):
        raise directed_error(f"directed {quoted(directed)[1:-1]}")
    nodes = [(required(node, "id", "a node"), node.get("label", node.get("name"))) for node in found["node"]]
    defaults = {key: value for each in found["edge_default"] for key, value in each.items()}
    edges = []
    for edge in found["edge"]:
        source, target = (required(edge, end, "an edge") for end in ("source", "target"))
        edges.append(Edge(source, target, with_defaults(edge, defaults)))
    is_multigraph = found["graph"][0].get("multigraph", "0").casefold() in ("1", "true")
    has_failing_nodes = mentions_failure(found["node"] + found["node_default"])
    return read_graph(Graph(nodes, edges, has_failing_nodes, is_multigraph), options)


def _lists(text: str) -> dict[str, list[dict[str, Any]]]:
    """The plain values of the graph, of each of its nodes and edges, and of their defaults."""
    found: dict[str, list[dict[str, Any]]] = {name: [] for name in ("graph", *_PARTS)}
    opened: list[tuple[str, dict[str, str]]] = [("", {})]
    key = None
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] == "#":
            continue
        if key is None and token == "]" and len(opened) > 1:
            opened.pop()
        elif key is None and _KEY.fullmatch(token):
            key = token
        elif key is None or token in ("]", '"'):
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(
                f"line {line} is not valid GML: expected a {'value' if key else 'key'}, not {quoted(token)}"
            )
        elif token == "[":
            opened.append((key.casefold(), {}))
            if len(opened) > _DEEPEST:
                raise LimitError(f"its lists are nested more than {_DEEPEST} deep")
            if [name for name, _ in opened[1:]] in (["graph"], *(["graph", part] for part in _PARTS)):
                found[key.casefold()].append(opened[-1][1])
                check_rows(len(found[key.casefold()]))
            key = None
        else:
            name = key.casefold() if key.casefold() in _KEYWORDS else key
            value = _unescaped(token[1:-1]) if token[0] == '"' else token
            if opened[-1][0] == "edge":
                put_once(opened[-1][1], name, value)
            else:
                opened[-1][1][name] = value
            key = None
    if key is not None or len(opened) > 1:
        raise InputError("is not valid GML: it ends before its last list is closed")
    return found


def _unescaped(text: str) -> str:
    """Only complete entities, so that "R&D" and "AT&T" stay as they are."""
    return re.sub(r"&#?\w{1,10};", lambda entity: html.unescape(entity[0]), text)
