"""`plot`: the figure that a command's ``--plot`` draws."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from asymptotics.activity import doing
from asymptotics.errors import InputError
from rareproof.plots import save_figure
from rareproof.results.compare import CompareResult
from rareproof.results.result import Result
from rareproof.results.splitting import SplittingResult
from rareproof.results.validate import ValidationResult
from rareproof.results.validate_learning import LearningValidationResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@doing("drawing the figure")
def plot(result: Result, path: str | os.PathLike[str] | None = None) -> Figure:
    """Draw a result of `validate`, `compare` or a splitting run. `path` ends in .png, .svg or .pdf."""
    from rareproof.plots import comparison, learning, levels, validation  # Imports matplotlib.

    match result:
        case ValidationResult():
            figure = validation.validation_figure(result)
        case LearningValidationResult():
            figure = learning.learning_figure(result)
        case CompareResult():
            figure = comparison.comparison_figure(result)
        case SplittingResult():
            figure = levels.splitting_figure(result)
        case _:
            raise InputError("only the results of validate, compare, splitting and restart have a plot")
    if path is not None:
        save_figure(figure, path)
    return figure
