"""`report`: the proof, as a document for a reviewer."""

from __future__ import annotations

import os
from fractions import Fraction
from importlib import import_module
from pathlib import Path

from asymptotics.activity import doing
from asymptotics.analyzer.interface import Study
from asymptotics.errors import InputError, LimitError, located, quoted
from asymptotics.expressions.conversion import Source
from rareproof.api.check import check_result
from rareproof.api.estimate import estimate
from rareproof.api.ignored_options import noting_ignored_options
from rareproof.api.randomness import Randomness, read_seed
from rareproof.api.validate import validate_study
from rareproof.formats.text import check_writable, write_file
from rareproof.model.compiling import Model, chosen_eps, source_of
from rareproof.model.schemes import SchemeLike, study
from rareproof.results.estimate import EstimateResult
from rareproof.results.report import ReportResult
from rareproof.results.validate import ValidationResult
from simulate.diagnostics.assessment import assess
from simulate.run.blocks import thread_count
from simulate.run.confidence import CONFIDENCE, read_confidence

#: The module of `rareproof.reporting` that renders each suffix. They are imported late, for matplotlib.
_RENDERERS = {".html": "html", ".md": "markdown", ".tex": "latex"}
_NOT_ASKED = "No simulation was run: it was not asked for."


@noting_ignored_options
def report(
    model: Model,
    scheme: SchemeLike,
    output: str | os.PathLike[str],
    *,
    bias: Source | None = None,
    eps: Source | None = None,
    validation: bool = True,
    confidence: Source = CONFIDENCE,
    guaranteed: bool = False,
    rng: Randomness = None,
    threads: int | None = None,
) -> ReportResult:
    """Write the verdicts with their proof to `output`, which ends in .html, .md or .tex.

    HTML is one file; the other two get their figures as files beside them. With `validation`, the report
    also has the sweep of `validate` at the level `confidence`, seeded by `rng`. With `guaranteed`, it has an
    interval for γ that holds at any sample size, and the argument for that.
    """
    path = _checked_output(output)
    with located(source_of(model)):
        subject, at = study(model, scheme, bias), chosen_eps(model, eps)
        seed, threads, level = read_seed(rng), thread_count(threads), read_confidence(confidence)
        checked = check_result(model, subject, assess(subject, at))
        sweep = _sweep(model, subject, seed, threads, level) if validation else _NOT_ASKED
        run = _guaranteed(model, at, seed, threads, level) if guaranteed else None

        from rareproof.reporting.outline import Outline

        outline = Outline(model, subject, scheme, checked, sweep, run)
        document = outline.document()
    renderer = import_module(f"rareproof.reporting.{_RENDERERS[path.suffix.lower()]}")
    text, figures = renderer.render(document, path.stem)
    # The document goes last, so that it never points to a figure that is not there.
    contents = {path.with_name(name): data for name, data in figures.items()} | {path: text}
    for target in contents:
        check_writable(target)
    for target, content in contents.items():
        write_file(target, content)
    return ReportResult(
        output=str(path),
        figures=tuple(str(target) for target in contents if target != path),
        check=checked,
        validation=None if isinstance(sweep, str) else sweep,
        notes=(
            *(why for why in (sweep, run) if isinstance(why, str) and why != _NOT_ASKED),
            *outline.omissions,
        ),
        guaranteed=None if isinstance(run, str) else run,
    )


def _checked_output(output: object) -> Path:
    if not isinstance(output, str | os.PathLike) or "\0" in str(output):
        raise InputError(f"the output must be the name of a file, not {quoted(output)}")
    path = Path(output)
    if path.suffix.lower() not in _RENDERERS:
        raise InputError(f"{path}: the name of a report must end in one of {', '.join(_RENDERERS)}")
    check_writable(path)
    return path


def _guaranteed(
    model: Model, eps: Fraction | None, seed: int, threads: int, confidence: float
) -> EstimateResult | str:
    try:
        run = estimate(model, eps=eps, confidence=confidence, guaranteed=True, rng=seed, threads=threads)
    except LimitError as error:
        return f"The guaranteed run stopped at a limit: {error}."
    if any(each.code == "interrupted" for each in run.warnings):
        raise KeyboardInterrupt
    return run if run.interval else f"There is no guaranteed interval: {run.warnings[0].message}."


@doing("validating the verdicts by simulation")
def _sweep(
    model: Model, subject: Study, seed: int, threads: int, confidence: float
) -> ValidationResult | str:
    """The proof stands without it, so whatever stops it is reported and not raised.

    The options are checked by now. An `InputError` is about the sweep's own values of eps.
    """
    try:
        return validate_study(model, subject, confidence=confidence, rng=seed, threads=threads)
    except LimitError as error:
        return f"The validation stopped at a limit: {error}."
    except InputError as error:
        return f"The validation could not be run: {error}."
