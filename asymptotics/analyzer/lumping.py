"""A large symmetric model and a scheme on it, carried over to the chain of orbits."""

from __future__ import annotations

from contextlib import suppress

from asymptotics import limits
from asymptotics.activity import doing
from asymptotics.certificates.evidence import Blocks
from asymptotics.errors import InputError, LimitError
from asymptotics.markov.catalogue import Tuning, built_in
from asymptotics.markov.value_functions import ValueFunctions
from asymptotics.memo import remembered_with_limits
from asymptotics.models.rules import Rules
from asymptotics.reduction.orbits import OrbitChain
from asymptotics.reduction.symmetry import BlockClass, interchangeable_blocks
from asymptotics.schemes.built_in import BuiltIn, respects_symmetry
from asymptotics.schemes.scheme import Scheme
from asymptotics.statespace.space import StateSpace


def symmetry_for(space: StateSpace, scheme: Scheme) -> tuple[BlockClass, ...]:
    """The classes to lump by. A small model needs none."""
    if isinstance(space.model, Rules) and respects_symmetry(scheme) and not space.is_small:
        return interchangeable_blocks(space.model)
    return ()


def orbit_space(space: StateSpace, scheme: Scheme) -> StateSpace | None:
    """None unless the orbits can be listed."""
    functions = _orbit_functions(space) if symmetry_for(space, scheme) else None
    return functions.space if functions else None


def scheme_on_orbits(space: StateSpace, scheme: Scheme) -> Scheme:
    """It gives the same weights in every state. If it looks ahead, it does so on the orbits where it can."""
    if isinstance(scheme, BuiltIn) and scheme.recipe.looks_ahead and orbit_space(space, scheme):
        functions = _orbit_functions(space)
        assert functions is not None
        return built_in(
            scheme.name, functions, Tuning(scheme.bias, scheme.focus, scheme.floor), scheme.recipe
        )
    return scheme


def named_classes(space: StateSpace, scheme: Scheme) -> tuple[Blocks, ...]:
    """Those of `orbit_space`, as a certificate states them."""
    if (orbits := orbit_space(space, scheme)) is None:
        return ()
    assert isinstance(orbits.model, OrbitChain)
    names = space.model.scope.variables
    return tuple(tuple(tuple(names[at] for at in block) for block in each) for each in orbits.model.classes)


@remembered_with_limits
@doing("lumping the states")
def _orbit_functions(space: StateSpace) -> ValueFunctions | None:
    model = space.model
    assert isinstance(model, Rules)
    orbits = StateSpace(OrbitChain(model, interchangeable_blocks(model), limits.LUMPED_TRANSITIONS))
    with suppress(InputError, LimitError):  # A fault in the model is named by whatever meets it next.
        if orbits.fits(limits.ORBITS):
            return ValueFunctions(orbits)
    return None
