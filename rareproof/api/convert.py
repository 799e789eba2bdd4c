"""`convert`: any model as our TOML, or a Markov model as PRISM."""

from __future__ import annotations

from pathlib import Path

from asymptotics.errors import InputError, located
from asymptotics.models.chain import Chain
from asymptotics.models.rules import Rules
from rareproof.formats.prism.writing import prism_text
from rareproof.formats.text import File, write_file
from rareproof.formats.toml_writing import toml_text
from rareproof.model.compiling import Model, analyzer_of, source_of
from rareproof.results.model_file import ConvertResult

_LANGUAGES = {".toml": "toml", ".prism": "prism", ".sm": "prism", ".pm": "prism"}


def convert(model: Model, output: File | None = None) -> ConvertResult:
    """Write the model in the language that the name ends in: .toml, or .prism, .sm or .pm.

    Without `output` the result holds the TOML. A model with plain numbers is written in the ε found for it.
    """
    source, file = source_of(model), None if output is None else Path(output)
    language = "toml" if file is None else _LANGUAGES.get(file.suffix.lower())
    if language is None:
        raise InputError(f"{file}: the name must end in .toml or .prism")
    if file is not None and source is not None and file.resolve() == Path(source).resolve():
        raise InputError(f"{file}: is the model's own file; name another")
    with located(source):
        text, lost = (_toml(model), ()) if language == "toml" else _prism(model)
    if file is None:
        return ConvertResult(model.name, language, None, text, model.notes)
    write_file(file, text)
    return ConvertResult(model.name, language, str(file), None, (*model.notes, *lost))


def _toml(model: Model) -> str:
    comment = "# The value of eps below gives exactly the original numbers.\n" if model.scaling else ""
    return comment + toml_text(model._definition)


def _prism(model: Model) -> tuple[str, tuple[str, ...]]:
    """The text, and what it could not hold."""
    compiled, definition = analyzer_of(model).compiled, model._definition
    if not isinstance(compiled, Chain | Rules):
        raise InputError("a network is not a Markov chain, so it has no form in PRISM; write it as .toml")
    lost = []
    if definition.get("schemes"):
        lost.append("PRISM has no place for schemes, so they were left out.")
    if isinstance(compiled, Chain):
        is_tagged = any(len(transition) > 3 for transition in definition["transitions"])
    else:
        is_tagged = any(rule.tag for rule in compiled.rules)
    if is_tagged:
        lost.append("PRISM does not tell failures from repairs; if the file is read back, their rates will.")
    return prism_text(compiled, definition, model.eps), tuple(lost)
