"""Random small models of kind `rules` and `system`."""

from hypothesis import strategies as st

import rareproof

NAMES = "xyz"
RATES = ["1", "2.5", "eps", "3*eps", "eps^2", "eps*(1 - eps)", "sqrt(eps)", "x*eps", "(y + 1)/(z + 2)"]
RATES += ["min(x, 2)*eps + eps^2", "(x > y)*2", "exp(-z)", "0.3*x + 0.2*y", "eps^(x + 1)"]
GUARDS = ["true", "true", "x + y < 4", "not z", "y == 0 or x/y > 0.5", "max(x, z) > 0", "x*eps/eps != 1"]
FAILURES = [
    "x == 3",
    "x + y + z >= 5",
    "x > 1 and y > 1",
    "z == 3 or x/(y + 1) >= 2",
    "(x > 0) + (y > 0) == 2",
]
FAULTS = [
    {"rate": "1/(x - 1)^2", "set": {"y": "0"}},
    {"rate": "1 - y", "set": {"z": "0"}},
    {"rate": "eps", "set": {"y": "y + 1"}},
    {"rate": "eps", "set": {"z": "x/2"}},
    {"when": "y*eps > 0.5", "rate": "1", "set": {"y": "0"}},
    {"when": "y == 1", "rate": "eps - 20*eps^2", "set": {"y": "2"}},
    {"when": "x == 1", "rate": "1", "set": {"x": "0"}, "type": "failure"},
]


@st.composite
def extra_rules(draw):
    changed = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=2, unique=True))
    updates = st.sampled_from(["min({} + 1, 3)", "max({} - 1, 0)", "0", "3 - {}", "y", "{}*4/4"])
    return {
        "when": draw(st.sampled_from(GUARDS)),
        "rate": draw(st.sampled_from(RATES)),
        "set": {name: draw(updates).format(name) for name in changed},
    }


@st.composite
def rule_models(draw, faulty=False):
    rules = draw(st.lists(extra_rules(), max_size=4))
    for name in NAMES:
        rate = draw(st.sampled_from(RATES[:7]))
        rules.append({"when": f"{name} < 3", "rate": rate, "set": {name: f"{name} + 1"}})
        if not faulty or draw(st.integers(0, 3)):
            tag = draw(st.sampled_from([{}, {"type": "repair"}]))
            rules.append({"when": f"{name} > 0", "rate": "1", "set": {name: f"{name} - 1"}, **tag})
    rules += draw(st.lists(st.sampled_from(FAULTS), max_size=2 * faulty))
    rules = [{"name": f"r{index}", **rule} for index, rule in enumerate(draw(st.permutations(rules)))]
    weights = st.sampled_from(["0", "1", "eps", "x + 1", "y", *["1 - y", "1/z"] * faulty])
    own = draw(
        st.dictionaries(st.sampled_from([rule["name"] for rule in rules]), weights, min_size=1, max_size=4)
    )
    ranges = st.sampled_from([{"min": 0, "max": 3}, *[{"min": -5, "max": 2**61}, {}] * (not faulty)])
    variables = [{"name": name, "initial": 0, **draw(ranges)} for name in NAMES]
    failed = draw(st.sampled_from(FAILURES + ["1/(2 - y) < 0", "x > 5"] * faulty))
    return rareproof.rules(variables, rules, failed=failed, schemes={"own": {"rules": own}})


@st.composite
def systems(draw):
    components = [
        {
            "name": name,
            "count": draw(st.integers(2, 3)),
            "failure_rate": draw(
                st.sampled_from(["eps", "2*eps", "7*eps", "eps^2", "eps^1.5", "eps + eps^2"])
            ),
            "repair_rate": draw(st.sampled_from(["1", "0.5", "3"])),
        }
        for name in NAMES
    ]
    ups = ["x > 0 and y > 0 and z > 0", "x + y + z > 2", "x > 0 and y > 1 or z > 0", "x > 1 and y + z > 0"]
    repair = draw(st.sampled_from(["independent", "per-type", "priority"]))
    return rareproof.system(
        components, up=draw(st.sampled_from(ups)), repair=repair, modules=["x > 1", "y + z > 2"]
    )
