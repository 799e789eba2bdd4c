"""A tree as text that Storm reads rightly.

Storm takes a name for a pattern, so every element is given a number. It treats ``csp``, ``wsp`` and ``hsp``
alike, so every event is given a dormancy factor. It lets the early phases of an Erlang event run whatever
gates the event is under, so those become events of their own. What it would drop or change is refused.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

from asymptotics.errors import InputError, located, quoted
from rareproof.formats.expression_text import number_text
from rareproof.formats.galileo.statements import DEPENDENCIES, RESTRICTIONS, SPARE_GATES, Event, Gate, Tree
from rareproof.formats.reading import quoted_list

_IMPLIED_DORMANCY = {"csp": 0, "hsp": 1}


class Rewriting:
    def __init__(self, tree: Tree) -> None:
        self._tree, self._gates = tree, tree.gates
        #: Storm's name for each element. One that is added begins with the name of the event that it is for.
        self.names = {name: f"n{at}_" for at, name in enumerate(tree.elements)}
        self._noted: dict[str, dict[str, None]] = {}
        self._phased = self._in_phases()
        self._spares = self._spare_kinds()
        lines = [f"toplevel {self.names[tree.top]}"]
        for name, own in tree.elements.items():
            with located(own.place):
                lines += self._gate(name, own) if isinstance(own, Gate) else self._event(name, own)
        self.text = "".join(f"{line};\n" for line in lines)

    @property
    def watched(self) -> list[str]:
        """The elements that Storm must follow to the end.

        It stops following one that can no longer fail the top event by way of gates. But such a one may
        still release the next input of a seq, or wake a spare that does, or trigger a dependency.
        """
        roots = [each for gate in self._gates.values() if gate.kind in RESTRICTIONS for each in gate.inputs]
        triggers = [gate.inputs[0] for gate in self._gates.values() if gate.kind in DEPENDENCIES]
        acting = self._below([*roots, *triggers])
        roots += [each for each in triggers if each in self._gates]
        roots += [
            name
            for name, gate in self._gates.items()
            if gate.kind in SPARE_GATES and not acting.isdisjoint(self._below(gate.inputs[1:]))
        ]
        return sorted({self.names[name] for name in roots})

    @property
    def notes(self) -> list[str]:
        return [f"{cause}: {quoted_list(names, 10)}." for cause, names in self._noted.items()]

    def _note(self, cause: str, name: str) -> None:
        self._noted.setdefault(cause, {})[name] = None

    def _kind(self, name: str) -> str:
        return self._gates[name].kind if name in self._gates else "event"

    def _below(self, roots: Iterable[str], *, into_spares: bool = True) -> set[str]:
        """These elements and all under them."""
        waiting, seen = list(roots), set()
        while waiting:
            if (name := waiting.pop()) not in seen and self._kind(name) not in (*DEPENDENCIES, *RESTRICTIONS):
                seen.add(name)
                inputs = self._gates[name].inputs if name in self._gates else []
                waiting += inputs if into_spares or self._kind(name) not in SPARE_GATES else inputs[:1]
        return seen

    def _spare_kinds(self) -> dict[str, set[str]]:
        """The gates that each element is a spare of. The spares of an inner gate are that gate's concern."""
        kinds: dict[str, set[str]] = {}
        for gate in self._gates.values():
            if gate.kind in SPARE_GATES:
                for name in self._below(gate.inputs[1:], into_spares=False):
                    kinds.setdefault(name, set()).add(gate.kind)
        return kinds

    def _in_phases(self) -> set[str]:
        """The Erlang events that may be dormant, be held back, or be failed by a dependency."""
        affected: set[str] = set()
        for gate in self._gates.values():
            if gate.kind in SPARE_GATES:
                affected |= self._below(gate.inputs[1:])
            elif gate.kind in ("seq", *DEPENDENCIES):
                affected.update(gate.inputs[1:])
        events = ((name, self._tree.elements[name]) for name in affected)
        return {name for name, own in events if isinstance(own, Event) and own.values.get("phases", 1) > 1}

    def _event(self, name: str, event: Event) -> Iterator[str]:
        own, values = self.names[name], event.values | {"dorm": self._dormancy(name, event)}
        if name not in self._phased:
            yield f"{own} {_attributes(values)}"
            return
        phases = [f"{own}phase{at}" for at in range(int(values.pop("phases")))]
        yield from (f"{phase} {_attributes(values)}" for phase in phases)
        yield f"{own}order seq {' '.join(phases)}"
        yield f"{own}worn and {' '.join(phases)}"
        yield f"{own}forced lambda=0 dorm=0"
        yield f"{own} or {own}worn {own}forced"

    def _dormancy(self, name: str, event: Event) -> Fraction:
        kinds = self._spares.get(name, set()) if "lambda" in event.values else set()
        implied = {_IMPLIED_DORMANCY.get(kind) for kind in kinds}
        if (stated := event.values.get("dorm")) is not None:
            if implied - {None, stated}:
                self._note(
                    "These spares have a dorm= that contradicts their gate, csp or hsp, and dorm= is used",
                    name,
                )
            return stated
        if 0 in implied and len(implied) > 1:
            raise InputError(f"{quoted(name)} is a spare of a csp and of another kind of gate; give it dorm=")
        if None in implied:
            self._note(
                "These warm spares have no dorm=, so they fail at their full rate while they wait", name
            )
        return Fraction(0 not in implied)

    def _gate(self, name: str, gate: Gate) -> Iterator[str]:
        if name == self._tree.top and not gate.has_output:
            raise InputError(
                f"the top event {quoted(name)} is a {gate.kind}, which never fails{_advice(gate.kind)}"
            )
        kind, inputs = gate.kind, [each for each in gate.inputs if self._has_output(each, name, gate)]
        if not inputs:
            raise InputError(f"the gate {quoted(name)} has no input that can fail")
        written = [self.names[each] for each in inputs]
        if kind in DEPENDENCIES:
            if gates := [each for each in inputs[1:] if each in self._gates]:
                raise InputError(
                    f"{quoted(name)} fails the gate {quoted(gates[0])}, and may fail only basic events"
                )
            if not gate.number:
                self._note("These dependencies have probability 0, and were left out", name)
                return
            written[1:] = [self.names[each] + "forced" * (each in self._phased) for each in inputs[1:]]
        elif kind == "seq":
            yield from self._held_back(name, inputs)
        elif kind.endswith("-excl"):
            self._check_never_at_once(name, inputs)
        word = {"vot": f"vot{gate.number}", "pdep": f"pdep={_number(gate.number)}"}.get(
            kind, kind.removesuffix("-excl")
        )
        yield f"{self.names[name]} {word} {' '.join(written)}"

    def _has_output(self, element: str, name: str, gate: Gate) -> bool:
        """It is usual to hang a dependency under an OR, where an input that never fails does no harm."""
        kind = self._kind(element)
        if kind in DEPENDENCIES and gate.kind == "or":
            self._note(
                "These dependencies are inputs of an OR gate. They act, but never fail themselves", element
            )
        elif kind in (*DEPENDENCIES, *RESTRICTIONS):
            raise InputError(
                f"the {kind} {quoted(element)} is an input of {quoted(name)}, but has no output, so Storm "
                f"would ignore it there{_advice(kind)}"
            )
        return kind not in DEPENDENCIES

    def _held_back(self, name: str, inputs: Sequence[str]) -> Iterator[str]:
        for at, (before, after) in enumerate(pairwise(inputs)):
            if after in self._phased:
                yield f"{self.names[name]}step{at} seq {self.names[before]} {self.names[after]}phase0"
            elif after in self._gates:
                self._note(
                    "A seq holds back only the failure of these gates themselves; the events under them may "
                    "fail earlier",
                    after,
                )

    def _check_never_at_once(self, name: str, inputs: Sequence[str]) -> None:
        """Storm builds every priority gate as inclusive, which is the same if no two inputs fail together."""
        seen: set[str] = set()
        causes = []
        for each in inputs:
            below = self._below([each])
            causes += sorted(below & seen)
            seen |= below
        for other, gate in self._gates.items():
            if gate.kind in DEPENDENCIES and seen.intersection(gate.inputs[1:]):
                causes.append(other)
        if causes:
            raise InputError(
                f"{quoted(name)} is an exclusive priority gate whose inputs may fail at once, by way of "
                f"{quoted(causes[0])}; only pand and por are supported there"
            )


def _advice(kind: str) -> str:
    return "; use an AND of the same inputs in its place, and keep the seq beside it" if kind == "seq" else ""


def _attributes(values: dict[str, Fraction]) -> str:
    return " ".join(f"{key}={value if key == 'phases' else _number(value)}" for key, value in values.items())


def _number(value: Fraction) -> str:
    """Storm reads a decimal exactly, and a whole number only up to 64 bits."""
    return "/".join(
        part if re.search("[.e]", part) else f"{part}.0" for part in number_text(value).split("/")
    )
