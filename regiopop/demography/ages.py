"""Smoothing over single ages, splitting age groups, and the median age.

Age is the last axis: 0 to 100 and over.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from regiopop.arrays import Floats, Indices, Mask
from regiopop.demography.balancing import ratio

AGE = np.arange(101)
#: Five-year groups, up to 85 and over.
GROUP_WIDTH, OPEN_AGE = 5, 85
GROUP_STARTS = np.arange(0, OPEN_AGE + 1, GROUP_WIDTH)
#: And up to 100 and over.
PYRAMID_AGES = AGE[::GROUP_WIDTH]
_TINY = 1e-12


def bell_weights(sd: float, ages: int = len(AGE)) -> Floats:
    """Weigh (age, smoothed age) under bells of one spread, `sd` years. Each column sums to 1."""
    age = np.arange(ages)
    bells = np.exp(-0.5 * ((age[:, None] - age) / sd) ** 2)
    return np.asarray(bells / bells.sum(axis=0))


@cache
def _bells(width: float) -> Floats:
    """Weigh (age, smoothed age). Bells are narrow in infancy and widen with age, as rates do."""
    sd = width * np.interp(AGE, (1, 6, 30, 50), (0.01, 1, 1, 2))
    return np.asarray(np.exp(-0.5 * ((AGE[:, None] - AGE) / sd) ** 2))


def smooth(values: Floats, width: float) -> Floats:
    """Average each age with its neighbours, under a bell of `width` years at ages 6 to 30."""
    return np.asarray(values @ (_bells(width) / _bells(width).sum(axis=0)))


def smooth_ratio(
    events: Floats, base: Floats, width: float, prior: Floats | float = 0.0, weight: float = _TINY
) -> Floats:
    """Give ``events / base`` by age, each summed under the bells of `smooth`.

    Where the base is small the ratio leans to `prior`, which counts as `weight` units of base.
    """
    return (events @ _bells(width) + prior * weight) / (base @ _bells(width) + weight)


@dataclass(frozen=True, eq=False)
class Groups:
    """Values by age group. At each single age: its group's value, first age and last age."""

    values: Floats
    first: Indices
    last: Indices

    def __getitem__(self, index: int | slice | Mask) -> "Groups":
        return Groups(self.values[index], self.first[index], self.last[index])

    def sums(self, by_age: Floats) -> Floats:
        """Give at each age the sum of `by_age` over that age's group."""
        # From the oldest down, so that the smallest groups are not lost in rounding.
        above = np.zeros((*self.values.shape[:-1], len(AGE) + 1))
        above[..., :-1] = np.cumsum(by_age[..., ::-1], axis=-1)[..., ::-1]
        first, after = self._ends
        return above.take(first) - above.take(after)

    @cached_property
    def _ends(self) -> tuple[Indices, Indices]:
        """Give each group's two ends, as positions in a flat array with one age more."""
        shape = self.values.shape[:-1]
        rows = (len(AGE) + 1) * np.arange(np.prod(shape, dtype=int)).reshape(*shape, 1)
        return rows + self.first, rows + self.last + 1

    def evenly(self) -> Floats:
        """Spread each group's count evenly over its ages."""
        return self.values / (self.last - self.first + 1)

    def scaled(self, by_age: Floats) -> Floats:
        """Scale positive values so that they sum to each group's count."""
        by_age = np.maximum(by_age, _TINY * by_age.max(axis=-1, keepdims=True) + _TINY)
        return np.asarray(by_age * self.values / self.sums(by_age))

    def split(self, template: Floats) -> Floats:
        """Split counts into single ages: `template` times a ratio that has no step between groups.

        Each round multiplies by the smoothed ratio of the counts to the current sums. The result
        sums to every count exactly.
        """
        widths = (self.last - self.first + 1)[self.last < AGE[-1]]
        fitted = np.broadcast_to(template, self.values.shape) + _TINY
        fitted = fitted * (self.evenly().sum(axis=-1) / fitted.sum(axis=-1))[..., None]
        if widths.size and widths.max() > 1:
            bells = bell_weights(0.4 * max(np.median(widths), 5))
            for _ in range(25):
                # Half a person keeps an empty group from emptying its neighbours.
                fitted *= np.exp(np.log((self.values + 0.5) / (self.sums(fitted) + 0.5)) @ bells)
        return self.scaled(fitted)


def median_age(people: Floats) -> Floats:
    """Find the age that halves (..., age), with people spread evenly within a year of age."""
    up_to = people.cumsum(axis=-1)
    half = up_to[..., -1:] / 2
    age = (up_to < half).sum(axis=-1, keepdims=True)
    beyond = ratio(np.take_along_axis(up_to, age, -1) - half, np.take_along_axis(people, age, -1))
    return np.where(half > 1e-20, age + 1 - beyond, np.nan)[..., 0]
