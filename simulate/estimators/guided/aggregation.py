"""From features to a chain on their cells: the likeliest are opened first, and then swept."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

import numpy as np
from scipy import sparse

from simulate.estimators.guided.chain import NO_DISCOUNT, Chain
from simulate.estimators.guided.ladders import Habit
from simulate.estimators.guided.program import FREE, NOTHING, Cells, Floats, Program, table_of
from simulate.estimators.guided.sums import Feature, variable, variables_in
from simulate.estimators.guided.survey import CELL, LOST, START, Survey, survey
from simulate.run.streams import PILOT_SEED, substream

#: Cells are opened until the flow into the rest is this small beside that into the target.
_NEGLIGIBLE = 1e-5
#: Cells that are only met, for each that is opened.
_FRINGE = 4
_LINKS, _WORDS = 64, 2**23
#: Sweeps between two solves. Earlier ones count less, since their states were not yet well spread.
_ROUNDS, _MEMORY = (3, 6, 12, 24, 48, 96), 0.25
#: Multiplications in one solve, beyond which sweeps add no cells.
_SOLVE_WORK = 2e8
_HABIT_CELLS, _HABIT_WORK = 200, 200_000


class Aggregation:
    def __init__(
        self,
        program: Program,
        features: Sequence[Feature],
        cause: int,
        through_failed: bool,
        discount: float,
        most_cells: int,
        states: int,
        persistence: Floats,
    ) -> None:
        """It keeps so many `states` of a cell, or one if the features leave nothing out."""
        self.cause, self.through_failed = cause, through_failed
        #: Those that can affect the features.
        self.variables = program.dependencies.closure(variables_in(*features))
        self.is_exact = all(variable(program.space, at) in features for at in self.variables)
        self._most_cells, capacity, words = most_cells, _FRINGE * most_cells + 8, len(program.initial)
        states = 1 if self.is_exact else max(1, min(states, _WORDS // (most_cells * words)))
        rules = np.array(program.dependencies.writers.of(self.variables), np.int64)
        links = max(1, min(_LINKS, len(rules) if self.is_exact else _LINKS))
        discount = max(discount, NO_DISCOUNT * _slowest(program))
        self._survey = own = Survey(
            program.rows, program.walker(), program.cells(features, capacity), program.causes, cause,
            through_failed, rules, persistence, discount, program.initial,
            substream(PILOT_SEED, 0), np.zeros(1, np.int64), np.zeros(capacity, CELL),
            np.zeros((capacity, states, words), np.int64), np.zeros((capacity, states)),
            np.zeros((capacity, links), np.int32), np.zeros((capacity, links)),
        )  # fmt: skip
        own.states[START], own.cells["flow"][START], own.cells["is_end"][LOST] = program.initial, 1, True
        #: The mean rates at which paths leave the open cells for others, and enter the target.
        self.leak = self.entering = 0.0
        survey(own, 0.0, min(most_cells, 8 if cause != NOTHING else most_cells), 0)
        self._read()

    def _read(self) -> None:
        """Make the chain of the open cells.

        It leaves out the transitions into the fringe, but for those that are a cell's main way out: such
        a cell would hold its paths for ever, so it loses them instead.
        """
        own, count = self._survey, int(self._survey.used[0])
        cells = own.cells[:count]
        self._open = opened = np.flatnonzero(cells["is_open"])
        rows, links = np.nonzero(own.chances[opened])
        targets = own.targets[opened[rows], links]
        rates = own.chances[opened[rows], links] / cells["time"][opened[rows]]
        self._places = np.where(cells["is_end"] & cells["is_target"], len(opened), FREE)
        self._places[opened] = np.arange(len(opened))
        is_inside, is_fringe = cells["is_open"][targets], ~(cells["is_open"] | cells["is_end"])[targets]

        def total(is_counted: Floats) -> Floats:
            return np.bincount(rows, rates * is_counted, len(opened)).astype(float)

        self._leaks = total(is_fringe)
        lost = self._leaks * (self._leaks > total(~is_fringe)) * (own.cause != NOTHING)
        inside = rates[is_inside], (rows[is_inside], self._places[targets[is_inside]])
        self.chain = Chain(
            sparse.csr_array(inside, shape=(len(opened),) * 2),
            total(self._places[targets] == len(opened)),
            total((targets == LOST) & (own.cause != NOTHING)) + lost,
            cells["is_target"][opened],
        )
        self._fringe = rows[is_fringe], targets[is_fringe], rates[is_fringe]
        self._entries = total(cells["is_target"][targets] & ~is_fringe) * ~self.chain.is_target

    def grow(self, most_work: float = inf) -> bool:
        """False if it stopped because one solve takes more multiplications than this."""
        own, band = self._survey, 1e-2
        while True:
            before, (rows, targets, rates) = self.chain.size, self._fringe
            times = self.chain.occupation(own.discount + self._leaks)
            flows = np.bincount(targets, times[rows] * rates, own.used[0])
            self.leak, enough = flows.sum() / times.sum(), float(_NEGLIGIBLE * times @ self._entries)
            self.entering = float(times @ self._entries / times.sum())
            if flows.sum() <= enough or before >= self._most_cells or self.chain.work > most_work:
                return self.chain.work <= most_work
            own.cells["flow"][: len(flows)] = flows
            least = max(band * flows.max(), enough / np.count_nonzero(flows))
            survey(own, min(least, flows.max()), min(before + 64, self._most_cells - before), 0)
            self._read()
            band = max(band**2, 1e-12) if self.chain.size < 1.5 * before else 1e-2

    def sweep(self, work: float) -> None:
        """`work` is in rules read."""
        own = self._survey
        for sweeps in () if self.is_exact else _ROUNDS:
            cells = own.cells[self._open]
            own.cells["flow"][self._open] = (
                self.chain.occupation(own.discount) * cells["visits"] / cells["time"]
            )
            own.chances[self._open] *= _MEMORY
            for name in ("visits", "time"):
                own.cells[name][self._open] *= _MEMORY
            survey(own, 0.0, 0, sweeps)
            self._read()
            self.grow(_SOLVE_WORK)
            work -= sweeps * self.chain.size * own.states.shape[1] * len(own.rules)
            if (
                work < 2 * sweeps * self.chain.size * own.states.shape[1] * len(own.rules)
                and sweeps > _ROUNDS[0]
            ):
                return

    def close(self) -> None:
        """Keep only the chain and the way to its cells, since the states take far more memory."""
        self.lookup = self._lookup()
        del self._survey

    def _lookup(self) -> Cells:
        """For the chain's cells. The one after its last stands for all in which a path ends with a hit."""
        places = self._survey.lookup.places
        entries = places[places["cell"] != FREE]
        entries["cell"] = self._places[entries["cell"]]
        kept = entries[entries["cell"] != FREE].tolist()
        return self._survey.lookup._replace(places=table_of(kept, 2 * len(kept)))

    def register(self, at: int) -> Floats:
        """Its value in one state of each cell."""
        return np.array(self._survey.states[self._open, 0, at], float)


def _slowest(program: Program) -> float:
    rates = np.abs(program.rows.cells["rate"])
    return float(rates[rates > 0].min(initial=1.0))


def habit_of(program: Program, at: int, through_failed: bool, discount: float) -> Habit:
    alone = Aggregation(
        program,
        [variable(program.space, at)],
        NOTHING,
        through_failed,
        discount,
        _HABIT_CELLS,
        4,
        np.ones(len(program.model.rules)),
    )
    alone.sweep(_HABIT_WORK)
    chain = alone.chain
    shares = (times := chain.occupation(discount)) / times.sum()
    distance, pace = shares @ np.abs(alone.register(at)), shares @ chain.leaving
    relaxation = min(chain.relaxation_time(shares), 1 / discount if discount else inf)
    return Habit(relaxation, float(distance), float(pace))
