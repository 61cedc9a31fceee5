"""The random numbers of a batch of paths, as each year's shocks to the central run's rates."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import cohort_sizes, rates_by_cohort
from regiopop.demography.life_table import expectancy_by_cohort
from regiopop.engine.central import Year
from regiopop.engine.kernel import CELLS, Shocks, as_cells
from regiopop.engine.national import Nation
from regiopop.model.model import Model, Noise
from regiopop.timeseries.regional import neighbour_mixing, regional_noise


class Expected(NamedTuple):
    """One year of the nation in the central run: what its shocks are measured against."""

    fertility: Floats  # (series, cell): the shock that one unit of each series makes
    tfr: Floats  # (series,): likewise, on the TFR
    mortality: Floats  # (sex, cohort)
    e0: Floats  # (sex,)
    e0_slope: Floats  # (sex,): the years gained as the log of all death rates rises
    immigrants: Floats  # (region, series)
    emigrants: Floats  # (series,)


def expected_in(nation: Nation, step: int, year: Year) -> Expected:
    """Sum up the central run's year, `step` years after launch."""
    centre = nation.fertility.series.centre[step]
    unit_rates = rates_by_cohort(nation.fertility.rates(step, np.eye(len(centre))))
    fertility = np.maximum(centre, 0) @ unit_rates
    mortality = nation.mortality.rates(nation.mortality.series.centre[step])
    # Measured as a path's are, so that a path on the centre has no shock.
    of_a_path, e0 = nation.mortality.of_paths(nation.mortality.series.centre[step, None])
    by_group = nation.migration.by_group
    return Expected(
        fertility=np.tile(ratio(unit_rates, fertility), 2).astype(np.float32),
        tfr=ratio(unit_rates.sum(axis=1), fertility.sum()),
        mortality=_single(of_a_path[0]),
        e0=e0[0],
        e0_slope=(
            expectancy_by_cohort(mortality * np.exp(0.01))
            - expectancy_by_cohort(mortality * np.exp(-0.01))
        )
        / 0.02,
        immigrants=by_group(year.rates.immigrants - year.added_immigrants),
        emigrants=by_group(year.rates.emigration * cohort_sizes(year.population)).sum(axis=0),
    )


@dataclass(frozen=True, eq=False)
class RegionalNoise:
    """One of the Model's noises, ready to sample."""

    noise: Noise
    mixing: Floats

    def sample(self, paths: int, seed: np.random.SeedSequence) -> Iterator[Floats]:
        """Yield (path, region), year after year."""
        noise, (first, second) = self.noise, map(np.random.default_rng, seed.spawn(2))
        own = regional_noise(self.mixing * noise.sd, noise.persistence, paths, first)
        if not noise.national_sd:
            return own
        shared = regional_noise(np.eye(1) * noise.national_sd, noise.persistence, paths, second)
        return map(np.add, own, shared)

    def variance(self, step: int) -> Floats:
        """Give that of each region's shocks, `step` years after launch."""
        noise = self.noise
        return _single(
            (noise.sd**2 + noise.national_sd**2) * (1 - noise.persistence ** (2 * step + 2))
        )


def regional_noises(model: Model) -> dict[str, RegionalNoise]:
    """Prepare the noise of each part of a Model."""
    parts = ("fertility", "mortality", "international", "migration", "urbanisation")
    noises = {name: part.noise for name in parts if (part := getattr(model, name))}
    return {
        name: RegionalNoise(noise, neighbour_mixing(model.neighbours, noise.neighbour_correlation))
        for name, noise in noises.items()
    }


class Sample(NamedTuple):
    """One year's shocks, and what they do to each region's TFR and life expectancy."""

    shocks: Shocks
    urban: Floats  # (path, region): added to logit(urban share)
    tfr_ratio: Floats  # (region, path), to the central run's
    e0_gain: Floats  # (sex, region, path): the nation's, and to first order the region's own


class Sampler:
    """Each source of chance has a stream of its own.

    Scenarios with one seed thus share their random numbers, whatever else differs between them. The
    nation's net migration is `known` for the first so many years.
    """

    def __init__(
        self,
        nation: Nation,
        noises: dict[str, RegionalNoise],
        deviation_share: float,
        paths: int,
        seed: np.random.SeedSequence,
        known: int,
    ) -> None:
        self._nation, self._noises, self._swing_share = nation, noises, deviation_share
        streams = iter(seed.spawn(3 + len(noises)))
        self._fertility = np.maximum(nation.fertility.series.sample(paths, next(streams)), 0)
        self._mortality = nation.mortality.series.sample(paths, next(streams))
        self._net = nation.migration.series.sample(paths, next(streams), known)
        self._regional = {name: each.sample(paths, next(streams)) for name, each in noises.items()}

    def year(self, step: int, expected: Expected) -> Sample:
        """Sample the next year, which is `step` years after launch."""
        noise = {name: next(years) for name, years in self._regional.items()}
        fertility = np.exp(noise["fertility"])
        # Migrants add up over the years, so their shocks need a mean of 1, not a median of 1, for
        # the paths to centre on the central run.
        immigration, out_migration = (
            np.exp(noise[name] - self._noises[name].variance(step) / 2)
            for name in ("international", "migration")
        )
        mortality, e0 = self._nation.mortality.of_paths(self._mortality[step])
        immigrants, emigrants = self._migrants(step, expected)
        group = np.tile(self._nation.migration.group, 2)
        # A region takes its extra immigrants from the others.
        immigrants = ratio(immigrants, immigration @ expected.immigrants)
        shocks = Shocks(
            fertility=np.dot(expected.fertility.T, _by_path(self._fertility[step])),
            mortality=_by_path(as_cells(ratio(mortality, expected.mortality))),
            emigration=_by_path(ratio(emigrants, expected.emigrants))[group],
            immigrants=_by_path(immigrants)[group],
            arrivals=np.ones((CELLS, len(mortality)), np.float32),
            regional_fertility=_by_path(fertility),
            regional_mortality=_by_path(np.exp(noise["mortality"])),
            regional_immigrants=_by_path(immigration),
            regional_out_migration=_by_path(out_migration),
            regional_arrivals=np.ones(immigration.shape[::-1], np.float32),
        )
        national_gain = _by_path(e0 - expected.e0)[:, None]
        regional_gain = _single(expected.e0_slope)[:, None, None] * _by_path(noise["mortality"])
        return Sample(
            shocks,
            urban=noise.get("urbanisation", np.zeros_like(immigration)),
            tfr_ratio=_single(self._fertility[step] @ expected.tfr) * shocks.regional_fertility,
            e0_gain=national_gain + regional_gain,
        )

    def _migrants(self, step: int, expected: Expected) -> tuple[Floats, Floats]:
        """Share each path's deviation in the net between the two flows; neither goes below zero."""
        deviation = self._net[step] - self._nation.migration.series.centre[step]
        immigrants = expected.immigrants.sum(axis=0)
        # A flow that the scenario has shut takes no part of the deviation, and passes none on.
        shut = (immigrants <= 0) * self._swing_share + (expected.emigrants <= 0) * (
            1 - self._swing_share
        )
        net = immigrants - expected.emigrants + deviation * (1 - shut)
        moved = immigrants + (immigrants > 0) * self._swing_share * deviation
        immigrants = np.maximum(moved, np.maximum(net, 0))
        return immigrants, immigrants - net


def _single(values: Floats) -> Floats:
    return values.astype(np.float32)


def _by_path(values: Floats) -> Floats:
    """Put the paths last, as the kernel takes them."""
    return np.ascontiguousarray(values.T, np.float32)
