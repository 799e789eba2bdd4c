"""Independent truth for small chains: the moment equations solved in exact rationals at tiny eps.

Nothing here uses rareproof's algebra. Orders are multiples of 1/2, so eps is the square of `root`.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import pairwise

from flint import fmpq, fmpq_mat
from hypothesis import strategies as st

import rareproof

ROOTS = Fraction(1, 10**15), Fraction(1, 10**30)
INITIAL, FAILED = "0", ("F", "G")


@dataclass
class Sample:
    """A chain, and perhaps a table of weights. Both map (from, to) to (coefficient, order)."""

    rates: dict
    weights: dict | None = None

    def model(self):
        failed = [state for state in FAILED if any(target == state for _, target in self.rates)]
        schemes = self.weights and {"own": {"weights": _written(self.weights)}}
        return rareproof.chain(_written(self.rates), initial=INITIAL, failed=failed, schemes=schemes or None)


def _written(table):
    return [(source, target, f"({c}) * eps^({order})") for (source, target), (c, order) in table.items()]


def values(table, root):
    rows = {}
    for (source, target), (coefficient, order) in table.items():
        rows.setdefault(source, {})[target] = coefficient * root ** int(2 * order)
    return rows


def normalised(rows):
    return {s: {t: w / sum(row.values()) for t, w in row.items() if w} for s, row in rows.items()}


def sampled(sample, scheme, root, bias=Fraction(4, 5)):
    """`scheme` is a name, or a function from the root of eps to rows of weights."""
    rows = values(sample.rates, root)
    if callable(scheme):
        rows.update(scheme(root))
    elif scheme == "own":
        rows.update(values(sample.weights, root))
    elif scheme != "crude":
        for source, row in rows.items():
            failures = [t for t in row if source == INITIAL or sample.rates[source, t][1] > 0]
            sizes = {t: Fraction(1) if scheme == "bfb" and t in failures else row[t] for t in row}
            for group, share in ((failures, bias), ([t for t in row if t not in failures], 1 - bias)):
                row.update({t: share * sizes[t] / sum(sizes[u] for u in group) for t in group})
    return normalised(rows)


def _closure(starts, step):
    found, frontier = set(starts), list(starts)
    while frontier:
        new = set(step(frontier.pop())) - found
        found |= new
        frontier += new
    return found


def _solve(states, entry, constant):
    """The least solution at each state, or None if it is infinite."""

    def exact(value):
        return fmpq(value.numerator, value.denominator)

    matrix = fmpq_mat([[exact((s == t) - entry(s, t)) for t in states] for s in states])
    try:
        x = matrix.solve(fmpq_mat([[exact(constant(s))] for s in states])).entries()
    except ZeroDivisionError:
        return None
    # With b ≥ 0 reachable from everywhere, a positive solution exists only if the sum converges.
    if not all(value > 0 for value in x):
        return None
    return {s: Fraction(int(value.p), int(value.q)) for s, value in zip(states, x, strict=True)}


def moments_from(p, q, power):
    """E[Z^power] from every live state."""
    reachable = _closure([INITIAL], lambda s: q.get(s, ()))
    able = _closure(FAILED, lambda t: [s for s in q if t in q[s] and t != INITIAL])
    states = sorted((reachable & able) - set(FAILED))

    def entry(s, t):
        return p[s][t] ** power / q[s][t] ** (power - 1) if t in q[s] and t != INITIAL else Fraction(0)

    return _solve(states, entry, lambda s: sum(entry(s, t) for t in FAILED)) if states else {}


def moment(p, q, power):
    found = moments_from(p, q, power)
    return None if found is None else found.get(INITIAL, Fraction(0))


def central_moment(p, q, power):
    raw = [Fraction(1), *(moment(p, q, j) for j in range(1, power + 1))]
    if None in raw:
        return None
    return sum(math.comb(power, j) * raw[j] * (-raw[1]) ** (power - j) for j in range(power + 1))


def cost(q):
    states = sorted(_closure([INITIAL], lambda s: q.get(s, ())) - set(FAILED))
    return _solve(states, lambda s, t: Fraction(q[s].get(t, 0) if t != INITIAL else 0), lambda s: 1)[INITIAL]


def absolute_third_moment(p, q):
    """E|Z − γ|³ by listing every replication. The chain may have no cycle but through the initial state."""
    gamma = moment(p, q, 1)

    def rest(state, ratio):
        total = 0
        for target, chance in q[state].items():
            score = ratio * p[state][target] / chance
            if target == INITIAL or target in FAILED:
                total += chance * abs(score * (target != INITIAL) - gamma) ** 3
            else:
                total += chance * rest(target, score)
        return total

    return rest(INITIAL, Fraction(1))


def asymptotics(sample, scheme, quantity, bias=Fraction(4, 5)):
    """(order, coefficient), "zero" or "infinite" for quantity(p, q)."""
    found = [quantity(normalised(values(sample.rates, r)), sampled(sample, scheme, r, bias)) for r in ROOTS]
    if found[1] is None or found[1] == 0:
        return "infinite" if found[1] is None else "zero"
    ratio = abs(found[0] / found[1])
    steps = (math.log10(ratio.numerator) - math.log10(ratio.denominator)) / 15
    assert abs(steps - round(steps)) < 1e-6
    return Fraction(round(steps), 2), float(found[1] / ROOTS[1] ** round(steps))


def verdicts(sample, scheme, bias=Fraction(4, 5)):
    """What the definitions say of an unbiased scheme, where these moments settle it."""

    def of(quantity):
        return asymptotics(sample, scheme, quantity, bias)

    r, variance = of(lambda p, q: moment(p, p, 1))[0], of(lambda p, q: central_moment(p, q, 2))
    if variance == "infinite":
        return dict.fromkeys(("finite_variance", "bre", "vre", "bna", "breff"), False)
    if variance == "zero":
        return dict.fromkeys(("finite_variance", "bre", "vre", "breff"), True)
    s = variance[0]
    known = {"finite_variance": True, "bre": s >= 2 * r, "vre": s > 2 * r}
    known["breff"] = s + of(lambda p, q: cost(q))[0] >= 2 * r
    third, fourth = of(lambda p, q: central_moment(p, q, 3)), of(lambda p, q: central_moment(p, q, 4))
    if third == "infinite" or (third != "zero" and 2 * third[0] < 3 * s):
        known["bna"] = False
    elif s <= 2 * r or (fourth != "infinite" and fourth[0] >= 2 * s):
        known["bna"] = True
    elif all(target in (INITIAL, *FAILED) or source < target for source, target in sample.rates):
        known["bna"] = 2 * of(absolute_third_moment)[0] >= 3 * s
    return known


def check_witness(sample, witness):
    """It follows real transitions, and a path runs from the initial state to failure with the order given."""
    assert witness.path or witness.cycle
    for states in filter(None, (witness.path, witness.cycle)):
        assert all(step in sample.rates for step in pairwise(states))
    if witness.cycle:
        assert witness.cycle[0] == witness.cycle[-1]
    if witness.path:
        assert witness.path[0] == INITIAL and witness.path[-1] in FAILED and INITIAL not in witness.path[1:]
        least = {s: min(o for (u, _), (_, o) in sample.rates.items() if u == s) for s in witness.path[:-1]}
        assert witness.m == sum(sample.rates[s, t][1] - least[s] for s, t in pairwise(witness.path))


# Few distinct coefficients, so that cycles of radius exactly 1 and exact cancellations are common.
COEFFICIENTS = st.sampled_from([Fraction(1), Fraction(1), Fraction(2), Fraction(1, 2), Fraction(3)])
ORDERS = st.sampled_from([0, 0, 0, 1, 1, 2, 3, Fraction(1, 2), Fraction(3, 2)])


@st.composite
def chains(draw, acyclic=False):
    """Up to five up states. Each is reachable, the last can fail, and every cycle can end."""
    states = [str(index) for index in range(draw(st.integers(2, 5)))]
    edges = {*pairwise(states), (states[-1], "F")}
    for state in states:
        others = [s for s in states if s > state or s == INITIAL != state or (not acyclic and s != state)]
        edges |= {
            (state, target) for target in draw(st.sets(st.sampled_from([*others, *FAILED]), max_size=3))
        }
    return Sample({edge: (draw(COEFFICIENTS), draw(ORDERS)) for edge in sorted(edges)})


@st.composite
def chains_with_weights(draw, acyclic=False):
    sample = draw(chains(acyclic))
    sample.weights = {edge: (draw(COEFFICIENTS), draw(ORDERS)) for edge in sample.rates}
    return sample


@st.composite
def chains_with_nearly_exact_weights(draw, acyclic=False):
    """Weights near P·μ, so that the leading terms of the variance cancel."""
    sample = draw(chains(acyclic))
    sample.weights = {}

    @cache
    def leading_mu(state):
        return asymptotics(sample, "crude", lambda p, q: moments_from(p, p, 1).get(state, 0))

    for (source, target), (coefficient, order) in sample.rates.items():
        wanted = source if target == INITIAL else target
        mu_order, mu = (Fraction(0), 1) if wanted in FAILED else leading_mu(wanted)
        weight = coefficient * Fraction(mu).limit_denominator(10**5), order + mu_order
        if target != INITIAL:
            sample.weights[source, target] = weight
        elif draw(st.booleans()):
            sample.weights[source, target] = weight[0], weight[1] + draw(st.integers(1, 6))
    return sample


@st.composite
def chains_of_the_papers(draw):
    """Every state has a repair of order 0 towards the initial one; failures have whole positive orders."""
    states = [str(index) for index in range(draw(st.integers(2, 4)))]
    rates = {}
    for index, state in enumerate(states):
        ahead = [*states[index + 1 :], "F"]
        for target in sorted({ahead[0], *draw(st.sets(st.sampled_from(ahead if index else ahead[:-1])))}):
            rates[state, target] = draw(COEFFICIENTS), draw(st.integers(1, 3))
        for target in sorted(draw(st.sets(st.sampled_from(states[:index]), min_size=1))) if index else ():
            rates[state, target] = draw(COEFFICIENTS), 0
    rates = dict(sorted(rates.items()))
    return Sample(
        rates, {edge: (draw(COEFFICIENTS), draw(st.integers(0, b))) for edge, (_, b) in rates.items()}
    )
