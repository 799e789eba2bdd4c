"""The script that calls stormpy. It imports nothing of ours, so that it starts quickly.

It reads ``request`` from the folder that it is given and writes ``answer`` there, both in JSON.
Expressions and PRISM programs are answered in JANI's form, but with sums and conjunctions as lists.
"""

from __future__ import annotations

import json
import re
import resource
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

#: By Storm's number for them.
_OPERATORS = "∧ ∨ xor ⇒ ⇔ + - * / min max pow % log".split()  # noqa: RUF001, SIM905
_NAMED = {
    "EQUAL": "=", "NOT_EQUAL": "≠", "LESS": "<", "LESS_OR_EQUAL": "≤", "GREATER": ">",
    "GREATER_OR_EQUAL": "≥", "NOT": "¬", "FLOOR": "floor", "CEIL": "ceil", "ITE": "ite",
}  # fmt: skip
_LABEL = "rareproof_label_"


class RefusedError(Exception):
    """Its message is ready for the user."""


class TooLargeError(Exception):
    pass


def tree(expression: Any) -> Any:
    if expression.is_variable():
        return expression.get_identifier()
    if expression.is_literal():
        if expression.has_boolean_type():
            return expression.evaluate_as_bool()
        value = Fraction(str(expression.evaluate_as_rational()))
        return (
            value.numerator
            if value.denominator == 1
            else {"op": "/", "args": [value.numerator, value.denominator]}
        )
    symbol = _symbol(expression)
    operands = [tree(expression.get_operand(at)) for at in range(expression.arity)]
    if (
        symbol in (_OPERATORS[0], _OPERATORS[1], "+")
        and isinstance(operands[0], dict)
        and operands[0]["op"] == symbol
    ):
        operands[:1] = operands[0]["args"]
    return {"op": symbol, "args": operands}


def _symbol(expression: Any) -> str:
    try:
        return _NAMED.get(expression.operator.name) or _OPERATORS[int(expression.operator.value)]
    except (ValueError, IndexError):  # stormpy has no name for the logarithm.
        if str(expression).lstrip("(").startswith("log"):
            return "log"
        raise RefusedError(f"the operator in {expression} is not supported") from None


def prism(folder: Path, text: str, failed: str) -> Any:
    import stormpy

    def parsed(source: str) -> Any:
        (folder / "model").write_text(source)
        program = stormpy.parse_prism_program(folder / "model", prism_compatibility=True, simplify=False)
        return program.substitute_formulas().substitute_non_standard_predicates()

    program = parsed(text)
    labels = [label.name for label in program.labels]
    model = {"type": program.model_type.name.lower(), "labels": labels}
    if model["type"] not in ("ctmc", "dtmc") or not failed:
        return model
    others = {variable.name for variable in program.expression_manager.get_variables()}
    others.update(re.findall(r"\bformula\s+(\w+)", text))

    def placeholder(found: re.Match[str]) -> str:
        name = found[0].strip('"')
        if name in labels and (name != found[0] or name not in others):
            return f"{_LABEL}{labels.index(name)}"
        if name != found[0] or name not in {*others, "true", "false"}:
            known = ", ".join(labels) or "none"
            raise RefusedError(f'--failed: there is no label or variable "{name}"; the labels are: {known}')
        return name

    condition = re.sub(r'"[^"]*"|\b[A-Za-z_]\w*\b(?!\s*\()', placeholder, failed)
    declarations = "".join(f"const bool {_LABEL}{at};\n" for at in range(len(labels)))
    try:
        extended = parsed(f'{text}\n{declarations}label "{_LABEL}" = {condition};\n')
    except RuntimeError:
        raise RefusedError(f"--failed: {failed} is not a label or a condition in PRISM's syntax") from None
    meanings = [
        {"name": f"{_LABEL}{at}", "body": tree(label.expression)} for at, label in enumerate(program.labels)
    ]
    return (
        model
        | _automata(program)
        | {"formulas": meanings, "failed": tree(extended.get_label_expression(_LABEL))}
    )


def _automata(program: Any) -> dict[str, Any]:
    has_initial_values = not program.has_initial_states_expression

    def variable(own: Any, kind: Any) -> dict[str, Any]:
        start = {"initial-value": tree(own.initial_value_expression)} if has_initial_values else {}
        return {"name": own.name, "type": kind, **start}

    def whole(own: Any, bounds: dict[str, Any]) -> dict[str, Any]:
        return variable(own, {"kind": "bounded", "base": "int", **bounds} if bounds else "int")

    modules, listing = list(program.modules), str(program)
    # Asking Storm for a bound that is not there ends the process, so look at how it prints the variable.
    unbounded = set(re.findall(r"(?m)^\s*(?:global )?(\w+): int\b", listing))
    integers = [*program.global_integer_variables, *(v for m in modules for v in m.integer_variables)]
    booleans = [*program.global_boolean_variables, *(v for m in modules for v in m.boolean_variables)]
    variables = [variable(own, "bool") for own in booleans]
    for own in integers:
        ends = () if own.name in unbounded else (own.lower_bound_expression, own.upper_bound_expression)
        variables.append(whole(own, dict(zip(("lower-bound", "upper-bound"), map(tree, ends), strict=False))))
    printed = {name: at for at, name in enumerate(re.findall(r"(?m)^\s*(?:global )?(\w+):", listing))}
    alphabets = [{c.action_name for c in module.commands if c.is_labeled} for module in modules]
    constants = [
        {"name": own.name, "type": {"rational": "real"}.get(str(own.type), str(own.type))}
        | ({"value": tree(own.definition)} if own.defined else {})
        for own in program.constants
    ]
    syncs = [
        {"result": action, "synchronise": [action if action in own else None for own in alphabets]}
        for action in sorted(set().union(*alphabets))
    ]
    return {
        "constants": constants,
        "variables": sorted(variables, key=lambda own: printed.get(own["name"], 0)),
        "restrict-initial": {"exp": has_initial_values or tree(program.initial_states_expression)},
        "automata": [_automaton(module) for module in modules],
        "system": {"elements": [{"automaton": module.name} for module in modules], "syncs": syncs},
    }


def _automaton(module: Any) -> dict[str, Any]:
    edges = []
    for command in module.commands:
        destinations = [
            {
                "location": "l",
                "probability": {"exp": tree(update.probability_expression)},
                "assignments": [
                    {"ref": a.variable.name, "value": tree(a.expression)} for a in update.assignments
                ],
            }
            for update in command.updates
        ]
        action, guard = command.action_name if command.is_labeled else None, tree(command.guard_expression)
        edges.append(
            {"location": "l", "action": action, "guard": {"exp": guard}, "destinations": destinations}
        )
    return {"name": module.name, "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": edges}


def jani(folder: Path, text: str, failed: str, types: dict[str, str]) -> Any:
    """Checks the model, and answers the condition. `types` has the names that it may use."""
    import stormpy
    from stormpy.developer import storage

    stormpy.parse_jani_model_from_string(json.dumps(json.loads(text) | {"properties": []}))
    manager = storage.ExpressionManager()
    declare = {"bool": manager.declare_boolean_variable, "real": manager.declare_rational_variable}
    parser = storage.ExpressionParser(manager)
    parser.set_identifier_mapping(
        {
            name: declare.get(kind, manager.declare_integer_variable)(name).get_expression()
            for name, kind in types.items()
        }
    )
    try:
        condition = parser.parse_from_string(failed)
    except RuntimeError:
        condition = None
    if condition is None or not condition.has_boolean_type():
        raise RefusedError(f"--failed: {failed} is not a label or a condition in PRISM's syntax")
    return tree(condition)


def galileo(folder: Path, text: str, most_states: int) -> Any:
    """Answers the initial state, and for each up state its failed elements and its rates by target."""
    import stormpy
    from stormpy import dft

    (folder / "model").write_text(text)
    # Only the parametric build keeps rates exact.
    fault_tree = dft.prepare_for_analysis(
        dft.load_dft_galileo_file[stormpy.RationalFunction](folder / "model")
    )
    is_valid, fault = dft.developer.is_well_formed(fault_tree, check_valid_for_analysis=True)
    if not is_valid:
        raise RefusedError(f"Storm cannot analyse this fault tree: {fault}")
    model = dft.build_model(fault_tree)
    if model.nr_states > most_states:
        raise TooLargeError(
            f"its Markov chain has {model.nr_states:,} states, and the limit is {most_states:,}"
        )
    failed = set(model.labeling.get_states("failed")) if model.labeling.contains_label("failed") else set()
    settled = _after_immediate_steps(model, failed)
    rows = {}
    for state in range(model.nr_states):
        if state not in failed and settled(state) == {state: 1}:
            row: dict[int, Fraction] = {}
            scale = _exact(model.exit_rates[state]) if model.is_nondeterministic_model else 1
            for step, rate in _row(model, state):
                for target, share in settled(step).items():
                    row[target] = row.get(target, 0) + scale * rate * share
            rows[state] = [[target, str(rate)] for target, rate in row.items()]
    starts = list(settled(model.initial_states[0]))
    if len(starts) > 1:
        raise RefusedError(
            "it has several initial states, because an event may have failed from the start (prob=)"
        )
    return {"initial": starts[0], "failed": sorted(failed), "rows": list(rows.items())}


def _exact(value: Any) -> Fraction:
    return Fraction(str(value.constant_part()))


def _row(model: Any, state: int, choice: int = 0) -> list[tuple[int, Fraction]]:
    matrix = model.transition_matrix
    return [
        (entry.column, _exact(entry.value))
        for entry in matrix.get_row(matrix.get_row_group_start(state) + choice)
    ]


def _after_immediate_steps(model: Any, failed: set[int]) -> Callable[[int], dict[int, Fraction]]:
    """Dependencies fire in no time. Their order may be left open only where it makes no difference."""
    timed = set(model.markovian_states) if model.is_nondeterministic_model else range(model.nr_states)

    matrix = model.transition_matrix

    @cache
    def settled(state: int) -> dict[int, Fraction]:
        if state in failed or state in timed:
            return {min(failed) if state in failed else state: Fraction(1)}
        outcomes = []
        for choice in range(matrix.get_row_group_end(state) - matrix.get_row_group_start(state)):
            outcome: dict[int, Fraction] = {}
            for step, probability in _row(model, state, choice):
                for target, share in settled(step).items():
                    outcome[target] = outcome.get(target, 0) + probability * share
            outcomes.append(outcome)
        if any(outcome != outcomes[0] for outcome in outcomes):
            raise RefusedError(
                "it is nondeterministic, and so no Markov chain: the order in which a dependency's events "
                "fail decides what happens next"
            )
        return outcomes[0]

    return settled


def _answer(folder: Path, request: dict[str, Any]) -> dict[str, Any]:
    try:
        import stormpy

        if int(stormpy.__version__.partition(".")[0]) < 2:
            return {"missing": f"version {stormpy.__version__} is too old"}
    except ImportError as error:
        return {"missing": str(error)}
    seconds, memory = request["limits"]["seconds"], request["limits"]["bytes"]
    for kind, most in (
        (resource.RLIMIT_CPU, seconds),
        (resource.RLIMIT_AS, memory),
        (resource.RLIMIT_CORE, 0),
    ):
        if not 0 <= resource.getrlimit(kind)[0] <= most:
            resource.setrlimit(kind, (most, most))
    tasks: dict[str, Callable[..., Any]] = {"prism": prism, "jani": jani, "galileo": galileo}
    try:
        return {"result": tasks[request["task"]](folder, **request["arguments"])}
    except (MemoryError, RecursionError):
        return {"exhausted": True}
    except TooLargeError as error:
        return {"limit": str(error)}
    except RefusedError as error:
        return {"error": str(error)}
    except Exception as error:  # Storm's own exceptions arrive under many Python types.
        message = re.sub(r"^\w+Exception: ", "", str(error)).replace(str(folder / "model"), "the file")
        return {"error": f"Storm cannot read it: {message}"}


if __name__ == "__main__":
    sys.setrecursionlimit(10_000)
    place = Path(sys.argv[1])
    (place / "answer").write_text(json.dumps(_answer(place, json.loads((place / "request").read_text()))))
