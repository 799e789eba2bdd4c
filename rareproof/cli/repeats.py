"""An option that is given twice keeps only its last value, which the result then says."""

from __future__ import annotations

from collections import Counter
from contextvars import ContextVar
from typing import Any

from click import Command

from asymptotics.errors import no_effect

#: On the command that is running.
NOTES: ContextVar[tuple[str, ...]] = ContextVar("notes", default=())


def note_overridden(what: str, reason: str = "only the last one counts") -> None:
    NOTES.set((*NOTES.get(), no_effect(what, reason)))


class NotingRepeats(Command):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, given = self.make_parser(ctx).parse_args(list(args))
        twice = (option for option, count in Counter(given).items() if count > 1)
        repeated = [option for option in twice if not (option.multiple or getattr(option, "is_flag", False))]
        NOTES.set(())
        for option in repeated:
            note_overridden(f"An earlier {' or '.join(option.opts)}")
        return super().parse_args(ctx, args)
