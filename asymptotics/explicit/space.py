"""A large model's values. It keeps the listing, and the solves of the last eps and scheme."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING

from asymptotics.algebra.values import Values, wide
from asymptotics.explicit import limits
from asymptotics.explicit.bounds import Bounds
from asymptotics.explicit.limits import BeyondListingError
from asymptotics.explicit.listing import list_whole
from asymptotics.memo import remembered_with_limits
from asymptotics.models.rules import Rules
from asymptotics.schemes.built_in import recipe_of
from asymptotics.schemes.custom import RuleWeights
from asymptotics.schemes.scheme import Scheme
from asymptotics.structure.shape import fewest_states

if TYPE_CHECKING:
    from asymptotics.explicit.chain import ChainAtEps
    from asymptotics.explicit.estimator import EstimatorMoments
    from asymptotics.explicit.graph import ArrayGraph

#: With fewer states, or in a deep model, the unreliability of the whole costs less than those of its parts.
_WORTH_PARTS = 5000


def has_explicit_form(scheme: Scheme) -> bool:
    """Whether its weights can be found on arrays. The tests hold each such form to the scheme's own."""
    if recipe := recipe_of(scheme):
        return recipe.value in (None, "least order", "likeliest", "one type", "series")
    return isinstance(scheme, RuleWeights)


class ExplicitSpace:
    """A model that is certainly beyond the limit is refused before numpy is even imported."""

    def __init__(self, model: Rules, through_failed: bool = False) -> None:
        self.model = model
        self._through_failed = through_failed
        #: A lower bound on the states that need a row, which rises as more is learnt.
        self.fewest_states = fewest_states(model, through_failed)
        self._chain: ChainAtEps | None = None
        self._estimator: tuple[Scheme, EstimatorMoments] | None = None

    @remembered_with_limits
    def listing(self) -> ArrayGraph:
        if self.fewest_states > limits.STATES:
            raise BeyondListingError(limits.too_many_states(self._through_failed))
        try:
            listing = list_whole(self.model, self._through_failed)
        except BeyondListingError as error:
            self.fewest_states = max(self.fewest_states, error.states)
            raise
        self.fewest_states = listing.rows.size
        return listing

    def chain(self, eps: Fraction | None) -> ChainAtEps:
        listing = self.listing()
        if self._chain is None or self._chain.values.eps != eps:
            from asymptotics.explicit.chain import ChainAtEps

            self._chain = self._estimator = None
            self._chain = ChainAtEps(listing, Values(eps))
        return self._chain

    def estimator(self, eps: Fraction | None, scheme: Scheme) -> EstimatorMoments:
        self.listing().check_cycles_end()
        chain = self.chain(eps)
        if self._estimator is None or self._estimator[0] is not scheme:
            from asymptotics.explicit.estimator import EstimatorMoments

            self._estimator = None
            self._estimator = scheme, EstimatorMoments(chain, scheme)
        return self._estimator[1]

    def gamma(self, eps: Fraction | None) -> Bounds:
        """From every state, or `BeyondListingError`."""
        self.listing().check_cycles_end()
        return self.chain(eps).gamma()

    def bounded_gamma(self, eps: Fraction | None) -> Bounds:
        from asymptotics.explicit import measures

        return self._whole_or_part(eps, measures.gamma)

    def mttf(self, eps: Fraction | None) -> Bounds:
        from asymptotics.explicit import measures

        return self._whole_or_part(eps, measures.mttf)

    def unavailability(self, eps: Fraction | None) -> Bounds:
        assert self._through_failed
        chain = self.chain(eps)
        from asymptotics.explicit import measures

        return measures.unavailability(chain)

    def unreliability(self, eps: Fraction | None, time: Fraction) -> Bounds:
        from asymptotics.explicit import horizon, likeliest

        whole = self._whole(eps)
        most_states = whole.listing.rows.size // 2 if whole else limits.PART_STATES
        skips_parts = whole is not None and (whole.listing.rows.size < _WORTH_PARTS or whole.listing.is_deep)
        parts = () if skips_parts else likeliest.parts(self.model, Values(eps), most_states)
        return horizon.unreliability(parts, whole, wide(time))

    def _whole(self, eps: Fraction | None) -> ChainAtEps | None:
        try:
            return self.chain(eps)
        except BeyondListingError:
            return None

    def _whole_or_part(self, eps: Fraction | None, bounds_of: Callable[[ChainAtEps], Bounds]) -> Bounds:
        from asymptotics.explicit import likeliest, measures

        if whole := self._whole(eps):
            return bounds_of(whole)
        return measures.closing_in(likeliest.parts(self.model, Values(eps), limits.PART_STATES), bounds_of)
