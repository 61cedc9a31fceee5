"""The nation's fertility, mortality and net migration: their trajectories and random paths.

A path is the centre plus a process's deviation from its own expected trajectory, so a target moves
the paths and keeps their spread. All the series of one component share their random numbers:
women's and men's life expectancy move together, and so do neighbouring ages.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.fertility import FERTILE, beta_curve
from regiopop.demography.life_table import cohort_rates, expectancy_by_cohort, life_expectancy
from regiopop.errors import InputError
from regiopop.model.model import AGES, SEXES, Model, TimeSeriesModels
from regiopop.scenario.keys import AT_ONCE, Component, Scenario
from regiopop.timeseries.process import MeanReverting, Process, through_targets

#: Each age's five-year group, to 85 and over.
AGE_GROUP = np.minimum(np.arange(AGES) // 5, 17)


@dataclass(frozen=True, eq=False)
class Series:
    """The series that drive one component, and their centre as (year, series)."""

    processes: tuple[Process, ...]
    centre: Floats

    def sample(self, paths: int, seed: np.random.SeedSequence, known: int = 0) -> Floats:
        """Sample (year, path, series). Chance starts after the first `known` years."""
        years = len(self.centre)
        deviations = _deviations(self.processes, years, paths, seed)
        return self.centre[:, None] + np.pad(deviations, ((known, 0), (0, 0), (0, 0)))[:years]


def target_trajectory(targets: Mapping[Any, float], last: float, years: range) -> Floats:
    """Give a value for each year, from the last observation through a scenario's targets."""
    dated = {years.start if year == AT_ONCE else year: value for year, value in targets.items()}
    return through_targets(years.start - 1, last, dated, years)


class NationalFertility:
    """Fertility by age: a Beta curve, scaled as a whole or by five-year group."""

    def __init__(self, model: Model, scenario: Scenario, years: range) -> None:
        fertility, asked = model.fertility, scenario.fertility
        self.series = _series(fertility.time_series, asked, len(years))
        self._variance, self._by_age = fertility.variance, asked.by_age
        if asked.tfr:
            self.series.centre[:, 0] = target_trajectory(
                asked.tfr, self.series.processes[0].last, years
            )
        if asked.by_age:
            self.mean_age = np.full(len(years), fertility.mean_age.last)
        elif asked.mean_age:
            self.mean_age = target_trajectory(asked.mean_age, fertility.mean_age.last, years)
        else:
            self.mean_age = fertility.mean_age.expected(len(years))

    def rates(self, step: int, values: Floats) -> Floats:
        """Turn a year's values (..., series) into births per woman-year by (..., age)."""
        curve = beta_curve(1, self.mean_age[step], self._variance)
        level = np.maximum(values, 0)
        if self._by_age:
            level = np.repeat(level / curve.reshape(-1, 5).mean(axis=1), 5, axis=-1)
        rates = np.zeros((*values.shape[:-1], AGES))
        rates[..., FERTILE] = level * curve
        return rates


class NationalMortality:
    """Death rates: Lee-Carter's pattern of improvement, moved until life expectancy is met."""

    def __init__(self, model: Model, scenario: Scenario, years: range) -> None:
        mortality, asked = model.mortality, scenario.mortality
        self._mortality, self._by_age = mortality, asked.by_age
        self.series = _series(
            mortality.time_series,
            asked,
            len(years),
            rising_is_less=(asked.by_age or asked.process == "lee-carter"),
        )
        self._last = np.array([process.last for process in self.series.processes])
        self._is_index = asked.process == "lee-carter"
        # The index over which mean log mortality goes from 8 above the launch's to 12 below.
        self._index = np.linspace(8, -12, 2001)[:, None] / mortality.improvement.mean(axis=1)
        self._e0 = life_expectancy(self._by_index(self._index))
        for sex, name in enumerate(SEXES):
            if targets := getattr(asked.e0, name):
                self._aim(sex, targets, years)

    def rates(self, values: Floats) -> Floats:
        """Turn a year's values (..., series) into death rates by (..., sex, cohort)."""
        if self._by_age:
            moved = (values - self._last).reshape(*values.shape[:-1], len(SEXES), -1)
            return cohort_rates(_bounded_exp(self._mortality.log_rates + moved[..., AGE_GROUP]))
        return cohort_rates(self._by_index(self._indices(values)))

    def of_paths(self, values: Floats) -> tuple[Floats, Floats]:
        """Give the `rates` of (path, series), and their life expectancy by (path, sex).

        Where one index sets a sex's rates, both are read off a table of it, which is true to a part
        in ten thousand. A life table for each path would be a twentieth of its time.
        """
        if self._by_age:
            rates = self.rates(values)
            return rates, expectancy_by_cohort(rates)
        first, second, last = self._index[0], self._index[1], len(self._index) - 1
        position = np.clip((self._indices(values) - first) / (second - first), 0, last)
        below, sexes = np.minimum(position.astype(int), last - 1), np.arange(len(SEXES))
        past = position - below
        low, high = self._table[below, sexes], self._table[below + 1, sexes]
        e0 = self._e0[below, sexes] * (1 - past) + self._e0[below + 1, sexes] * past
        return low + (high - low) * past.astype(np.float32)[..., None], e0

    @cached_property
    def _table(self) -> Floats:
        return cohort_rates(self._by_index(self._index)).astype(np.float32)

    def _indices(self, values: Floats) -> Floats:
        if self._is_index:
            return np.asarray(values - self._last)
        return np.stack([self._index_of(sex, values[..., sex]) for sex in range(len(SEXES))], -1)

    def _aim(self, sex: int, targets: Mapping[Any, float], years: range) -> None:
        highest = self._e0[-1, sex]
        if max(targets.values()) > highest:
            raise InputError(
                f"mortality.e0.{SEXES[sex]} is out of this Model's reach: its pattern of "
                f"improvement stops at {highest:.1f} years. Set a lower target."
            )
        last = self._last[sex]
        if self._is_index:
            at_launch = float(life_expectancy(np.exp(self._mortality.log_rates[sex])))
            trajectory = last + self._index_of(sex, target_trajectory(targets, at_launch, years))
        else:
            trajectory = target_trajectory(targets, last, years)
        self.series.centre[:, sex] = trajectory

    def _index_of(self, sex: int, e0: Floats) -> Floats:
        return np.asarray(np.interp(e0, self._e0[:, sex], self._index[:, sex]))

    def _by_index(self, index: Floats) -> Floats:
        mortality = self._mortality
        return _bounded_exp(mortality.log_rates + mortality.improvement * index[..., None])


class NationalMigration:
    """Net migrants from abroad, in all or by five-year group, and any target for a gross flow."""

    def __init__(self, model: Model, scenario: Scenario, years: range) -> None:
        abroad, asked = model.international, scenario.international
        self.series = _series(abroad.time_series, asked, len(years))
        #: The series that each cohort belongs to.
        self.group = AGE_GROUP if asked.by_age else np.zeros(AGES, dtype=int)
        self.immigrants = self.emigrants = None
        self._is_set, self._at_launch = bool(asked.net), model.population.sum()
        #: The part of a surprise in the net that is still expected a year later.
        self.persistence = 0.0 if asked.net else _persistence(self.series.processes[0])
        if asked.immigration:
            self.immigrants = target_trajectory(asked.immigration, abroad.immigrants, years)
        if asked.emigration:
            self.emigrants = target_trajectory(asked.emigration, abroad.emigrants, years)
        if not asked.net:
            return
        net = target_trajectory(asked.net, self.series.processes[0].last, years)
        self.series.centre[:, 0] = net
        if self.immigrants is not None:
            self.emigrants = _possible("emigration", self.immigrants - net, years)
        elif self.emigrants is not None:
            self.immigrants = _possible("immigration", self.emigrants + net, years)

    def net(self, step: int, people: float) -> Floats:
        """Give a year's net migrants by series, for a nation of so many people.

        A loss held in numbers would empty a country. Unless it is a user's target, it shrinks with
        the population once a tenth of that has gone.
        """
        net: Floats = self.series.centre[step]
        left = 1 if self._is_set else min(people / (0.9 * self._at_launch), 1)
        return np.where(net < 0, net * left, net)

    def by_group(self, by_cohort: Floats) -> Floats:
        """Sum (region, area, sex, cohort) to (region, series)."""
        return np.asarray(by_cohort.sum(axis=(1, 2)) @ np.eye(self.group.max() + 1)[self.group])


@dataclass(frozen=True, eq=False)
class Nation:
    """The three national components of one scenario."""

    fertility: NationalFertility
    mortality: NationalMortality
    migration: NationalMigration


def nation_of(model: Model, scenario: Scenario, years: range) -> Nation:
    """Set out the national trajectory for the events of these years."""
    return Nation(
        NationalFertility(model, scenario, years),
        NationalMortality(model, scenario, years),
        NationalMigration(model, scenario, years),
    )


def _series(
    time_series: TimeSeriesModels, asked: Component, years: int, *, rising_is_less: bool = False
) -> Series:
    """Centre a component's processes on their expected trajectory, or on their own percentile."""
    processes = (time_series.by_age if asked.by_age else time_series.summary)[str(asked.process)]
    centre = np.stack([process.expected(years) for process in processes], axis=-1)
    if asked.percentile is not None:
        # A seed of its own, so that the central run does not depend on the scenario's.
        spread = _deviations(processes, years, 4000, np.random.SeedSequence(0)).std(axis=1)
        score = NormalDist().inv_cdf(asked.percentile / 100)
        centre = centre + spread * (-score if rising_is_less else score)
    return Series(processes, centre)


def _persistence(process: Process) -> float:
    return process.persistence if isinstance(process, MeanReverting) else 1.0


def _deviations(
    processes: tuple[Process, ...], years: int, paths: int, seed: np.random.SeedSequence
) -> Floats:
    samples = [
        p.sample(years, paths, np.random.default_rng(seed)) - p.expected(years) for p in processes
    ]
    return np.stack(samples).T


def _bounded_exp(log_rates: Floats) -> Floats:
    return np.asarray(np.exp(np.minimum(log_rates, 3)))


def _possible(name: str, flow: Floats, years: range) -> Floats:
    if flow.min() < 0:
        raise InputError(
            f"The targets of [international] leave {name} below zero in "
            f"{years[int(np.argmax(flow < 0))]}. Bring the net closer to the gross flow."
        )
    return flow
