"""`learn`: a scheme from simulation, saved as an ordinary one."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from contextlib import suppress

from asymptotics.errors import LimitError, located, unknown
from asymptotics.expressions.conversion import Source
from rareproof.api.estimate import Randomness, read_seed
from rareproof.api.exact import exact_values
from rareproof.formats.added_scheme import model_path, read_back, with_scheme
from rareproof.formats.text import write_file
from rareproof.learning.learned import Learning
from rareproof.learning.settings import METHODS, learner_settings
from rareproof.model import Model
from rareproof.results.learn import LearnResult
from rareproof.study import chosen_eps, model_at, source_of, study
from simulate.run.runner import Progress
from simulate.run.warnings import RunWarning

NAME = "learned"

_INFINITE = RunWarning(
    "infinite-variance",
    "the scheme's variance is infinite, so do not use it; learn from more samples or in more rounds, or use "
    "another method",
)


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
    if not isinstance(method, str) or method not in METHODS:
        raise unknown("method of learning", method, METHODS)
    path = model_path(output)
    with located(source_of(model)):
        settings = learner_settings(model, method, rounds, learning_samples, basis, floor)
        at, seed = chosen_eps(model, eps), read_seed(rng)
        learning = Learning(model_at(model, at), settings, at, threads)
        learned = learning.learn(seed, progress)
        text = with_scheme(model, NAME, learned.table)
        taught, exact = read_back(model, text), None
        if learning.is_small and not learned.is_interrupted:
            with suppress(LimitError):
                exact = exact_values(study(taught, NAME), at)
    if path:
        write_file(path, text)
    return LearnResult(
        model=model.name,
        method=method,
        eps=at,
        scheme=NAME,
        form="rules" if "rules" in learned.table else "weights",
        output=str(path) if path else None,
        learning=learned.cost,
        at=exact,
        seed=seed,
        warnings=((_INFINITE,) if exact and exact.variance == "infinite" else ()) + learned.warnings,
        _model=taught,
        notes=model.notes,
    )
