"""A comparison of schemes as a figure."""

from __future__ import annotations

from math import inf, log10

from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from asymptotics.algebra.values import at_eps
from rareproof.plots.style import AMBER, BLUE, RED, label_as_powers, name_label, set_title
from rareproof.results.compare import CompareResult
from simulate.methods.comparison import Candidate

_COLOURS = {"accuracy and interval proved": BLUE, "accuracy proved": AMBER, "neither": RED}


def comparison_figure(result: CompareResult) -> Figure:
    """The work for ±1% of each scheme; without an eps, the order of its variance."""
    by_work = any(each.work is not None for each in result.schemes)
    figure = Figure(figsize=(7.5, 1.9 + 0.27 * len(result.schemes)), layout="constrained")
    axes = figure.add_subplot()
    for place, each in enumerate(result.schemes):
        length = _length(each, by_work)
        if length is None:
            axes.annotate(
                _absence(each), (0, place), (4, 0), textcoords="offset points", va="center", color="#555"
            )
        else:
            axes.barh(place, length, color=_COLOURS[_grade(each)])
    names = [("→ " if each.scheme == result.recommended else "") + each.scheme for each in result.schemes]
    axes.set_yticks(range(len(names)), [name_label(name, 30) for name in names], parse_math=False)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(axis="x", alpha=0.3)
    axes.set_axisbelow(True)
    if by_work:
        label_as_powers(axes.xaxis)
        axes.set_xlabel(f"{result._work_heading} (less is better)")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set_xlabel("order of the variance in ε (more is better)")
    set_title(figure, f"{name_label(result.model, 80)}{at_eps(result.eps)}", 70)
    grades = {_grade(each) for each in result.schemes}
    handles = [Patch(color=colour, label=grade) for grade, colour in _COLOURS.items() if grade in grades]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _length(each: Candidate, by_work: bool) -> float | None:
    if by_work:
        return log10(each.work) if each.work and each.work < inf else None
    return None if isinstance(each.variance, str) or _is_biased(each) else float(each.variance.order)


def _is_biased(each: Candidate) -> bool:
    return each.verdicts.get("unbiased") == "fails"


def _absence(each: Candidate) -> str:
    if _is_biased(each):
        return "biased"
    if "infinite" in (each.relative_error, each.variance):
        return "infinite variance"
    return "zero variance" if each.variance == "zero" else "not known"


def _grade(each: Candidate) -> str:
    proved = {name for name, verdict in each.verdicts.items() if verdict == "holds"}
    grades = list(_COLOURS)
    return grades[0 if proved >= {"bre", "bna"} else 1 if proved & {"bre", "breff"} else 2]
