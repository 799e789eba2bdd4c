"""The measures of a small model from its whole generator, with dense linear algebra."""

from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from scipy.linalg import expm

import rareproof
from asymptotics.algebra.values import Values
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.measures import measure_named
from asymptotics.analyzer.reduced import solve_reduced

TIME = Fraction(3, 2)
MEASURES = [measure_named(name) for name in ("gamma", "mttf", "unavailability")]
MEASURES.append(measure_named("unreliability", TIME))


def compiled(model):
    return model._analyzer.compiled


def direct(model, measure):
    analyzer = MarkovAnalyzer(model)
    analyzer.reduces = False
    return analyzer.solve(measure, None)


def brute_force(model):
    states, numbers, entries, values = [model.initial], {model.initial: 0}, [], Values(None)
    for source, state in enumerate(states):
        for move in model.moves(state):
            if move.target not in numbers:
                numbers[move.target] = len(states)
                states.append(move.target)
            entries.append((source, numbers[move.target], float(values(move.rate))))
    generator = np.zeros((len(states), len(states)))
    for source, target, rate in entries:
        generator[source, target] += rate
        generator[source, source] -= rate
    down = np.array([model.is_failed(state) for state in states])
    within = generator[~down][:, ~down]
    failing = generator[~down][:, down].sum(axis=1)
    onward = np.linalg.lstsq(-within[1:, 1:], failing[1:])[0]
    balance = np.vstack([generator.T, np.ones(len(states))])
    return {
        "gamma": (failing[0] + within[0, 1:] @ onward) / -within[0, 0],
        "mttf": np.linalg.lstsq(-within, np.ones(len(within)))[0][0],
        "unavailability": np.linalg.lstsq(balance, np.eye(len(balance))[-1])[0][down].sum(),
        "unreliability": 1 - expm(within * float(TIME))[0].sum(),
    }


def built(tops, rules, failed):
    variables = [{"name": name, "initial": 0, "min": 0, "max": top} for name, top in tops.items()]
    rules = [
        {"name": f"r{at}", "when": when, "rate": rate, "set": new}
        for at, (when, rate, new) in enumerate(rules)
    ]
    return compiled(rareproof.rules(variables, rules, failed=failed))


def assert_measures_are_kept(model, measures=MEASURES):
    """Returns the notes on each."""
    truth, notes = brute_force(model), {}
    for measure in measures:
        found = solve_reduced(model, measure, None, partial(direct, measure=measure))
        assert float(found.middle) == pytest.approx(truth[measure.name], rel=1e-9), measure
        notes[measure.name] = " ".join(found.notes)
    return notes
