"""The random numbers of a batch of paths, as each year's shocks to the central run's rates."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import cohort_sizes, rates_by_cohort
from regiopop.demography.life_table import expectancy_by_cohort
from regiopop.engine.national import Nation
from regiopop.engine.schedules import as_cells, by_sex
from regiopop.engine.step import CELLS, Rates, Shocks
from regiopop.model.model import Model, Noise
from regiopop.timeseries.regional import neighbour_mixing, regional_noise


class Expected(NamedTuple):
    """One year of the nation in the central run: what its shocks are measured against."""

    fertility: Floats  # (series, cell): the shock that one unit of each series makes
    tfr: Floats  # (series,): likewise, on the TFR
    dying: Floats  # (sex, cohort)
    e0: Floats  # (sex,)
    e0_slope: Floats  # (sex,): the years gained as the log of all death rates rises
    immigrants: Floats  # (region, series)
    emigrants: Floats  # (series,)


def expected_in(nation: Nation, step: int, population: Floats, rates: Rates) -> Expected:
    """Sum up the central run's year, `step` years after launch."""
    centre = nation.fertility.series.centre[step]
    unit_rates = rates_by_cohort(nation.fertility.rates(step, np.eye(len(centre))))
    fertility = np.maximum(centre, 0) @ unit_rates
    dying = nation.mortality.rates(nation.mortality.series.centre[step])
    by_group = nation.migration.by_group
    return Expected(
        fertility=np.tile(ratio(unit_rates, fertility), 2).astype(np.float32),
        tfr=ratio(unit_rates.sum(axis=1), fertility.sum()),
        dying=dying,
        e0=expectancy_by_cohort(dying),
        e0_slope=(
            expectancy_by_cohort(dying * np.exp(0.01)) - expectancy_by_cohort(dying * np.exp(-0.01))
        )
        / 0.02,
        immigrants=by_group(by_sex(rates.immigrants)),
        emigrants=by_group(by_sex(rates.emigrating) * cohort_sizes(population)).sum(axis=0),
    )


@dataclass(frozen=True, eq=False)
class RegionalSource:
    """One of the Model's noises, ready to draw from."""

    noise: Noise
    mixing: Floats

    def draw(self, paths: int, seed: np.random.SeedSequence) -> Iterator[Floats]:
        """Yield (path, region), year after year."""
        noise, (first, second) = self.noise, map(np.random.default_rng, seed.spawn(2))
        own = regional_noise(self.mixing * noise.sd, noise.persistence, paths, first)
        if not noise.national_sd:
            return own
        shared = regional_noise(np.eye(1) * noise.national_sd, noise.persistence, paths, second)
        return map(np.add, own, shared)

    def variance(self, step: int) -> Floats:
        """Give that of each region's draws, `step` years after launch."""
        noise = self.noise
        return _single(
            (noise.sd**2 + noise.national_sd**2) * (1 - noise.persistence ** (2 * step + 2))
        )


def regional_sources(model: Model) -> dict[str, RegionalSource]:
    """Prepare the noise of each part of a Model."""
    parts = ("fertility", "mortality", "international", "migration", "urbanisation")
    noises = {name: part.noise for name in parts if (part := getattr(model, name))}
    return {
        name: RegionalSource(noise, neighbour_mixing(model.neighbours, noise.neighbour_correlation))
        for name, noise in noises.items()
    }


class Draw(NamedTuple):
    """One year's shocks, and what they do to each region's TFR and life expectancy."""

    shocks: Shocks
    urban: Floats  # (path, region): added to logit(urban share)
    tfr_ratio: Floats  # (path, region), to the central run's
    e0_gain: Floats  # (sex, path, region): the nation's, and to first order the region's own


class Draws:
    """Each source of chance has a stream of its own.

    Scenarios with one seed thus share their random numbers, whatever else differs between them.
    """

    def __init__(
        self,
        nation: Nation,
        sources: dict[str, RegionalSource],
        deviation_share: float,
        paths: int,
        seed: np.random.SeedSequence,
    ) -> None:
        self._nation, self._sources, self._swing_share = nation, sources, deviation_share
        streams = iter(seed.spawn(3 + len(sources)))
        self._fertility = np.maximum(nation.fertility.series.draw(paths, next(streams)), 0)
        self._mortality = nation.mortality.series.draw(paths, next(streams))
        self._net = nation.migration.series.draw(paths, next(streams))
        self._regional = {name: each.draw(paths, next(streams)) for name, each in sources.items()}

    def year(self, step: int, expected: Expected) -> Draw:
        """Draw the next year, which is `step` years after launch."""
        noise = {name: next(years) for name, years in self._regional.items()}
        fertile = np.exp(noise["fertility"])
        # Migrants add up over the years, so their shocks need a mean of 1, not a median of 1, for
        # the paths to centre on the central run.
        sought, restless = (
            np.exp(noise[name] - self._sources[name].variance(step) / 2)
            for name in ("international", "migration")
        )
        dying = self._nation.mortality.rates(self._mortality[step])
        immigrants, emigrants = self._migrants(step, expected)
        group = np.tile(self._nation.migration.group, 2)
        shocks = Shocks(
            fertility=np.dot(_single(self._fertility[step]), expected.fertility),
            dying=_single(as_cells(ratio(dying, expected.dying))),
            emigrating=_single(ratio(emigrants, expected.emigrants)).take(group, axis=1),
            # A region draws its extra immigrants from the others.
            immigrants=_single(ratio(immigrants, sought @ expected.immigrants)).take(group, axis=1),
            arrivals=np.ones((len(dying), CELLS), np.float32),
            regional_fertility=fertile,
            regional_dying=np.exp(noise["mortality"]),
            regional_immigrants=sought,
            regional_departing=restless,
            regional_arrivals=np.ones_like(sought),
        )
        national_gain = _single((expectancy_by_cohort(dying) - expected.e0).T[..., None])
        return Draw(
            shocks,
            urban=noise.get("urbanisation", np.zeros_like(sought)),
            tfr_ratio=_single(self._fertility[step] @ expected.tfr)[:, None] * fertile,
            e0_gain=national_gain + _single(expected.e0_slope)[:, None, None] * noise["mortality"],
        )

    def _migrants(self, step: int, expected: Expected) -> tuple[Floats, Floats]:
        """Share each path's swing in the net between the two flows; neither goes below zero."""
        swing = self._net[step] - self._nation.migration.series.centre[step]
        immigrants = expected.immigrants.sum(axis=0)
        # A flow that the scenario has shut takes no part of the swing, and passes none on.
        shut = (immigrants <= 0) * self._swing_share + (expected.emigrants <= 0) * (
            1 - self._swing_share
        )
        net = immigrants - expected.emigrants + swing * (1 - shut)
        swung = immigrants + (immigrants > 0) * self._swing_share * swing
        immigrants = np.maximum(swung, np.maximum(net, 0))
        return immigrants, immigrants - net


def _single(values: Floats) -> Floats:
    return values.astype(np.float32)
