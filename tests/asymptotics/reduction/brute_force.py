"""The measures of a small model from its whole generator, with dense linear algebra."""

from fractions import Fraction

import numpy as np
from scipy.linalg import expm

from asymptotics.algebra.values import Values
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.measures import measure_named

TIME = Fraction(3, 2)
MEASURES = [measure_named(name) for name in ("gamma", "mttf", "unavailability")]
MEASURES.append(measure_named("unreliability", TIME))


def compiled(model):
    return model._analyzer.compiled


def direct(model, measure):
    analyzer = MarkovAnalyzer(model)
    analyzer.reduces = False
    return analyzer.solve_quickly(measure, None) or analyzer.solve(measure, None)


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
