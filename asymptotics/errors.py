"""What can go wrong, in the user's terms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class RareproofError(Exception):
    """Base of every error that rareproof raises on purpose."""


class InputError(RareproofError, ValueError):
    """A model, scheme or option is wrong. The message says what, where and what to do."""


class InapplicableError(InputError):
    """A scheme needs structure that the model lacks."""


class EndlessCycleError(InputError):
    """An up state can reach neither the initial state nor a failed one, so γ is not defined."""


class LimitError(RareproofError):
    """A stated limit on size, precision or work was reached."""


class SymbolError(LimitError, InputError):
    """A number is needed where a symbol was left. It says nothing against the model."""


@contextmanager
def located(place: str | None) -> Iterator[None]:
    """Put `place` in front of the message of any of our errors raised inside."""
    try:
        yield
    except RareproofError as error:
        if place and not str(error).startswith(f"{place}: "):
            error.args = (f"{place}: {error}",)
        raise


def quoted(text: object, longest: int = 60) -> str:
    """User text made safe for a one-line message."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text)[: longest + 1])
    return f'"{shown}"' if len(shown) <= longest else f'"{shown[:longest]}..."'


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one or the whole choice."""
    choices = list(known)
    message = f"unknown {what} {quoted(name)}"
    if nearest := get_close_matches(str(name)[:100], choices[:5000], n=1):
        return InputError(f"{message}; did you mean {quoted(nearest[0])}?")
    if 0 < len(choices) <= 24:
        return InputError(f"{message}; choose from {', '.join(map(quoted, choices))}")
    return InputError(message)


def no_effect(flag: str, reason: str) -> str:
    return f"{flag} has no effect: {reason}."
