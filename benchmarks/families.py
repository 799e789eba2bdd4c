"""Large models with no two rates alike, whose measures follow from their structure.

Nothing here uses rareproof. A crew that shares its time equally keeps the steady state a product, so the
unavailability is a sum over the number down. Modules in series that each fail seldom add their rates of
failure; what that leaves out is of the order of the answer itself.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from math import comb, prod
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

YEAR = 8760
#: More units than this are never down together, to the digits of a float.
_MOST_DOWN = 160


class Case(NamedTuple):
    name: str
    #: A model file.
    text: str
    #: By measure. The unreliability is by `YEAR`.
    values: dict[str, float]


def rules_file(
    variables: dict[str, int], rules: Sequence[tuple[str, str, dict[str, str]]], failed: str
) -> str:
    """Each variable runs from 0, where it starts, to its limit. A rule is a guard, a rate and updates."""
    lines = ['kind = "rules"', f'failed = "{failed}"', "variables = ["]
    lines += [
        f'{{ name = "{name}", initial = 0, min = 0, max = {most} }},' for name, most in variables.items()
    ]
    lines.append("]\nrules = [")
    for number, (when, rate, updates) in enumerate(rules):
        changes = ", ".join(f'{name} = "{value}"' for name, value in updates.items())
        lines.append(f'{{ name = "r{number}", when = "{when}", rate = "{rate}", set = {{ {changes} }} }},')
    return "\n".join([*lines, "]"])


def unlike(rng: np.random.Generator, middle: float, spread: float, count: int) -> np.ndarray:
    """Within a factor `spread` of each other, to four digits."""
    return np.array([float(f"{middle * spread ** rng.uniform(-0.5, 0.5):.4g}") for _ in range(count)])


class Crewed:
    """Groups of units. A crew repairs up to so many units at once, and shares its time if more are down."""

    def __init__(self, counts: Sequence[int], failures: np.ndarray, repairs: np.ndarray, crew: int) -> None:
        self.names = [f"d{at}" for at in range(len(counts))]
        self.variables = dict(zip(self.names, map(int, counts), strict=True))
        share = f"min(1, {crew}/({' + '.join(self.names)}))" if crew < sum(counts) else "1"
        self.rules, self._weights = [], []
        for (name, count), failure, repair in zip(self.variables.items(), failures, repairs, strict=True):
            self.rules.append((f"{name} < {count}", f"({count} - {name})*{failure}", {name: f"{name} + 1"}))
            self.rules.append((f"{name} > 0", f"{name}*{repair}*{share}", {name: f"{name} - 1"}))
            self._weights.append(
                [comb(count, down) * (failure / repair) ** down for down in range(count + 1)]
            )
        self._crew = crew

    def chances(self, start: object, remember: Callable[[object, int, int], object]) -> dict[object, float]:
        """In the steady state, of what `remember` keeps from the groups' numbers down, taken in turn."""
        weights = {(start, 0): 1.0}
        for group, own in enumerate(self._weights):
            before, weights = weights, {}
            for ((kept, total), weight), (down, factor) in product(before.items(), enumerate(own)):
                if total + down > _MOST_DOWN:
                    continue
                waits = prod(max(1, each / self._crew) for each in range(total + 1, total + down + 1))
                key = remember(kept, group, down), total + down
                weights[key] = weights.get(key, 0.0) + weight * factor * waits
        found: dict[object, float] = {}
        whole = sum(weights.values())
        for (kept, _), weight in weights.items():
            found[kept] = found.get(kept, 0.0) + weight / whole
        return found

    def case(self, name: str, failed: str, unavailability: float) -> Case:
        return Case(name, rules_file(self.variables, self.rules, failed), {"unavailability": unavailability})


def _threshold(chances: dict, rarity: float) -> tuple[int, float]:
    """The least level whose tail is at most so likely, and that tail."""
    tails = {level: sum(p for other, p in chances.items() if other >= level) for level in sorted(chances)}
    return next((level, tail) for level, tail in tails.items() if tail <= rarity)


def fleet(rng: np.random.Generator, spread: float = 10, crew: int = 32) -> Case:
    """Twelve sites with 20 units usually down."""
    counts, repairs = rng.integers(25, 45, 12), unlike(rng, 0.02, spread, 12)
    loads = unlike(rng, 1, 4, 12)
    failures = np.array([float(f"{rate:.4g}") for rate in repairs * loads * 21 / (counts @ loads)])
    model = Crewed(counts, failures, repairs, crew)
    level, tail = _threshold(model.chances(0, lambda total, _, down: total + down), 1e-9)
    return model.case(f"fleet, repairs within {spread:g}×", f"{' + '.join(model.names)} >= {level}", tail)


def capacity(rng: np.random.Generator) -> Case:
    """Thirty kinds of generator of unlike sizes, which fail together if too much power is lost."""
    sizes = rng.integers(2, 20, 30)
    model = Crewed(rng.integers(1, 4, 30), unlike(rng, 4e-4, 5, 30), unlike(rng, 0.02, 5, 30), 6)
    level, tail = _threshold(model.chances(0, lambda lost, at, down: lost + down * int(sizes[at])), 1e-8)
    lost = " + ".join(f"{size}*{name}" for size, name in zip(sizes, model.names, strict=True))
    return model.case("capacity", f"{lost} >= {level}", tail)


def ring(rng: np.random.Generator) -> Case:
    """Eighteen groups, of which no two neighbours may have five units down between them."""
    model = Crewed([4] * 18, unlike(rng, 1e-4, 10, 18), unlike(rng, 0.05, 10, 18), 2)

    def remember(kept: object, at: int, down: int) -> object:
        if at == 0 or kept == "failed":
            return (down, down) if at == 0 else kept
        first, last = kept
        return "failed" if down + max(last, first * (at == 17)) >= 5 else (first, down)

    failed = " or ".join(f"d{at} + d{(at + 1) % 18} >= 5" for at in range(18))
    return model.case("ring", failed, model.chances(None, remember)["failed"])


def vote(rng: np.random.Generator, modules: int, lost: int, crew: int) -> Case:
    """It fails once so many modules have lost both of their units."""
    model = Crewed([2] * modules, unlike(rng, 1e-3, 10, modules), unlike(rng, 0.1, 10, modules), crew)
    chances = model.chances(0, lambda count, _, down: min(count + (down == 2), lost))
    failed = f"{' + '.join(f'({name} == 2)' for name in model.names)} >= {lost}"
    return model.case(f"{lost} of {modules} modules", failed, chances[lost])


def trains(rng: np.random.Generator) -> Case:
    """Two trains of 14 pairs in series. It fails once both trains have."""
    model = Crewed([2] * 28, unlike(rng, 1e-4, 10, 28), unlike(rng, 0.1, 10, 28), 2)
    chances = model.chances(0, lambda lost, at, down: lost | (down == 2) << (at // 14))
    first, second = (" or ".join(f"d{at} == 2" for at in range(start, start + 14)) for start in (0, 14))
    return model.case("two trains", f"({first}) and ({second})", chances[3])


def lines(rng: np.random.Generator) -> Case:
    """Eight lines of three stages with three machines each. A line yields what its weakest stage does."""
    model = Crewed([3] * 24, unlike(rng, 4e-4, 5, 24), unlike(rng, 0.05, 5, 24), 4)

    def remember(kept: object, at: int, down: int) -> object:
        lost, worst = kept[0], max(kept[1], down)
        return (lost + worst, 0) if at % 3 == 2 else (lost, worst)

    level, tail = _threshold({lost: p for (lost, _), p in model.chances((0, 0), remember).items()}, 1e-8)
    made = " + ".join(f"min(3 - d{at}, 3 - d{at + 1}, 3 - d{at + 2})" for at in range(0, 24, 3))
    return model.case("lines", f"{made} <= {24 - level}", tail)


def _units(name: str, units: Sequence[dict[tuple[int, int], float]], least_down: int, needed: int) -> Case:
    """Independent units, each with its rates between stages. It fails once so many have reached a stage."""
    rules, down, top = [], np.ones(1), max(map(max, units[0]))
    for at, moves in enumerate(units):
        rules += [(f"s{at} == {a}", str(rate), {f"s{at}": str(b)}) for (a, b), rate in moves.items()]
        rates = np.array([[moves.get((a, b), 0.0) for b in range(top + 1)] for a in range(top + 1)])
        shares = _steady(rates)
        down = np.convolve(down, [shares[:least_down].sum(), shares[least_down:].sum()])
    names = [f"s{at}" for at in range(len(units))]
    failed = f"{' + '.join(f'({each} >= {least_down})' for each in names)} >= {needed}"
    text = rules_file(dict.fromkeys(names, top), rules, failed)
    return Case(name, text, {"unavailability": down[needed:].sum()})


def wear(rng: np.random.Generator) -> Case:
    """Forty units that wear through three stages before they are replaced."""
    moves = {(0, 1): 1e-3, (1, 2): 1.5e-3, (2, 3): 2e-3, (3, 0): 0.03}
    units = [{move: unlike(rng, rate, 3, 1)[0] for move, rate in moves.items()} for _ in range(40)]
    return _units("wear", units, 3, 10)


def latent(rng: np.random.Generator) -> Case:
    """Twenty-six units whose faults either show at once, or stay hidden until a test."""
    moves = {(0, 1): 1e-5, (0, 2): 1e-4, (1, 2): 1.4e-3, (2, 0): 0.05}
    units = [{move: unlike(rng, rate, 4, 1)[0] for move, rate in moves.items()} for _ in range(26)]
    return _units("latent faults", units, 1, 8)


def _generator(states: Sequence, moves: Callable[..., Iterator[tuple[object, float]]]) -> np.ndarray:
    places, rates = {state: at for at, state in enumerate(states)}, np.zeros((len(states),) * 2)
    for state in states:
        for target, rate in moves(state):
            if rate and target in places:
                rates[places[state], places[target]] += rate
    return rates


def _steady(rates: np.ndarray) -> np.ndarray:
    """By elimination without subtraction, so that tiny shares keep their digits."""
    rates, shares = rates.copy(), np.ones(len(rates))
    for last in range(len(rates) - 1, 0, -1):
        rates[:last, last] /= rates[last, :last].sum()
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    for at in range(1, len(rates)):
        shares[at] = shares[:at] @ rates[:at, at]
    return shares / shares.sum()


def _measures(rates: np.ndarray, is_down: np.ndarray) -> dict[str, float]:
    """Of a small chain from its first state. `home` is the share of time there."""
    inner, hits = rates[np.ix_(~is_down, ~is_down)], rates[np.ix_(~is_down, is_down)].sum(axis=1)
    restarted = inner + np.outer(hits, np.eye(len(hits))[0])
    np.fill_diagonal(restarted, 0)
    living = _steady(restarted)
    absorbed = np.block(
        [[inner - np.diag(inner.sum(axis=1) + hits), hits[:, None]], [np.zeros(len(hits) + 1)]]
    )
    return {
        "unavailability": _steady(rates)[is_down].sum(),
        "unreliability": expm(absorbed * YEAR)[0, -1],
        "flux": living @ hits,
        "home": living[0],
        "first_rate": rates[0].sum(),
    }


def _in_series(name: str, text: str, parts: Sequence[dict[str, float]], are_independent: bool) -> Case:
    total = {key: sum(part[key] for part in parts) for key in parts[0]}
    values = {key: total[key] for key in ("unavailability", "unreliability")} | {"mttf": 1 / total["flux"]}
    if are_independent:
        values["gamma"] = total["flux"] / total["first_rate"] / np.prod([part["home"] for part in parts])
    return Case(name, text, values)


def tiers(rng: np.random.Generator) -> Case:
    """Ten tiers of six servers, which crash for minutes or break for weeks."""
    variables, rules, parts = {}, [], []
    states = [(c, b) for c, b in product(range(7), repeat=2) if c + b <= 6]
    rates = zip(*(unlike(rng, middle, 6, 10) for middle in (1e-3, 12, 5e-6, 3e-3)), strict=True)
    for at, (crash, reboot, breaks, replace) in enumerate(rates):
        for name, failure, repair in (f"c{at}", crash, reboot), (f"b{at}", breaks, replace):
            variables[name] = 6
            rules.append((f"c{at} + b{at} < 6", f"(6 - c{at} - b{at})*{failure}", {name: f"{name} + 1"}))
            rules.append((f"{name} > 0", f"{name}*{repair}", {name: f"{name} - 1"}))

        def moves(state, own=(crash, reboot, breaks, replace)):
            (c, b), up = state, 6 - sum(state)
            targets = (c + 1, b), (c - 1, b), (c, b + 1), (c, b - 1)
            return zip(targets, np.multiply(own, (up, c, up, b)), strict=True)

        parts.append(_measures(_generator(states, moves), np.array([sum(s) > 3 for s in states])))
    failed = " or ".join(f"c{at} + b{at} > 3" for at in range(10))
    return _in_series("tiers", rules_file(variables, rules, failed), parts, True)


def storms(rng: np.random.Generator) -> Case:
    """Eighteen corridors of four lines. Rare storms raise the failure rates and stop repair."""
    variables = {"storm": 1} | {f"d{at}": 4 for at in range(18)}
    rules = [("storm == 0", "2e-5", {"storm": "1"}), ("storm == 1", "0.1", {"storm": "0"})]
    states, parts = list(product(range(2), range(5))), []
    rates = zip(*(unlike(rng, middle, 8, 18) for middle in (5e-6, 0.1, 30)), strict=True)
    for at, (failure, repair, stress) in enumerate(rates):
        rules.append((f"d{at} < 4", f"(4 - d{at})*{failure}*(1 + {stress}*storm)", {f"d{at}": f"d{at} + 1"}))
        rules.append((f"d{at} > 0 and storm == 0", f"{repair}", {f"d{at}": f"d{at} - 1"}))

        def moves(state, failure=failure, repair=repair, stress=stress):
            storm, down = state
            yield (1 - storm, down), 0.1 if storm else 2e-5
            yield (storm, down + 1), (4 - down) * failure * (1 + stress * storm)
            yield (storm, down - 1), repair * (1 - storm)

        parts.append(_measures(_generator(states, moves), np.array([down == 4 for _, down in states])))
    failed = " or ".join(f"d{at} == 4" for at in range(18))
    return _in_series("storms", rules_file(variables, rules, failed), parts, False)


def depot(rng: np.random.Generator) -> Case:
    """Twelve unlike sources of broken units, 20 usually down, and one crew with one repair rate."""
    arrivals, names = unlike(rng, 0.03, 10, 12), [f"d{at}" for at in range(12)]
    repair, total = float(f"{arrivals.sum() / 20:.4g}"), " + ".join(names)
    rules = []
    for name, arrival in zip(names, arrivals, strict=True):
        rules.append((f"{total} < 90", f"{arrival}", {name: f"{name} + 1"}))
        rules.append((f"{name} > 0", f"{name}*{repair}*min(1, 36/({total}))", {name: f"{name} - 1"}))
    rates = _generator(
        range(91), lambda down: [(down + 1, arrivals.sum()), (down - 1, min(down, 36) * repair)]
    )
    text = rules_file(dict.fromkeys(names, 90), rules, f"{total} >= 58")
    return _in_series("depot", text, [_measures(rates, np.arange(91) >= 58)], True)


def cases(seed: int) -> Iterator[Case]:
    rng = np.random.default_rng(seed)
    yield from (fleet(rng), fleet(rng, 100), depot(rng), capacity(rng), ring(rng))
    yield from (vote(rng, 26, 3, 3), vote(rng, 26, 5, 4), trains(rng), tiers(rng), storms(rng))
    yield from (lines(rng), wear(rng), latent(rng))
