"""The chain that Storm itself builds, in exact numbers, beside ours."""

from fractions import Fraction

import stormpy

from asymptotics.algebra.values import RationalValues


def storm_chain(path, constants=""):
    """The initial state, and the rate between each pair of states. A state is its variables' values."""
    program = stormpy.parse_prism_program(path, prism_compatibility=True)
    program = stormpy.instantiate_constants(program, constants)[0] if constants else program
    built = stormpy.build_model[stormpy.Rational](program, options=stormpy.BuilderOptions(build_full=True))
    variables = [variable for variable in program.variables if not program.has_constant(variable.name)]
    columns = {variable.name: built.state_valuations.get_values_states(variable) for variable in variables}
    states = [
        frozenset((name, int(own[at])) for name, own in columns.items()) for at in range(built.nr_states)
    ]
    rates = {
        (states[at], states[entry.column]): Fraction(str(entry.value))
        for at in range(built.nr_states)
        for entry in built.transition_matrix.get_row(at)
        if entry.column != at and Fraction(str(entry.value))
    }
    return states[built.initial_states[0]], rates


def our_chain(model):
    """The same, through failed states too, at the model's own eps."""
    compiled, values = model._analyzer.compiled, RationalValues(model.eps)

    def named(state):
        return (
            state if isinstance(state, str) else frozenset(zip(compiled.scope.variables, state, strict=True))
        )

    states, rates = [compiled.initial], {}
    for state in states:
        for step in compiled.transitions(state):
            rates[named(state), named(step.target)] = Fraction(str(values(step.rate)))
            states += [] if step.target in states else [step.target]
    return named(compiled.initial), rates
