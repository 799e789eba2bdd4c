"""Networks for tests, and the truth about small ones by enumeration in exact rationals."""

from fractions import Fraction
from itertools import combinations, product
from random import Random

from flint import fmpq, fmpq_poly
from hypothesis import strategies

from asymptotics.network.exact import outcome_chances
from rareproof.model.compiling import compile_model

#: Failure probabilities as polynomials in the square root of eps.
ROOT = fmpq_poly([0, 1])
POLYNOMIALS = {
    "eps": ROOT**2,
    "3*eps": 3 * ROOT**2,
    "eps^2": ROOT**4,
    "eps^3/2": ROOT**6 / 2,
    "eps + eps^2": ROOT**2 + ROOT**4,
    "2*eps^(1/2)": 2 * ROOT,
    "eps^(3/2)": ROOT**3,
    "1/3": fmpq_poly([fmpq(1, 3)]),
    "1/2 - eps": fmpq(1, 2) - ROOT**2,
    "1 - eps": 1 - ROOT**2,
    "1 - 2*eps^2": 1 - 2 * ROOT**4,
    "0": fmpq_poly([]),
    "1": fmpq_poly([1]),
}
PALETTES = [
    ["eps"],
    ["eps", "3*eps"],
    ["eps", "eps^2", "eps^3/2"],
    ["eps", "3*eps", "1/3"],
    ["eps", "1 - eps", "1 - 2*eps^2"],
    list(POLYNOMIALS)[:7],
    list(POLYNOMIALS),
]


def network(links, terminals="st", paths=None):
    """Each link is (end, end, probability), or text such as "s t eps"."""
    links = [link.split(maxsplit=2) if isinstance(link, str) else list(map(str, link)) for link in links]
    definition = {"kind": "network", "links": links, "terminals": list(map(str, terminals))}
    if paths is not None:
        definition["paths"] = [list(map(str, path)) for path in paths]
    return compile_model(definition)._analyzer.compiled


def grid(rows, columns, failure="eps"):
    cells = list(product(range(rows), range(columns)))
    across = [(r * columns + c, r * columns + c + 1, failure) for r, c in cells if c + 1 < columns]
    return across + [(r * columns + c, (r + 1) * columns + c, failure) for r, c in cells if r + 1 < rows]


def draw_multigraph(random, most_links=10):
    """Links and terminals. Parallel links, self-loops, stray parts and equal terminals all occur."""
    size, palette = random.randint(2, 6), random.choice(PALETTES)
    pairs = list(combinations(range(size), 2))
    count = random.randint(size - 1, most_links)
    ends = random.sample(pairs, min(len(pairs), max(1, count - random.randint(0, 2))))
    ends += [(random.randrange(size), random.randrange(size)) for _ in range(count - len(ends))]
    nodes = sorted({end for pair in ends for end in pair})
    terminals = random.sample(nodes, min(len(nodes), random.choice([2, 2, 2, 3, 4, 6])))
    if random.randrange(40) == 39:
        terminals = terminals[:1] * 2
    return [(a, b, random.choice(palette)) for a, b in ends], terminals


def draw_mesh(random, most_links=11):
    """Like `draw_multigraph`, but dense enough that series-parallel reductions seldom solve it."""
    size, palette = random.randint(4, 6), random.choice(PALETTES)
    pairs = list(combinations(range(size), 2))
    ends = random.sample(pairs, min(len(pairs), random.randint(size + 2, most_links - 1)))
    ends += random.sample(pairs, random.randint(0, 1))
    nodes = sorted({end for pair in ends for end in pair})
    terminals = random.sample(nodes, min(len(nodes), random.choice([2, 2, 3, 4, 6])))
    return [(a, b, random.choice(palette)) for a, b in ends], terminals


def draw_cases(seed, count):
    """Meshes, with a multigraph of any kind after every second one."""
    random = Random(seed)
    return [(draw_multigraph if index % 3 == 2 else draw_mesh)(random) for index in range(count)]


def multigraphs(most_links=10):
    return strategies.randoms(use_true_random=True).map(lambda random: draw_multigraph(random, most_links))


def joins(links, terminals):
    reached, size = {terminals[0]}, 0
    while len(reached) > size:
        size = len(reached)
        reached |= {end for a, b, *_ in links if a in reached or b in reached for end in (a, b)}
    return reached >= set(terminals)


def unreliability_polynomial(links, terminals):
    def given(working, rest):
        if joins(working, terminals):
            return fmpq_poly([])
        if not joins(working + rest, terminals):
            return fmpq_poly([1])
        down = POLYNOMIALS[rest[0][2]]
        return down * given(working, rest[1:]) + (1 - down) * given([*working, rest[0]], rest[1:])

    return given([], list(links))


def leading(polynomial):
    """The order in eps and the coefficient, or None for 0."""
    return next(((Fraction(k, 2), c) for k, c in enumerate(polynomial.coeffs()) if c), None)


def value(polynomial, root):
    result = polynomial(fmpq(root.numerator, root.denominator))
    return Fraction(int(result.p), int(result.q))


def best_total_order(links, terminals):
    """Over all families of link sets that join the terminals and share no link that can fail."""
    perfect = [link for link in links if link[2] == "0"]
    fallible = [link for link in links if link[2] != "0"]
    best = [0] * 2 ** len(fallible)
    trees = {}
    for mask in range(1, len(best)):
        inside = [tree for tree in trees if tree & mask == tree]
        chosen = [link for i, link in enumerate(fallible) if mask >> i & 1]
        if not inside and joins(chosen + perfect, terminals):
            trees[mask] = min(leading(POLYNOMIALS[link[2]])[0] for link in chosen)
            inside = [mask]
        best[mask] = max((trees[tree] + best[mask ^ tree] for tree in inside), default=0)
    return best[-1]


def unreliability(model, eps):
    """As the product computes it, for networks too large for `unreliability_polynomial`."""
    return outcome_chances(model, eps).down
