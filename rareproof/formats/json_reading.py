"""A JSON file, which holds a JANI model or a node-link graph."""

from __future__ import annotations

from collections.abc import Mapping

from rareproof.formats.graphs.network import read_graph
from rareproof.formats.graphs.node_link import node_link_graph
from rareproof.formats.jani import read_jani
from rareproof.formats.json_text import parse_json
from rareproof.formats.reading import Options, Reading


def read_json(text: str, options: Options) -> Reading:
    data = parse_json(text)
    if isinstance(data, Mapping) and data.keys() & {"jani-version", "automata"}:
        return read_jani(data, options)
    return read_graph(node_link_graph(data), options)
