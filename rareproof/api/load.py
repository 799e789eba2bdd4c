"""From a file to a model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from asymptotics.errors import InputError, located
from asymptotics.expressions.conversion import Source
from rareproof.api.idle_options import idle_repair, idle_scaling, idle_settings
from rareproof.formats.detection import check_not_workbook, reader_for
from rareproof.formats.reading import Options
from rareproof.formats.text import File, printable, read_text
from rareproof.formats.toml_reading import read_toml
from rareproof.model.compiling import ROWS_UNCHECKED, Model, compile_model
from rareproof.scaling.constant import constant_as_eps
from rareproof.scaling.finding import find_eps


def load(
    path: File,
    *,
    parameters: Mapping[str, Source] | None = None,
    initial: str | None = None,
    failed: str | Sequence[str] | None = None,
    terminals: str | Sequence[str] | None = None,
    repair: str | None = None,
    link_failure: Source | None = None,
    orders: Mapping[str, Source] | None = None,
    eps_constant: str | None = None,
) -> Model:
    """Read our TOML, PRISM, JANI, Galileo, a CSV table, GraphML, GML or node-link JSON.

    `parameters` replace the file's defaults, as ``--set`` does. `initial`, `failed`, `terminals`, `repair`
    and `link_failure` give what the file lacks. A model with plain numbers gets an ε: ``parameters={"eps":
    ...}`` fixes its value, `orders` fixes the orders of some rates, and `eps_constant` names a constant as ε.
    """
    file = Path(path)
    options = Options(parameters or {}, initial, failed, terminals, repair, link_failure)
    with located(str(file)):
        if {"eps", "ε"} <= options.parameters.keys():
            raise InputError("--set gives both eps and ε, which are one name")
        if eps_constant is not None and (
            orders or ({"eps", "ε"} & options.parameters.keys() and eps_constant != "eps")
        ):
            raise InputError(
                "--eps-constant settles ε and every order, so it goes with neither --order nor --set eps"
            )
        check_not_workbook(file)
        text = read_text(file)
        read = reader_for(file, text)
        reading = read(text, options)
    name = printable(file.stem)
    definition = {"kind": None, "name": name, **reading.definition} if "kind" in reading.definition else {}
    is_as_written = read is read_toml and options == Options()
    model = compile_model(
        definition or reading.definition, reading.settings, str(file), text if is_as_written else None
    )
    own = [note for note in model.notes if note != ROWS_UNCHECKED or not reading.has_whole_rows]
    idle = (*idle_settings(model, reading.settings), *idle_repair(model, repair))
    model = replace(model, notes=(*reading.notes, *own, *idle))
    model = find_eps(model, orders) if eps_constant is None else constant_as_eps(model, eps_constant)
    return replace(model, notes=(*model.notes, *idle_scaling(model, reading.settings, orders or {})))
