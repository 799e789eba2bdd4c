"""The flags of splitting and RESTART."""

from __future__ import annotations

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from asymptotics.errors import InputError
from rareproof.cli.options import comma_separated
from simulate.estimators.splitting.limits import VARIANTS

if TYPE_CHECKING:
    from simulate.methods.splitting.options import Options


def _flag(name: str, metavar: str | None, text: str) -> Any:
    return Option(
        name, metavar=metavar, help=text, rich_help_panel="Splitting and RESTART", show_default=False
    )


Importance = Annotated[
    str | None, _flag("--importance", "EXPR", "Rises towards failure. Default: the distance to failure.")
]
Levels = Annotated[
    str | None, _flag("--levels", "H1,H2,...", "The importances at which to split. Default: from a pilot.")
]
Retrials = Annotated[
    str | None,
    _flag("--retrials", "R1,R2,...", "Trials at each level, or one number for all. Default: from a pilot."),
]
Variant = Annotated[
    str | None, _flag("--variant", "NAME", f"splitting: {', '.join(VARIANTS)}. Default: the first.")
]
Effort = Annotated[int | None, _flag("--effort", "N", "splitting: trajectories a level in one repetition.")]
Roulette = Annotated[
    bool | None, _flag("--roulette/--no-roulette", None, "splitting: drop most that fall back. Default: on.")
]
Hysteresis = Annotated[
    int | None, _flag("--hysteresis", "K", "restart: end a retrial K levels lower. Default: 0.")
]
Plot = Annotated[Path | None, _flag("--plot", "FILE", "Draw the tail and the levels as .png, .svg or .pdf.")]


def method_with(method: str | None, is_plotted: bool, **flags: Any) -> str | Options | None:
    """The method with its flags. Without a method, the flags choose one."""
    given = {name: value for name, value in flags.items() if value is not None}
    if not given and not is_plotted:
        return method
    from simulate.methods.splitting.options import SPLITTERS, Restart, Splitting

    if method is None:
        kind: type[Options] = Restart if given.keys() <= _names(Restart) else Splitting
    elif method in SPLITTERS:
        kind = SPLITTERS[method]
    else:
        raise InputError(f"--{next(iter(given), 'plot')} belongs to the methods splitting and restart")
    if strangers := given.keys() - _names(kind):
        raise InputError(f"--{min(strangers)} does not apply to the method {kind.name}")
    given.update({name: comma_separated(given[name]) for name in ("levels", "retrials") if name in given})
    return kind(**given)


def _names(kind: type[Options]) -> set[str]:
    return {field.name for field in fields(kind)}
