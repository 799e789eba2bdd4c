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
from asymptotics.schemes.built_in import BuiltIn
from asymptotics.schemes.scheme import Scheme
from asymptotics.statespace.space import StateSpace


def symmetry_for(space: StateSpace, scheme: Scheme) -> tuple[BlockClass, ...]:
    """The classes to lump by. A small model needs none."""
    if isinstance(space.model, Rules) and scheme.respects_symmetry and not space.is_small:
        return interchangeable_blocks(space.model)
    return ()


def orbit_space(space: StateSpace, scheme: Scheme) -> StateSpace | None:
    return listed_orbits(space) if symmetry_for(space, scheme) else None


def scheme_on_orbits(space: StateSpace, scheme: Scheme) -> Scheme:
    """It gives the same weights in every state. If it looks ahead, it does so on the orbits where it can."""
    if isinstance(scheme, BuiltIn) and scheme.recipe.looks_ahead and (orbits := orbit_space(space, scheme)):
        functions = ValueFunctions(orbits)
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
def listed_orbits(space: StateSpace) -> StateSpace | None:
    """None unless the model has a symmetry, and few enough orbits under it."""
    if isinstance(model := space.model, Rules) and (classes := interchangeable_blocks(model)):
        orbits = StateSpace(OrbitChain(model, classes, limits.LUMPED_TRANSITIONS))
        with suppress(InputError, LimitError):  # A fault in the model is named by whatever meets it next.
            return orbits if orbits.fits(limits.ORBITS) else None
    return None
