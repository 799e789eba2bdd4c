"""Whether `estimate` splits: if it is asked to, for a simulator, and for a model that nothing else suits."""

from __future__ import annotations

from fractions import Fraction
from math import log
from typing import cast

from asymptotics.algebra.values import Values
from asymptotics.errors import InputError, RareproofError
from rareproof.measures.size import is_listable
from rareproof.model import Model
from rareproof.splitting.options import Options, Restart, options_of
from rareproof.splitting.simulator import Simulator
from rareproof.study import state_space

#: Splitting is chosen only if failure can be reached by steps that are at least this likely.
_LIKELY_STEP = 0.02
REASON = (
    "nothing can be proved of a biasing scheme on a model this large, and it fails by many likely steps, "
    "which is what splitting is for"
)


def splitting_for(model: Model | Simulator, method: object, eps: object, bias: object) -> Options | None:
    """None if the method is to be a scheme. A model's `eps` has been read."""
    options = options_of(method)
    if not isinstance(model, Model):
        if method is not None and options is None:
            raise InputError('a simulator cannot be biased, so its method is "restart" or "splitting"')
        if eps is not None:
            raise InputError("eps belongs to models; a simulator has its own rates")
        options = options or Restart()
    elif method is None and bias is None and suits_splitting(model, cast(Fraction | None, eps)):
        options = Restart()
    if options and bias is not None:
        raise InputError(f"{options.name} leaves the model's rates alone, so it takes no bias")
    return options


def suits_splitting(model: Model, eps: Fraction | None) -> bool:
    """Whether the model is beyond the analyzer, and the likeliest way to failure has no rare step."""
    if model.kind in ("network", "chain"):
        return False
    space = state_space(model)
    try:
        if space.structure or is_listable(model):
            return False
        from simulate.estimators.splitting.legs import Goal  # Imports numba.
        from simulate.estimators.splitting.listing import Listing

        path = Listing(space.model, Values(eps), Goal()).likeliest_path()
    except RareproofError:  # If it matters to the measure, the method that is chosen will report it.
        return False
    return all(length <= -log(_LIKELY_STEP) for _, length in path)
