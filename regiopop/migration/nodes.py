"""The nodes between which a law moves people: each is an origin and a destination."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from regiopop.arrays import Floats, Indices
from regiopop.errors import InputError, listed
from regiopop.geography.distance import check_coordinates, distance_matrix_km


def check_masses(mass: Floats, names: Sequence[str] | None = None, what: str = "mass") -> None:
    """Refuse masses that are zero, negative or missing, naming the places."""
    wrong = np.flatnonzero(~(np.isfinite(mass) & (mass > 0))).tolist()
    if wrong:
        places = (f"{f'place {k}' if names is None else names[k]} ({mass[k]:g})" for k in wrong)
        raise InputError(
            f"The {what} must be a number above zero, and is not for {listed(places)}. "
            "Correct it, or leave the place out."
        )


@dataclass(frozen=True, eq=False)
class Nodes:
    """R places, checked on creation. Every array follows the order of `codes`.

    Attributes
    ----------
    codes
        Text, and unique.
    population, lat, lon
        Persons, and degrees.
    area_km2
        Where given, ``density`` is a factor, and follows the population.
    factors
        Whatever else may attract people, by name, in any unit: wage, unemployment, ...
    pairs
        What is known of pairs, by name, as (R, R) matrices: border, same_group, sea.
    is_standardised
        Whether `factors` already holds z-scores.
    """

    codes: tuple[str, ...]
    population: Floats
    lat: Floats
    lon: Floats
    area_km2: Floats | None = None
    factors: Mapping[str, Floats] = field(default_factory=dict)
    pairs: Mapping[str, Floats] = field(default_factory=dict)
    is_standardised: bool = False

    def __post_init__(self) -> None:
        if len(self.codes) < 2:
            raise InputError(f"Moves need two places or more, and there are {len(self.codes)}.")
        if len(set(self.codes)) < len(self.codes):
            twice = sorted({code for code in self.codes if self.codes.count(code) > 1})
            raise InputError(f"Each place needs a code of its own; repeated: {listed(twice)}.")
        check_masses(self.population, self.codes, "population")
        check_coordinates(self.lat, self.lon, self.codes)
        if self.area_km2 is not None:
            check_masses(self.area_km2, self.codes, "area")
        for name, values in self.factors.items():
            if (missing := np.flatnonzero(~np.isfinite(values))).size:
                raise InputError(
                    f"The factor {name!r} is missing for {listed(self.codes[k] for k in missing)}. "
                    "Fill it in, or choose others with --factors."
                )

    @property
    def factor_names(self) -> tuple[str, ...]:
        """The factors that a law can use."""
        density = () if self.area_km2 is None or "density" in self.factors else ("density",)
        return (*density, *self.factors)

    def standardised(self) -> Self:
        """Return these nodes with z-scores for factors: all that a law needs, and stores."""
        if self.is_standardised:
            return self
        scores = {name: z_scores(values) for name, values in self.factors.items()}
        return replace(self, factors=scores, is_standardised=True)

    def score(self, factor: str, population: Floats) -> Floats:
        """Return a factor's z-scores: (R,), or for density the shape of `population`."""
        if factor not in self.factors and self.area_km2 is not None:
            return z_scores(population / self.area_km2.astype(population.dtype))
        return self.standardised().factors[factor].astype(population.dtype)

    @cached_property
    def distance_km(self) -> Floats:
        """Haversine distances, (R, R)."""
        return distance_matrix_km(self.lat, self.lon)

    @cached_property
    def ranks(self) -> Indices:
        """Each origin's places by distance, as `opportunities.intervening_mass` takes them."""
        from regiopop.migration.opportunities import rank_blocks

        return np.concatenate([ranks for _, ranks in rank_blocks(self.lat, self.lon)])


def row_shares(weights: Floats) -> Floats:
    """Divide each row by its sum; a row of zeros stays zero."""
    total = weights.sum(axis=-1, keepdims=True)
    shares: Floats = weights / np.where(total > 0, total, 1)
    return shares


def z_scores(values: Floats) -> Floats:
    """Return the z-scores of ``ln(1 + x)`` along the last axis; zeros where all are alike.

    Negative values, which Barral (2022) does not meet, go through ``-ln(1 - x)``.
    """
    logs = np.copysign(np.log1p(np.abs(values)), values)
    logs = logs - logs[..., :1]  # so that equal values leave no rounding error to magnify
    logs -= logs.sum(axis=-1, keepdims=True) / logs.shape[-1]
    spread = np.sqrt(np.vecdot(logs, logs)[..., None] / logs.shape[-1])
    scores: Floats = logs / np.where(spread > 0, spread, 1)
    return scores
