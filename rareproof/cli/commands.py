"""The commands, one row each. A row names a public function and the flags that set its keywords."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from operator import not_
from pathlib import Path
from typing import Any, NamedTuple

from rareproof.cli import calls
from rareproof.cli.flags import REQUIRED, SCHEMES, SHARED, SPLITTING, Flag, comma_separated
from rareproof.cli.output import show_run
from rareproof.cli.waiting import show_progress


class Command(NamedTuple):
    #: What a user who waits is told.
    task: str
    help: str
    flags: Mapping[str, Flag]
    #: The name of the public function, if that is not the command's; or one of `calls`, which does more.
    function: str | Callable[..., Any] | None = None
    progress: Callable[..., None] | None = None
    #: Whether a result calls for exit status 1.
    is_unmet: Callable[[Any], bool] = lambda _: False
    takes_model: bool = True


def _flags(shared: str = "", **own: Flag) -> dict[str, Flag]:
    """A command's own come first."""
    return own | {name: SHARED[name] for name in shared.split()}


_LEARNING = "rounds learning_samples basis"
COMMANDS = {
    "check": Command(
        "analysing the scheme",
        "Prove or refute that a scheme can be trusted.",
        _flags("scheme eps")
        | _flags(
            bias=Flag(
                "--bias B", "The failures' share of a row, or a name to leave it as a symbol. Default: 0.8."
            ),
            require=Flag("--require bre,bna", "Exit with 1 unless these are proved.", list),
            symbolic=Flag("--symbolic NAME", "Leave this parameter as a symbol."),
            certificate=Flag("--certificate FILE", "Write a proof for `verify` to check.", Path),
        ),
        calls.check,
    ),
    "exact": Command(
        "solving the model",
        "Compute values at one eps without simulating.",
        _flags("bias eps measure time", scheme=Flag("--scheme NAME", "Also give this scheme's variance.")),
    ),
    "estimate": Command(
        "simulating",
        "Simulate, and warn if the interval cannot be trusted.",
        _flags(
            f"bias eps measure time confidence rng threads client {_LEARNING}",
            method=Flag(
                "--method --scheme NAME",
                f"{SCHEMES} Or guided, ce, vm, amc, asa, splitting, restart, horizon, downtime or exact. "
                "Default: one that suits the model.",
            ),
            samples=Flag(
                "--samples N", "Stop after N replications. Default: 1e6, or fewer if they are slow."
            ),
            rel_error=Flag("--rel-error X", "Stop at this half-width; 0.01 is 1% each way.", float),
            seconds=Flag("--seconds T", "Stop after sampling for this long.", float),
            guaranteed=Flag("--guaranteed", "Give an interval that holds at any sample size.", bool, False),
            checkpoint=Flag("--checkpoint FILE", "Keep progress here, and resume from it.", Path),
            save=Flag("--save FILE", "Save the run, for `merge`.", Path),
        )
        | SPLITTING
        | _flags(figure=Flag("--plot FILE", "Draw splitting's tail and levels as .png, .svg or .pdf.", Path)),
        calls.estimate,
        show_run,
    ),
    "validate": Command(
        "validating",
        "Simulate across eps and compare with the predictions. Exit 1 if they are contradicted.\n\n"
        "With ce, vm, amc or asa, repeat the learning at each eps. Exit 1 if the learner is rejected.",
        _flags("scheme")
        | _flags(
            f"bias {_LEARNING} floor confidence rng threads client figure",
            eps=Flag("--eps E1,E2,...", "Default: five small values, and the file's.", read=comma_separated),
            samples=Flag("--samples N", "Replications in a run. Default: set by their cost."),
            runs=Flag("--runs R", "Runs at each eps. Default: 200, or 50 of a learner."),
        ),
        progress=show_run,
        is_unmet=lambda result: result.outcome in ("contradicted", "rejected"),
    ),
    "report": Command(
        "writing the report",
        "Write the proof and its validation for a reviewer.",
        _flags(
            "scheme bias eps confidence rng threads",
            output=Flag("--output -o FILE", "It ends in .html, .md or .tex.", Path, REQUIRED),
            guaranteed=Flag("--guaranteed", "Add an interval that holds at any sample size.", bool, False),
            validation=Flag(
                "--no-validation", "Write the proof alone, with no simulation.", bool, False, not_
            ),
        ),
    ),
    "compare": Command(
        "comparing",
        "Set every scheme side by side, and recommend one.",
        _flags("eps bias confidence figure client"),
        progress=show_progress,
    ),
    "design": Command(
        "designing a scheme",
        "Build a scheme for a goal, and prove it.",
        _flags(
            "eps",
            goal=Flag("--goal bre|bna|vre", "The property to prove.", default=REQUIRED),
            output=Flag("--output -o FILE.toml", "The model with [schemes.designed].", default=REQUIRED),
        ),
        is_unmet=lambda result: not result.met,
    ),
    "verify": Command(
        "checking the certificate",
        "Check a certificate, without trusting the analyzer that made it.",
        _flags(certificate=Flag("CERTIFICATE", "A file from check --certificate.", default=REQUIRED)),
        is_unmet=lambda result: not result.valid,
    ),
    "paths": Command(
        "listing the paths",
        "List the likeliest paths to failure.",
        _flags("scheme bias")
        | _flags(
            max_order=Flag("--max-order M", "List paths up to this order."),
            limit=Flag("--limit N", "List at most this many.", int, 50),
        ),
        "path_sets",
    ),
    "convert": Command(
        "converting the model",
        "Write any model as our TOML, or a Markov model as PRISM.",
        _flags(output=Flag("--output -o FILE", "It ends in .toml or .prism. Default: print the TOML.", Path)),
        calls.convert,
    ),
    "new": Command(
        "writing the file",
        "Write a commented model file to start from.",
        _flags(
            kind=Flag("KIND", "system, chain, rules or network.", default=REQUIRED),
            output=Flag("--output -o FILE", "A new .toml file. Default: print it.", Path),
        ),
        takes_model=False,
    ),
    "show": Command(
        "summarising the model",
        "Summarise and draw a model, with the eps found for it.",
        _flags(plot=Flag("--plot --output -o FILE", "Draw it in a .png, .svg or .pdf file.", Path)),
    ),
    "learn": Command(
        "learning a scheme",
        "Learn a scheme from simulation, and save it.",
        _flags(
            f"eps {_LEARNING} floor rng threads",
            output=Flag("--output -o FILE.toml", "The model with [schemes.learned].", default=REQUIRED),
            method=Flag("--method ce|vm|amc|asa", "How to learn.", default="ce"),
        ),
        progress=show_run,
    ),
    "merge": Command(
        "merging the runs",
        "Pool the saved runs of separate jobs into one estimate.",
        _flags(
            "confidence",
            files=Flag("FILE...", "Files from `estimate --save` or `--checkpoint`.", list, REQUIRED),
        ),
        takes_model=False,
    ),
}
