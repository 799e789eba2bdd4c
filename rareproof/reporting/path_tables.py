"""The sets Δ_m and Δ_{m,k} as tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from asymptotics.analyzer.interface import Findings
from asymptotics.markov.path_sets import Path
from rareproof.reporting.document import Block, Math, Paragraph, Strong, Table, Text, joined, prose, say
from rareproof.reporting.markov_theorems import published_conditions
from rareproof.reporting.notation import mark, route
from rareproof.results.path_sets import PathSets, by_orders, condition_label, met_and_broken

#: Paths that are counted, and those that are written out: in all, and of one set when they do not all fit.
COUNTED, _WRITTEN, _WRITTEN_OF_A_SET = 300, 30, 5
_CONDITIONS = {
    "unbiased": "the scheme can draw the path",
    "bre": r"$k \le 2m - 2r$, asked of paths with $r \le m < 2r$",
    "bna": r"$k \le 3m/2 - 3s/4$, asked of paths with $m - k < r$",
    "mean_well_estimated": "$k = 0$, asked of paths with $m = r$",
    "variance_well_estimated": "$k = 0$, asked of paths with $2m - k = s$",
}


def path_tables(listing: PathSets, found: Findings) -> Iterator[Block]:
    if not listing.paths:
        yield say(
            rf"No failing path has order $m \le {listing.max_order}$."
            if listing.complete
            else "The listing is incomplete: the search reached its limit before it found a path."
        )
        return
    sets: dict[tuple[Fraction, Fraction | None], list[Path]] = {}
    for path in by_orders(listing.paths):
        sets.setdefault((path.m, path.k), []).append(path)
    asked = [name for name in _CONDITIONS if any(name in path.conditions for path in listing.paths)]
    yield say(_extent(listing))
    header: list[Text] = ["set", Math("m"), Math("k"), "paths", *map(condition_label, asked)]
    yield Table(header, [_set_row(paths, listing, asked) for paths in sets.values()])
    if asked:
        legend = ([Strong(condition_label(name)), ": ", prose(_CONDITIONS[name])] for name in asked)
        yield Paragraph(["The conditions are ", joined(legend, "; "), ". ", _standing(found)])
    else:
        yield Paragraph("None of the published path conditions covers these paths.")
    yield from _paths(list(sets.values()), found)


def _extent(listing: PathSets) -> str:
    count, last = len(listing.paths), listing.paths[-1].m
    if listing.complete:
        paths = "is 1 failing path" if count == 1 else f"are {count} failing paths"
        return rf"The listing is complete for $m \le {listing.max_order}$: there {paths} of such an order."
    whole = f"The sets with $m < {last}$ are whole. " if listing.paths[0].m < last else ""
    return (
        rf"The listing is incomplete: it has the first {count} failing paths with $m \le "
        rf"{listing.max_order}$, by rising $m$. {whole}The verdicts cover every path, listed or not."
    )


def _standing(found: Findings) -> str:
    published = published_conditions(found)
    if not published:
        return "The published theorems are not used here, so these marks only illustrate and prove nothing."
    if "bna" not in published:
        return "Class I is not established, so the published theorem on bna is not used."
    return "The published theorems apply, so a property holds exactly when no path breaks its condition."


def _name(path: Path) -> Math:
    return Math(rf"\Delta_{{{path.m},\infty}}" if path.k is None else rf"\Delta_{{{path.m},{path.k}}}")


def _set_row(paths: Sequence[Path], listing: PathSets, asked: Sequence[str]) -> list[Text]:
    first = paths[0]  # The conditions depend on m and k alone.
    is_whole = listing.complete or first.m < listing.paths[-1].m
    met = first.conditions
    marks = [mark("meets" if met[name] else "breaks") if name in met else "–" for name in asked]
    count = str(len(paths)) if is_whole else f"at least {len(paths)}"
    return [_name(first), str(first.m), "never drawn" if first.k is None else str(first.k), count, *marks]


def _paths(sets: Sequence[Sequence[Path]], found: Findings) -> Iterator[Block]:
    witnesses = {verdict.witness.path for verdict in found.properties.values() if verdict.witness}
    total = sum(map(len, sets))
    most = total if total <= _WRITTEN else _WRITTEN_OF_A_SET
    rows: list[list[Text]] = []
    for paths in sets:
        for path in sorted(paths, key=lambda path: path.states not in witnesses)[:most]:
            met, broken = met_and_broken(path)
            shown = [route(path.states), " (witness)" if path.states in witnesses else ""]
            rows.append([_name(path), shown, met or "–", Strong(broken, "bad") if broken else "–"])
    which = "The paths" if len(rows) == total else f"Up to {most} paths of each set"
    yield Paragraph(f"{which}:")
    yield Table(["set", "path", "meets", "breaks"], rows)
