"""Laws of independent inputs. Each is an exponential family, so cross-entropy only has to match its mean."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from asymptotics.errors import InputError, LimitError, quoted
from simulate.run.likelihoods import Floats

INPUTS = 10_000
#: The least share of its starting law in a learned Bernoulli law.
_DEFENCE = 0.1


class Family(ABC):
    """One input or several. Values have a row for each sample and a column for each input."""

    @property
    def size(self) -> int:
        """Every parameter has a value for each input."""
        return max(map(len, vars(self).values()))

    @abstractmethod
    def draw(self, generator: np.random.Generator, samples: int) -> Floats: ...

    @abstractmethod
    def log_density(self, values: Floats) -> Floats:
        """Of each row, up to a constant that `fitted` does not change."""

    @abstractmethod
    def fitted(self, means: Floats, size: float) -> Family:
        """The law with these means, which come from a sample of this effective size."""

    def start(self) -> Family:
        """The law that the first round draws from."""
        return self


@dataclass(frozen=True, init=False)
class Exponential(Family):
    """Exponential inputs: one for each `rate`, or `size` alike. Their rates are learned."""

    rate: tuple[float, ...]

    def __init__(self, rate: ArrayLike = 1.0, *, size: int | None = None) -> None:
        _store(self, size, rate=_numbers(rate, "a rate", "above 0", lambda value: value > 0))

    def draw(self, generator: np.random.Generator, samples: int) -> Floats:
        return generator.exponential(1 / np.array(self.rate), (samples, self.size))

    def log_density(self, values: Floats) -> Floats:
        logs: Floats = np.log(self.rate).sum() - (values * self.rate).sum(axis=1)
        return logs

    def fitted(self, means: Floats, size: float) -> Exponential:
        return Exponential(1 / np.clip(means, 1e-300, 1e300))


@dataclass(frozen=True, init=False)
class Normal(Family):
    """Normal inputs. Only their means are learned, since a smaller spread can make the variance infinite."""

    mean: tuple[float, ...]
    deviation: tuple[float, ...]

    def __init__(self, mean: ArrayLike = 0.0, deviation: ArrayLike = 1.0, *, size: int | None = None) -> None:
        spread = _numbers(deviation, "a standard deviation", "above 0", lambda value: value > 0)
        _store(self, size, mean=_numbers(mean, "a mean", "finite", np.isfinite), deviation=spread)

    def draw(self, generator: np.random.Generator, samples: int) -> Floats:
        return generator.normal(self.mean, self.deviation, (samples, self.size))

    def log_density(self, values: Floats) -> Floats:
        logs: Floats = -(((values - self.mean) / self.deviation) ** 2).sum(axis=1) / 2
        return logs

    def fitted(self, means: Floats, size: float) -> Normal:
        return Normal(means, self.deviation)


@dataclass(frozen=True, init=False)
class Bernoulli(Family):
    """Inputs that are 1 with a `probability`, and otherwise 0. Learning never rules out either value."""

    probability: tuple[float, ...]

    def __init__(self, probability: ArrayLike, *, size: int | None = None) -> None:
        chances = _numbers(probability, "a probability", "between 0 and 1", lambda p: (p > 0) & (p < 1))
        _store(self, size, probability=chances)

    def draw(self, generator: np.random.Generator, samples: int) -> Floats:
        return (generator.random((samples, self.size)) < self.probability).astype(float)

    def log_density(self, values: Floats) -> Floats:
        chances = np.array(self.probability)
        logs: Floats = np.where(values > 0, np.log(chances), np.log1p(-chances)).sum(axis=1)
        return logs

    def fitted(self, means: Floats, size: float) -> Bernoulli:
        """A share of the law that learning starts from keeps the lesser ways to the event in sight."""
        share = max(_DEFENCE, 1 / (1 + size))
        return Bernoulli((1 - share) * means + share * np.array(self.start().probability))

    def start(self) -> Bernoulli:
        """One input at least takes its rarer value, on average. Otherwise no round would see a change."""
        least = min(0.5, 1 / self.size)
        return Bernoulli(np.clip(self.probability, least, 1 - least))


def _numbers(given: ArrayLike, what: str, must: str, is_valid: Callable[[Floats], Any]) -> Floats:
    try:
        values = np.array(given, float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a number or a list of numbers, not {quoted(given)}") from None
    if values.ndim != 1 or not len(values):
        raise InputError(f"{what} must be a number or a list of numbers, not {quoted(given)}")
    if len(wrong := values[~(np.isfinite(values) & is_valid(values))]):
        raise InputError(f"{what} must be {must}, not {wrong[0]}")
    return values


def _store(family: Family, size: int | None, **parameters: Floats) -> None:
    if size is not None and (not isinstance(size, Integral) or size < 1):
        raise InputError(f"size must be a whole number of 1 or more, not {quoted(size)}")
    size = size or max(map(len, parameters.values()))
    if size > INPUTS:
        raise LimitError(f"there may be at most {INPUTS:,} inputs")
    for name, values in parameters.items():
        if len(values) not in (1, size):
            raise InputError(f"{name} has {len(values)} values for {size} inputs")
        object.__setattr__(family, name, tuple(np.broadcast_to(values, size).tolist()))
