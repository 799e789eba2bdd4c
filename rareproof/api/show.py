"""`show`: what a file was read as."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from asymptotics.errors import located
from asymptotics.expressions.conversion import expression
from asymptotics.measures.listing import list_states
from asymptotics.models.markov import MarkovModel
from asymptotics.models.network import Network
from asymptotics.models.rules import Rules
from asymptotics.statespace.graph import StateGraph, TooManyStatesError
from rareproof.model.compiling import Model, analyzer_of, source_of
from rareproof.plots import check_figure_path
from rareproof.results.show import ShowResult

#: Up states that are counted, and rows of the definition that are shown.
_MOST_STATES, _MOST_ROWS = 10_000, 30


def show(model: Model, *, plot: str | os.PathLike[str] | None = None) -> ShowResult:
    """Summarise a model, and draw it in `plot` (.png, .svg or .pdf). Of a large one, a part is drawn."""
    source, compiled, notes = source_of(model), analyzer_of(model).compiled, list(model.notes)
    if plot is not None:
        check_figure_path(Path(plot))
    with located(source):
        graph = None if isinstance(compiled, Network) else _listed(compiled)
        if graph is None and model.kind != "network":
            notes.append(
                f"States were not counted: there are over {_MOST_STATES:,}, or too many transitions."
            )
        if plot is not None:
            from rareproof.plots.overview import draw  # Imports matplotlib.

            notes += draw(compiled, graph, plot)
    headings, rows = _rows(model)
    if len(rows) > _MOST_ROWS:
        notes.append(
            f"Only the first {_MOST_ROWS} of {len(rows):,} rows are shown; `convert` writes them all."
        )
    return ShowResult(
        model=model.name,
        kind=model.kind,
        eps=model.eps,
        size=_size(compiled, graph),
        facts=_facts(model),
        headings=headings,
        rows=tuple(rows[:_MOST_ROWS]),
        scaling=model.scaling,
        plot=None if plot is None else str(plot),
        notes=tuple(notes),
    )


def _listed(model: MarkovModel) -> StateGraph | None:
    try:
        return list_states(model, _MOST_STATES)
    except TooManyStatesError:
        return None


def _size(model: MarkovModel | Network, graph: StateGraph | None) -> dict[str, int]:
    if isinstance(model, Network):
        links = sum(a != b for (a, b), _, _ in model.links)
        return {"nodes": len(model.nodes), "links": links, "terminals": len(model.terminals)}
    size = {"variables": len(model.variables), "rules": len(model.rules)} if isinstance(model, Rules) else {}
    if graph is not None:
        size |= {"up_states": len(graph.rows), "failed_states": len(graph.states) - len(graph.rows)}
        size["transitions"] = sum(map(len, graph.targets.values()))
    return size


def _facts(model: Model) -> dict[str, str]:
    definition, compiled = model._definition, analyzer_of(model).compiled
    if isinstance(compiled, Network):
        facts = {"terminals": _some([compiled.nodes[node] for node in compiled.terminals])}
    elif model.kind == "system":
        facts = {"up": _text(definition["up"]), "repair": definition["repair"]}
    else:
        failed = definition["failed"]
        facts = {
            "initial": compiled.label(compiled.initial),
            "failed": _some(failed) if model.kind == "chain" else _text(failed),
        }
    if definition.get("time") == "discrete":
        facts["time"] = "discrete: rates are probabilities per step"
    if definition.get("parameters"):
        facts["parameters"] = _assignments(definition["parameters"])
    if schemes := analyzer_of(model).schemes:
        facts["schemes"] = _some(list(schemes))
    return facts


def _rows(model: Model) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    definition = model._definition
    if model.kind == "system":
        keys = ("count", "failure_rate", "repair_rate")
        rows = [(own["name"], *(_text(own[key]) for key in keys)) for own in definition["components"]]
        return ("component", "count", "failure rate", "repair rate"), rows
    if model.kind == "rules":
        rows = [(str(own["name"]), _text(own["rate"]), _effect(own)) for own in definition["rules"]]
        return ("rule", "rate", "effect"), rows
    key, last = ("links", "failure probability") if model.kind == "network" else ("transitions", "rate")
    return ("from", "to", last), [(str(row[0]), str(row[1]), _text(row[2])) for row in definition[key]]


def _effect(rule: Mapping[str, Any]) -> str:
    return _assignments(rule["set"]) + ("" if rule.get("when") is None else f" if {_text(rule['when'])}")


def _assignments(table: Mapping[str, Any]) -> str:
    return _some([f"{name} = {_text(value)}" for name, value in table.items()])


def _text(source: object) -> str:
    return " ".join(expression(source).text.split())


def _some(items: list[Any]) -> str:
    return ", ".join(map(str, items[:20])) + (", …" if len(items) > 20 else "")
