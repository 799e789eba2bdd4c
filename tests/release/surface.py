"""The public surface of the importable rareproof, as facts about items. As a script, it prints them.

No item is named by the module that defines it. A class with no public name goes by the attributes that
lead to it, and the command line is read from `--help`.
"""

import ast
import dataclasses
import importlib
import inspect
import io
import json
import re
import sys
import typing
from contextlib import redirect_stdout, suppress
from functools import cache, cached_property

from rareproof.cli import main

MODULES = ("rareproof", "rareproof.testing", "rareproof.static", "rareproof.variance_reduction")
#: Users make these. The other classes they only receive, so their constructors may change.
CONSTRUCTED = ("Restart", "Splitting", "Bernoulli", "Exponential", "Normal")
_SPECIAL = ("_repr_html_", "__iter__", "__len__", "__getitem__")
#: `of` makes a result from internal objects, so no user can call it.
_INTERNAL = ("of",)
_FOREIGN = {*sys.stdlib_module_names, "numpy", "sympy", "mpmath", "matplotlib", "flint", "distributed"}


def describe():
    public = {}
    for name in MODULES:
        module = importlib.import_module(name)
        public |= {f"{name}.{each}": getattr(module, each) for each in module.__all__}
    return {**_Describer(public).items, **dict(_command_line())}


def breaks(released, today):
    """What a program written against `released` could miss in `today`."""
    found = []
    for item, facts in released.items():
        if item not in today:
            found.append(f"{item} is gone")
            continue
        for fact, value in facts.items():
            now = today[item].get(fact)
            kept = set(value) <= set(now or ()) if isinstance(value, list) else now == value
            if not kept and fact != "required":
                found.append(f"{item}: {fact} was {value!r}, and is {now!r}")
    for item, facts in today.items():
        owner = re.sub(r"(\(\*{0,2}\w+\)| \S+|\.\w+)$", "", item)
        if facts.get("required") and owner in released and not released.get(item, {}).get("required"):
            found.append(f"{item} has become required")
    return found


def as_lines(items):
    lines = (f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in items.items())
    return "{\n" + ",\n".join(lines) + "\n}"


def _is_own(value):
    return inspect.isclass(value) and value.__module__.split(".")[0] not in _FOREIGN


@cache
def _namespace(module_name):
    """With the names that the module imports only for type checkers."""
    module = sys.modules[module_name]
    names = dict(vars(module))
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test):
            for line in node.body:
                with suppress(ImportError):
                    exec(ast.unparse(line), names)
    return names


def _resolved(annotation, owner):
    return eval(annotation, _namespace(owner.__module__)) if isinstance(annotation, str) else annotation


def _returned(function):
    function = inspect.unwrap(function)
    return _resolved(getattr(function, "__annotations__", {}).get("return"), function)


def _classes_in(annotation):
    if _is_own(annotation):
        yield annotation
    for part in annotation if isinstance(annotation, list) else typing.get_args(annotation):
        yield from _classes_in(part)


class _Describer:
    def __init__(self, public):
        self.items = {}
        self._names = {value: name for name, value in public.items() if inspect.isclass(value)}
        for name, value in public.items():
            if inspect.isclass(value):
                self._class(name, value, ())
            elif inspect.isroutine(value):
                self._function(name, value, ())
            else:
                self._add(name, value=str(value))

    def _add(self, item, **facts):
        self.items.setdefault(item, {}).update(facts)

    def _holds(self, path, annotation, within):
        if within and within[0].__name__ in CONSTRUCTED:
            return  # What they keep of their arguments is internal.
        for each in _classes_in(annotation):
            if each in self._names:
                self.items.setdefault(path, {}).setdefault("gives", []).append(self._names[each])
            elif each not in within:
                self._members(path, each, within)

    def _class(self, path, cls, within):
        bases = [
            self._names.get(base, base.__name__)
            for base in cls.__mro__[1:-1]
            if base in self._names or base.__module__ == "builtins"
        ]
        self._add(path, **({"bases": bases} if bases else {}))
        if dataclasses.is_dataclass(cls):
            self._add(path, dataclass=True, **({"frozen": True} if cls.__dataclass_params__.frozen else {}))
        if cls.__name__ in CONSTRUCTED:
            self._parameters(path, cls, inspect.signature(cls).parameters.values())
        self._members(path, cls, within)

    def _members(self, path, cls, within):
        within = (*within, cls)
        for base in filter(_is_own, reversed(cls.__mro__)):
            for name, annotation in inspect.get_annotations(base).items():
                if not name.startswith("_"):
                    self._add(f"{path}.{name}")
                    self._holds(f"{path}.{name}", _resolved(annotation, base), within)
            for name in vars(base):
                if (not name.startswith("_") or name in _SPECIAL) and name not in _INTERNAL:
                    self._member(f"{path}.{name}", cls, name, within)

    def _member(self, path, cls, name, within):
        member = inspect.getattr_static(cls, name)
        self._add(path)
        if isinstance(member, property | cached_property):
            self._holds(path, _returned(getattr(member, "fget", None) or member.func), within)
        elif inspect.isfunction(member) or isinstance(member, staticmethod | classmethod):
            self._function(path, getattr(cls, name), within, skipped=int(inspect.isfunction(member)))
            if getattr(cls, "_is_protocol", False):  # Users implement it.
                self._add(path, required=True)

    def _function(self, path, function, within, skipped=0):
        self._add(path, callable=True)
        self._parameters(path, function, list(inspect.signature(function).parameters.values())[skipped:])
        self._holds(f"{path}()", _returned(function), within)

    def _parameters(self, path, owner, parameters):
        for position, each in enumerate(parameters):
            if each.kind is each.VAR_POSITIONAL:
                self._add(f"{path}(*)", position=position)
            elif each.kind is each.VAR_KEYWORD:
                for options in _classes_in(_resolved(each.annotation, inspect.unwrap(owner))):
                    for name in options.__annotations__:
                        self._add(f"{path}({name})")
            else:
                facts = {} if each.kind is each.KEYWORD_ONLY else {"position": position}
                facts |= {"required": True} if each.default is each.empty else {"default": repr(each.default)}
                self._add(f"{path}({position if each.kind is each.POSITIONAL_ONLY else each.name})", **facts)
                if each.name == "progress":  # What the user's function is called with.
                    self._holds(f"{path}(progress)", _resolved(each.annotation, inspect.unwrap(owner)), ())


def _help(*command):
    """For each section of the help, its entries as a heading and a text."""
    with redirect_stdout(io.StringIO()) as out, suppress(SystemExit):
        main([*command, "--help"])
    sections = {}
    for title, body in re.findall(r"^(\w[\w ]*):\n((?: .*\n)+)", out.getvalue(), re.MULTILINE):
        entries = (re.split(r"\s{2,}", each.strip(), maxsplit=1) for each in re.split(r"\n(?=  \S)", body))
        sections[title] = [(entry[0], " ".join("".join(entry[1:]).split())) for entry in entries]
    return sections


def _command_line():
    top = _help()
    for command in ["", *(name for name, _ in top.pop("Commands"))]:
        path, sections = f"$ rareproof {command}".strip(), _help(command) if command else top
        yield path, {}
        positional = sections.pop("Positional arguments", ())  # The optional ones are in brackets.
        arguments = [(heading, text + " [required]" * (heading[0] != "[")) for heading, text in positional]
        for position, (heading, text) in enumerate(sections.pop("Arguments", arguments)):
            yield f"{path} <{position}>", _stated(text) | ({"many": True} if "..." in heading else {})
        for heading, text in (entry for entries in sections.values() for entry in entries):
            words = [word.rstrip(",") for word in heading.split() if word != "/"]
            for flag in (word for word in words if word.startswith("-")):
                yield f"{path} {flag}", {"takes_value": not words[-1].startswith("-"), **_stated(text)}


def _stated(text):
    """A default counts if it is a value; one in words may be reworded."""
    facts = {"required": True} if re.search(r"[\[ ]required\]", text) else {}
    default = re.search(r"\[default: ([^\];]*)|Default: (\d[\d.e]*\d|\d|on|off)[.,](?!\d)", text)
    return facts | ({"default": default[1] or default[2]} if default else {})


if __name__ == "__main__":
    print(as_lines(describe()))
