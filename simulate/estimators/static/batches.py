"""What a user's vectorised function returns: checked, and tallied."""

from __future__ import annotations

from math import inf

import mpmath
import numpy as np

from asymptotics.algebra.values import Wide
from asymptotics.errors import InputError, quoted
from simulate.run.likelihoods import Floats
from simulate.run.streams import substream
from simulate.run.tally import Tally

#: Samples in a batch, and the most numbers that the inputs of one may hold.
_SAMPLES, _NUMBERS = 10_000, 2_000_000


def batch_size(inputs: int = 1) -> int:
    return max(1, min(_SAMPLES, _NUMBERS // inputs))


def generator_of(seed: int, index: int) -> np.random.Generator:
    return np.random.default_rng(substream(seed, index))


def checked(
    returned: object, samples: int, what: str, *, columns: int | None = None, finite: bool = True
) -> Floats:
    """One number for each sample, or with `columns` one row."""
    try:
        if np.iscomplexobj(returned):  # type: ignore[arg-type]
            raise TypeError
        values = np.array(returned, float)  # A copy, since the function may fill the same array again.
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be an array of numbers, not {quoted(returned)}") from None
    shape = (samples,) if columns is None else (samples, columns)
    if values.shape != shape and not (columns in (None, 1) and values.shape in ((samples,), (samples, 1))):
        raise InputError(f"{what} must have the shape {shape}, an entry for each sample, not {values.shape}")
    if len(wrong := values[~np.isfinite(values) if finite else np.isnan(values)]):
        raise InputError(f"{what} must not be {wrong[0]}")
    return values.reshape(shape)


def tally_of(values: Floats, log_unit: float = 0.0) -> Tally:
    """Of scores of either sign, in units of exp(`log_unit`). Each that is not 0 counts as a hit."""
    _, power = np.frexp(np.abs(values).max())
    scaled, unit = np.ldexp(values, -power), mpmath.ldexp(mpmath.exp(log_unit), int(power))
    mean = scaled[0] + (scaled - scaled[0]).mean()
    squares = Wide(float(((scaled - mean) ** 2).sum())) * unit**2
    return Tally(len(values), int(np.count_nonzero(values)), Wide(float(mean)) * unit, squares, len(values))


def in_unit(logs: Floats) -> tuple[Floats, float]:
    """Scores from their logarithms, as multiples of the largest, and the logarithm of that."""
    unit = float(logs.max())
    return (np.exp(logs - unit), unit) if unit > -inf else (np.zeros(logs.shape), 0.0)
