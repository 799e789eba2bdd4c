"""From the attributes of edges to the failure probabilities of links."""

from __future__ import annotations

import numbers
import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from asymptotics.errors import InputError, located, quoted
from asymptotics.expressions.conversion import Source, expression
from asymptotics.expressions.evaluation import Scope, plain
from asymptotics.expressions.syntax import Name, Node, Number, Operation, names
from rareproof.formats.expression_text import number_text, written
from rareproof.formats.reading import checked_amount

#: The attributes that give a link's probability, and whether each is that of working.
_ATTRIBUTES = {"failureprobability": False, "unreliability": False, "q": False, "reliability": True}


class Edge(NamedTuple):
    source: Hashable
    target: Hashable
    attributes: Mapping[str, Any]


def with_defaults(attributes: Mapping[str, Any], defaults: object) -> Mapping[str, Any]:
    """networkx keeps a GraphML file's defaults beside the graph, and writes them so to GML and JSON."""
    if not isinstance(defaults, Mapping) or not defaults:
        return attributes
    return {**defaults, **{key: value for key, value in attributes.items() if not _is_blank(value)}}


def put_once(attributes: dict[str, Any], key: str, value: str) -> None:
    """Two values for one key are kept together, so that whatever needs a single one refuses them."""
    attributes[key] = value if attributes.get(key, value) == value else f"{attributes[key][:100]}; {value}"


def _is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value)


def graph_links(
    edges: Sequence[Edge],
    named: Mapping[Hashable, str],
    terminals: Sequence[str],
    default: Source | None,
    parameters: Collection[str] = (),
) -> list[list[Any]]:
    """An attribute may be a formula in eps and the `parameters`."""
    links = []
    for edge in edges:
        for end in edge[:2]:
            if end not in named:
                raise InputError(f"an edge ends at {quoted(end)}, which is not the id of a node")
        ends = [named[edge.source], named[edge.target]]
        try:
            links.append([*ends, _failure(edge, default, parameters)])
        except InputError as error:
            raise InputError(f"the edge {' – '.join(map(quoted, ends))}: {error}") from None
    linked = {end for link in links for end in link[:2]}
    # A model knows a node by its links, so a terminal that has none gets a loop.
    known = set(named.values())
    return links + [[node, node, 0] for node in terminals if node not in linked and node in known]


def own_attributes(edge: Edge) -> list[tuple[str, bool]]:
    keys = ((key, re.sub(r"[\W_]", "", str(key)).casefold()) for key in edge.attributes)
    return [
        (key, _ATTRIBUTES[word])
        for key, word in keys
        if word in _ATTRIBUTES and not _is_blank(edge.attributes[key])
    ]


def _failure(edge: Edge, default: Source | None, parameters: Collection[str]) -> Any:
    own = own_attributes(edge)
    if not own:
        if default is None:
            raise InputError(
                'it has no "failure_probability" or "reliability"; give it one, or give every link one with '
                "--link-failure (link_failure in Python)"
            )
        return _with_attributes(default, edge, parameters)
    given = [(_probability(edge, key, parameters), works) for key, works in own]
    values = [complement(value) if works else value for value, works in given]
    if len({expression(value).tree for value in values}) > 1:
        raise InputError(f"its {' and '.join(quoted(key) for key, _ in own)} disagree; keep one")
    return values[0]


def _probability(edge: Edge, key: str, parameters: Collection[str]) -> Any:
    given = edge.attributes[key]
    if has_sign := isinstance(given, str) and bool(re.fullmatch(r"\s*[\d.]+(?:[eE]-?\d+)?\s*%\s*", given)):
        edge = edge._replace(attributes={key: given.replace("%", "")})
    value = _attribute(edge, key, parameters)
    return _simplest(expression(f"({value}) / 100").tree) if has_sign or "%" in str(key) else value


def _attribute(edge: Edge, key: str, parameters: Collection[str]) -> Any:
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
        return expression(checked_amount(value.strip(), parameters) if isinstance(value, str) else value).text


def _with_attributes(default: Source, edge: Edge, parameters: Collection[str]) -> Any:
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
            return expression(_attribute(edge, node.name, parameters)).tree
        return node

    return _simplest(filled(parsed.tree))


def complement(probability: Source) -> str:
    """Exact, so that 0.999999999999 gives 1e-12."""
    return _simplest(Operation("+", (Number(1), Operation("negative", (expression(probability).tree,)))))


def _simplest(node: Node) -> str:
    text = written(node)
    value = None if names(node) else plain(Scope().value(expression(text)))
    return text if value is None else number_text(value)
