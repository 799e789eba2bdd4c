"""A guaranteed interval for γ as a section, with the argument that it holds at its sample size."""

from __future__ import annotations

from collections.abc import Iterator

from asymptotics.algebra.values import at_eps, counted, show
from rareproof.reporting.document import Block, Formula, Paragraph, Subheading, Table, Text, say, theorem
from rareproof.results.estimate import EstimateResult
from rareproof.results.result import widened
from simulate.estimators.guaranteed.intervals import RESERVE
from simulate.run.confidence import as_percent


def conclusion(run: EstimateResult) -> Text:
    return (
        f"With at least {as_percent(run.confidence)} confidence, and no normal approximation, γ is "
        f"{_span(run.interval, run.log10_interval)}{at_eps(run.eps)}."
    )


def argument(run: EstimateResult, is_network: bool) -> Iterator[Block]:
    yield Paragraph(conclusion(run), framed=True)
    yield Paragraph(
        "This run has an estimator of its own, so it does not rest on the scheme or its verdicts."
    )
    rows: list[list[Text]] = [
        ["scores", run.choice or ""],
        ["replications", f"{counted(run.samples)}, from seed {run.seed}"],
        ["hits", counted(run.hits)],
        ["estimate", show(widened(run.estimate, run.log10), 6)],
    ]
    if run.bounds:
        rows.append(["certain bounds", _span(run.bounds, run.log10_bounds)])
    yield Table(["quantity", "value"], rows)
    yield from (Paragraph(f"Warning: {each.message}.") for each in run.warnings)
    yield Subheading("Why the hits are binomial")
    if not run.bounds or run.bounds[1] >= 1:
        yield say(r"Nothing is biased. A replication scores $B = 1$ if it fails, and otherwise 0.")
    else:
        yield from _union() if is_network else _supersolution()
    yield Subheading("From the hits to the interval")
    yield from _interval()


def _span(ends: tuple[float, float] | None, logarithms: tuple[float | None, float | None] | None) -> str:
    assert ends is not None
    assert logarithms is not None
    low, high = map(widened, ends, logarithms)
    return f"from {show(low, 7)} to {show(high, 7)}"


def _supersolution() -> Iterator[Block]:
    yield say(
        r"A part of the model was explored from the initial state $x_0$. Let $V$ be 1 on failed states and "
        r"outside that part, and 0 on a return to $x_0$. Within the part $V$ was computed, and then checked, "
        r"with the rounding of the check counted, to satisfy"
    )
    yield Formula(r"\sum_y P(x, y) V(y) \le V(x)")
    yield theorem(
        "Theorem",
        r"Step from $x$ to $y$ with probability $P(x, y) V(y) / V(x)$, stop with what is left, and once "
        r"outside the part go on under $P$. Then a path fails with probability $\gamma / B$, where $B = "
        r"V(x_0)$.",
    )
    yield say(
        r"Proof. The inequality makes these probabilities add up to at most 1. Along a path the factors "
        r"$V(y) / V(x)$ telescope, and $V$ is 1 where the path fails or leaves the part. So every failing "
        r"path is drawn with its probability in the model, divided by $B$. Their sum is $\gamma / B$, and "
        r"in particular $\gamma \le B$. The certain lower bound is the chance of failing without leaving "
        r"the part."
    )


def _union() -> Iterator[Block]:
    yield say(
        r"Each event $E_i$ is that some paths with no common link are all down, so its probability is the "
        r"product of theirs. The paths of one event join the same nodes, and it holds whenever those are "
        r"disconnected. The events together link all the terminals, so every failure lies in one of them. Let"
    )
    yield Formula(r"B = \sum_i P(E_i)")
    yield theorem(
        "Theorem",
        r"Pick $i$ with probability $P(E_i) / B$, and draw the links given $E_i$. Count a hit if the "
        r"network has failed and no earlier event holds. Then a hit has probability $\gamma / B$.",
    )
    yield say(
        r"Proof. A failed state $s$ is counted only under the first event that it lies in. It is drawn "
        r"there with probability $P(s) / B$. These add up to $\gamma / B$, and in particular $\gamma \le "
        r"B$."
    )


def _interval() -> Iterator[Block]:
    yield say(
        r"The replications are independent, and their number $n$ was fixed beforehand. So the number $k$ of "
        r"hits is binomial, with $p = \gamma / B$. The interval is $B$ times that of Clopper and Pearson: it "
        r"holds every $p$ under which both $k$ or more hits, and $k$ or fewer, have a probability above "
        r"$\alpha / 2$. It misses the true $p$ with probability at most $\alpha$, whatever $n$ and $p$ are."
    )
    yield say(
        rf"Here $\alpha$ is {1 - RESERVE:g} times the error allowed. The rest is kept for a run that is "
        r"stopped early, which gets an interval that holds for every $n$ at once. The argument takes the "
        r"random numbers to be ideal, and the sampler's probabilities, which are doubles, to be exact."
    )
