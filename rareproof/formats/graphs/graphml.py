"""GraphML, read as a stream. No entity is expanded, and nothing outside the file is opened."""

from __future__ import annotations

from typing import NoReturn
from xml.parsers import expat

from asymptotics.errors import InputError, LimitError
from rareproof.formats.graphs.edges import Edge, put_once
from rareproof.formats.graphs.network import Graph, directed_error, mentions_failure, read_graph, required
from rareproof.formats.reading import Options, Reading, check_rows

_DEEPEST = 100


def read_graphml(text: str, options: Options) -> Reading:
    reader = _Reader()
    parser = expat.ParserCreate("utf-8")  # The text is decoded already, whatever its first line declares.
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = _check_doctype
    parser.SkippedEntityHandler = lambda *_: _refuse_entities()
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.characters
    try:
        parser.Parse(text.lstrip().encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise InputError(f"is not valid XML: {error}") from None
    return read_graph(reader.graph(), options)


def _check_doctype(name: str, system: str | None, public: str | None, has_declarations: bool) -> None:
    if has_declarations:
        _refuse_entities()


def _refuse_entities() -> NoReturn:
    raise InputError(
        "it declares or uses XML entities, which are never expanded; remove them and the <!DOCTYPE>"
    )


class _Reader:
    def __init__(self) -> None:
        self._open: list[str] = []
        self._graphs = 0
        self._is_directed = False
        #: The name of each key, and the defaults by what they are for.
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._key: dict[str, str] = {}
        #: For each node and edge, its XML attributes and its data by key.
        self._items: dict[str, list[tuple[dict[str, str], dict[str, str]]]] = {"node": [], "edge": []}
        self._data: dict[str, str] = {}
        self._data_key = ""
        self._text: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        is_drawing = "data" in self._open
        self._open.append("" if is_drawing and tag != "NodeLabel" else tag)
        if len(self._open) > _DEEPEST:
            raise LimitError(f"its elements are nested more than {_DEEPEST} deep")
        self._text = []
        if is_drawing:
            return
        if tag == "graph":
            self._graphs += 1
            self._is_directed = attributes.get("edgedefault", "").strip().casefold() == "directed"
        elif tag == "hyperedge":
            raise InputError("it has a hyperedge, and a link joins exactly two nodes")
        elif tag == "key":
            self._key, key = attributes, required(attributes, "id", "a key")
            self._names[key] = attributes.get("attr.name", key)
        elif tag in self._items:
            self._data = {}
            self._items[tag].append((attributes, self._data))
            check_rows(len(self._items[tag]))
        elif tag == "data":
            self._data_key = attributes.get("key", "")

    def characters(self, text: str) -> None:
        self._text.append(text)

    def end(self, _: str) -> None:
        tag, text = self._open.pop(), "".join(self._text).strip()
        self._text = []
        if tag == "NodeLabel" and text:  # Where yEd keeps a node's label.
            self._data.setdefault("label", text)
        elif tag == "data" and text and self._open[-1:] in (["node"], ["edge"]):
            if self._open[-1] == "edge":
                put_once(self._data, self._data_key, text)
            else:
                self._data[self._data_key] = text
        elif tag == "default" and self._open[-1:] == ["key"]:
            for kind, defaults in self._defaults.items():
                if self._key.get("for", "all") in (kind, "all") and len(defaults) < _DEEPEST:
                    defaults[self._key["id"]] = text

    def graph(self) -> Graph:
        if self._graphs != 1:
            raise InputError(
                f"a GraphML file must have one graph, with none nested in it, and this has {self._graphs}"
            )
        nodes, edges = [], []
        for attributes, data in self._items["node"]:
            own = {name.casefold(): value for name, value in self._named("node", data).items()}
            nodes.append((required(attributes, "id", "a node"), own.get("label") or own.get("name")))
        for attributes, data in self._items["edge"]:
            directed = attributes.get("directed")
            if self._is_directed if directed is None else directed.strip().casefold() in ("true", "1"):
                raise directed_error(
                    'edgedefault="directed"' if directed is None else 'an edge has directed="true"'
                )
            source, target = (required(attributes, end, "an edge") for end in ("source", "target"))
            edges.append(Edge(source, target, self._named("edge", data)))
        return Graph(
            nodes, edges, mentions_failure(self._named("node", data) for _, data in self._items["node"])
        )

    def _named(self, kind: str, data: dict[str, str]) -> dict[str, str]:
        return {self._names.get(key, key): value for key, value in (self._defaults[kind] | data).items()}
