"""The result of `path_sets`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from asymptotics.analyzer.interface import Study
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.errors import InputError
from asymptotics.markov.path_sets import Path, list_paths
from rareproof.model.compiling import Model
from rareproof.results import layout
from rareproof.results.result import Result


@dataclass(frozen=True, repr=False)
class PathSets(Result):
    """Failing paths by their order m in the model and k under the scheme."""

    model: str
    scheme: str
    max_order: Fraction
    #: Whether these are all the paths with m up to `max_order`.
    complete: bool
    paths: tuple[Path, ...]
    notes: tuple[str, ...] = ()

    def delta(self, m: Fraction | int | str, k: Fraction | int | str | None = None) -> tuple[Path, ...]:
        """The listed paths of Δ_m, or of Δ_{m,k}."""
        return tuple(p for p in self.paths if p.m == Fraction(m) and (k is None or p.k == Fraction(k)))

    def _sections(self) -> Iterator[str]:
        extent = "All" if self.complete else "The first"
        title = f"{extent} {len(self.paths)} failing paths of order m ≤ {self.max_order} in {self.model}"
        rows = [["m", "k", "meets", "breaks", "path"]]
        for path in by_orders(self.paths):
            k = "never" if path.k is None else str(path.k)
            rows.append([str(path.m), k, *met_and_broken(path), " → ".join(path.states)])
        yield f"{title}, with their order k under {self.scheme}\n{layout.columns(rows, wrap_last=True)}"
        yield layout.notes(self.notes)


def by_orders(paths: Iterable[Path]) -> list[Path]:
    return sorted(paths, key=lambda path: (path.m, path.k is None, path.k or 0))


def condition_label(name: str) -> str:
    return name.removesuffix("_well_estimated")


def met_and_broken(path: Path) -> list[str]:
    """The conditions that a path meets, and those that it breaks."""
    return [
        ", ".join(condition_label(name) for name, met in path.conditions.items() if met is wanted)
        for wanted in (True, False)
    ]


def study_paths(model: Model, subject: Study, max_order: Fraction | None, limit: int) -> PathSets:
    if not isinstance(subject, MarkovStudy):
        raise InputError("path sets belong to Markov models; a network has cuts, which `check` shows")
    paths, bound, complete = list_paths(subject.analysis, max_order, limit)
    return PathSets(model.name, subject.name, Fraction(bound), complete, tuple(paths), model.notes)
