"""The result of `merge`."""

from __future__ import annotations

from dataclasses import dataclass

from rareproof.results.estimate import EstimateResult

_SEEDS_SHOWN = 6


@dataclass(frozen=True, repr=False, kw_only=True)
class MergeResult(EstimateResult):
    """`seconds` is the sum over the jobs, and `seed` is the least of `seeds`."""

    #: One of each for every job, by rising seed.
    files: tuple[str, ...]
    seeds: tuple[int, ...]

    def _run_rows(self) -> list[list[str]]:
        jobs = f"{len(self.files):,} job{'s' * (len(self.files) != 1)}"
        return [["merged from", jobs], *super()._run_rows()]

    def _seeds(self) -> str:
        more = ", …" if len(self.seeds) > _SEEDS_SHOWN else ""
        return ", ".join(map(str, self.seeds[:_SEEDS_SHOWN])) + more
