"""Prove whether a rare-event simulation can be trusted before it runs, then run it fast.

The names here and in `rareproof.testing`, `rareproof.static` and `rareproof.variance_reduction` are the
public interface. Everything else may change.

`__init__.pyi` lists them. Each is loaded on first use, so that a command pays only for what it needs.
"""


def _homes() -> dict[str, str]:
    with open(f"{__path__[0]}/__init__.pyi", encoding="utf-8") as stub:
        return {words[3]: words[1] for words in map(str.split, stub) if words[:1] == ["from"]}


def __getattr__(name: str) -> object:
    from importlib import import_module
    from importlib.util import find_spec

    if name == "__all__":
        return sorted(_homes())
    if name.isidentifier() and not name.startswith("_"):
        if home := _homes().get(name):
            return globals().setdefault(name, getattr(import_module(home), name))
        if find_spec(f"{__name__}.{name}"):
            return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*_homes(), *globals()})
