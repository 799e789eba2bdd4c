"""`learn`: a scheme from simulation, saved as an ordinary one."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from asymptotics.errors import LimitError, located, unknown
from asymptotics.expressions.conversion import Source
from rareproof.api.exact import exact_result
from rareproof.api.ignored_options import noting_ignored_options
from rareproof.api.randomness import Randomness, read_seed
from rareproof.formats.added_scheme import model_path, read_back, with_scheme
from rareproof.formats.expression_text import number_text, written
from rareproof.formats.text import write_file
from rareproof.model.compiling import Model, analyzer_of, chosen_eps, source_of
from rareproof.model.schemes import study
from rareproof.results.learn import LearnResult
from rareproof.results.learned_estimate import learning_cost
from simulate.estimators.learning.limits import LEARNERS
from simulate.methods.learning import Learner, Learning, is_interrupted
from simulate.run.runner import Progress
from simulate.run.warnings import RunWarning

if TYPE_CHECKING:
    from simulate.estimators.learning.training import Trained

NAME = "learned"

_INFINITE = RunWarning(
    "infinite-variance",
    "the scheme's variance is infinite, so do not use it; learn from more samples or in more rounds, or use "
    "another method",
)


@noting_ignored_options
def learn(
    model: Model,
    method: str = "ce",
    output: str | os.PathLike[str] | None = None,
    *,
    eps: Source | None = None,
    rounds: Source | None = None,
    learning_samples: Source | None = None,
    basis: Sequence[Source] | None = None,
    floor: Source | None = None,
    rng: Randomness = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> LearnResult:
    """Learn a scheme at `eps` by "ce", "vm", "amc" or "asa", and write it as ``[schemes.learned]``.

    There are `rounds` rounds of `learning_samples` paths; by default, as many as it takes to settle. With
    `basis`, "amc" and "asa" fit the logarithm of the chance of failure by those expressions in the state.
    About the share `floor` of a table's cycles return on purpose, which keeps intervals honest.
    """
    if not isinstance(method, str) or method not in LEARNERS:
        raise unknown("method of learning", method, LEARNERS)
    path = model_path(output)
    with located(source_of(model)):
        at, seed = chosen_eps(model, eps), read_seed(rng)
        there: Any = analyzer_of(model).at(at)
        learner = Learner(
            name=method, rounds=rounds, learning_samples=learning_samples, basis=basis, floor=floor
        )
        learning = Learning(there, learner.on(there), at, threads)
        learned = learning.learn(seed, progress)
        text = with_scheme(model, NAME, _table(learned, at))
        taught, exact = read_back(model, text), None
        if learning.is_small and not is_interrupted(learned):
            with suppress(LimitError):
                exact = exact_result(taught, NAME, at, study(taught, NAME).values(at))
    if path:
        write_file(path, text)
    return LearnResult(
        model=model.name,
        method=method,
        eps=at,
        scheme=NAME,
        form="rules" if learned.weights.rules else "weights",
        output=str(path) if path else None,
        learning=learning_cost(learned),
        at=exact,
        seed=seed,
        warnings=((_INFINITE,) if exact and exact.variance == "infinite" else ()) + learned.warnings,
        _model=taught,
        notes=model.notes,
    )


def _table(learned: Trained, eps: Fraction | None) -> dict[str, Any]:
    table: dict[str, Any] = {} if eps is None else {"learned_at": number_text(eps)}
    if rules := learned.weights.rules:
        return table | {"rules": {name: written(weight) for name, weight in rules.items()}}
    return table | {
        "weights": [[*states, Decimal(repr(weight))] for *states, weight in learned.weights.transitions]
    }
