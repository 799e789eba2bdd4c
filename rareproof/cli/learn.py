from __future__ import annotations

from typing import Annotated

from typer import Option

import rareproof
from rareproof.cli.options import Basis, Eps, Floor, Json, LearningSamples, Rounds, Seed, Threads
from rareproof.cli.output import emit, show_run

Method = Annotated[str, Option("--method", metavar="ce|vm|amc|asa", help="How to learn.")]
Output = Annotated[
    str, Option("--output", "-o", metavar="FILE.toml", help="The model with [schemes.learned].")
]


def learn(
    model: rareproof.Model,
    output: Output,
    method: Method = "ce",
    eps: Eps = None,
    rounds: Rounds = None,
    learning_samples: LearningSamples = None,
    basis: Basis = None,
    floor: Floor = None,
    seed: Seed = None,
    threads: Threads = None,
    as_json: Json = False,
) -> None:
    """Learn a scheme from simulation, and save it."""
    result = rareproof.learn(
        model,
        method,
        output,
        eps=eps,
        rounds=rounds,
        learning_samples=learning_samples,
        basis=basis or None,
        floor=floor,
        rng=seed,
        threads=threads,
        progress=show_run,
    )
    emit(result, as_json)
