"""The random numbers of a batch of paths, as each year's shocks to the central run's rates."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from regiopop.migration.arrays import Floats
from regiopop.model.model import AGES, Array, Model, Noise
from regiopop.processes.regional import neighbour_mixing, regional_noise
from regiopop.projection.cohorts import by_cohort, cohort_sizes, expectancy
from regiopop.projection.national import Nation
from regiopop.projection.schedules import by_sex
from regiopop.projection.step import Rates, Shocks
from regiopop.projection.year import times


class Abroad(NamedTuple):
    """A year of the central run's migration abroad."""

    immigrants: Array  # (region, the nation's age group)
    emigrants: Array  # (the nation's age group,)


def abroad_in(nation: Nation, population: Array, rates: Rates) -> Abroad:
    """Sum a year's migrants as `Draws` needs them."""
    by_group = nation.migration.by_group
    immigrants = np.stack([by_group(region[None]) for region in by_sex(rates.immigrants)])
    return Abroad(immigrants, by_group(by_sex(rates.emigrating) * cohort_sizes(population)))


@dataclass(frozen=True, eq=False)
class RegionalSource:
    """One of the Model's noises, ready to draw from."""

    noise: Noise
    mixing: Array

    def draw(self, years: int, paths: int, seed: np.random.SeedSequence) -> Array:
        """Draw (year, path, region)."""
        noise = self.noise
        own, shared = (
            regional_noise(
                mixing,
                noise.persistence,
                years,
                paths,
                np.random.default_rng(stream),
                from_zero=True,
            )
            for mixing, stream in zip((self.mixing, np.eye(1)), seed.spawn(2), strict=True)
        )
        return (noise.sd * own + noise.national_sd * shared).swapaxes(0, 1)


def regional_sources(model: Model) -> dict[str, RegionalSource]:
    """Prepare the noise of each part of a Model."""
    parts = ("fertility", "mortality", "international", "migration", "urbanisation")
    noises = {name: part.noise for name in parts if (part := getattr(model, name))}
    return {
        name: RegionalSource(noise, neighbour_mixing(model.neighbours, noise.neighbour_correlation))
        for name, noise in noises.items()
    }


class Draws:
    """Each source of chance has a stream of its own.

    Scenarios with one seed thus share their random numbers, whatever else differs between them.
    """

    def __init__(
        self,
        nation: Nation,
        sources: dict[str, RegionalSource],
        swing_share: float,
        paths: int,
        seed: np.random.SeedSequence,
    ) -> None:
        self._nation, self._swing_share = nation, swing_share
        streams = iter(seed.spawn(3 + len(sources)))
        self._fertility = nation.fertility.series.draw(paths, next(streams))
        self._mortality = nation.mortality.series.draw(paths, next(streams))
        self._net = nation.migration.series.draw(paths, next(streams))
        #: By the Model's part, (year, path, region).
        self.regional = {
            name: source.draw(len(self._net), paths, next(streams)).astype(np.float32)
            for name, source in sources.items()
        }

    def year(self, step: int, abroad: Abroad) -> tuple[Shocks, Floats, Floats]:
        """Give a year's shocks, and what they do to each region's TFR and life expectancy.

        Returns
        -------
        shocks
        tfr_ratio
            (path, region), to the central run's.
        e0_gain
            (path, region, sex), over the central run's: the nation's gain, and to first order
            that of the region's own shock.
        """
        regional = {name: np.exp(noise[step]) for name, noise in self.regional.items()}
        fertility, mortality = self._nation.fertility, self._nation.mortality

        born = by_cohort(fertility.rates(step, self._fertility[step]))
        expected = by_cohort(fertility.rates(step, fertility.series.centre[step]))
        tfr_ratio = times(born.sum(axis=1, keepdims=True), expected.sum()) * regional["fertility"]

        dying = mortality.rates(self._mortality[step])
        usual = mortality.rates(mortality.series.centre[step])
        slope = (expectancy(usual * np.exp(0.01)) - expectancy(usual * np.exp(-0.01))) / 0.02
        e0_gain = (expectancy(dying) - expectancy(usual))[:, None]
        e0_gain = e0_gain + slope * self.regional["mortality"][step][..., None]

        immigrants, emigrants = self._migrants(step, abroad)
        sought = regional["international"]
        # A region draws its extra immigrants from the others.
        immigrants = times(immigrants, sought @ abroad.immigrants)
        group = np.tile(self._nation.migration.group, 2)
        shocks = (
            np.tile(times(born, expected), 2),
            times(dying, usual).reshape(-1, 2 * AGES),
            times(emigrants, abroad.emigrants)[:, group],
            immigrants[:, group],
            np.ones((len(born), 2 * AGES)),
            regional["fertility"],
            regional["mortality"],
            sought,
            regional["migration"],
            np.ones_like(sought),
        )
        return Shocks(*(np.ascontiguousarray(s, np.float32) for s in shocks)), tfr_ratio, e0_gain

    def _migrants(self, step: int, abroad: Abroad) -> tuple[Array, Array]:
        """Share each path's swing in the net between the two flows; neither goes below zero."""
        swing = self._net[step] - self._nation.migration.series.centre[step]
        immigrants = abroad.immigrants.sum(axis=0)
        net = immigrants - abroad.emigrants + swing
        immigrants = np.maximum(immigrants + self._swing_share * swing, np.maximum(net, 0))
        return immigrants, immigrants - net
