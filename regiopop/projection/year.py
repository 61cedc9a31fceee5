"""One year for a batch of paths: the compiled step, with the moves between zones around it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from regiopop.migration.arrays import Floats
from regiopop.migration.fitted import FittedLaw
from regiopop.migration.zones import interpolate
from regiopop.projection import step
from regiopop.projection.step import Rates, Shocks

#: What `advance` counts for each zone, in order.
EVENTS = (*step.EVENTS, "area_gain", "area_departures")
END = EVENTS.index("end")
#: The law is evaluated for a few paths at a time, which bounds its memory.
_PAIRS_AT_ONCE = 200_000
_IMMIGRANTS, _EMIGRANTS = EVENTS.index("immigrants"), EVENTS.index("emigrants")


@dataclass(frozen=True, eq=False)
class Routes:
    """Where those who leave a region go.

    The central run spreads each sex and age over destinations in full. A path has its own movers
    and evaluates the law at its own populations, but keeps the central run's age pattern by
    destination, which makes it about twice as fast.
    """

    law: FittedLaw
    anchored: bool
    appeal: Floats | None  # (region,)
    pull: Floats  # (region,)
    expected: Floats | None = None  # (region,): the central run's `reach`

    def weights(self, population: Floats) -> Floats:
        """Evaluate the law at (..., region) populations, as (..., origin, destination)."""
        return self.law.probabilities(population, self.appeal, anchored=self.anchored)

    def reach(self, population: Floats, departures: Floats) -> Floats:
        """Count arrivals of all ages, from (path, region) populations and departures."""
        pull, reached = self.pull.astype(population.dtype), np.empty_like(population)
        size = max(_PAIRS_AT_ONCE // len(pull) ** 2, 1)
        for first in range(0, len(population), size):
            some = slice(first, first + size)
            weights = self.weights(population[some])
            reached[some] = ((departures[some] / (weights @ pull))[:, None] @ weights)[:, 0] * pull
        return reached


@dataclass(frozen=True, eq=False)
class AreaRule:
    """How people move between a region's two areas. A model leaves out what it does not use.

    Attributes
    ----------
    rates
        (region, area, cell): the part of each cell that moves to the other area.
    profile
        (cell,): relative rates that spread a net move.
    launch_ratio, mass_ratios, response
        Rural over urban people at launch; and how `rates` grow with that ratio's own growth.
    net_rate
        (region,): net movers to town for each rural resident.
    urban_share
        (region,): the share that net moves must bring about.
    """

    rates: Floats
    profile: Floats
    launch_ratio: Floats | None = None
    mass_ratios: Floats | None = None
    response: Floats | None = None
    net_rate: Floats | None = None
    urban_share: Floats | None = None

    def move(self, people: Floats, totals: Floats, shock: Floats) -> Floats:
        """Move `people` in place; `shock` is added to the logit of (path, region)'s urban share.

        `totals` are (path, region, area), and so is the result: those who left each zone.
        """
        rural, urban = totals[..., 0], totals[..., 1]
        response = np.ones_like(totals)
        if self.response is not None and self.mass_ratios is not None:
            ratio = np.maximum(rural, 1) / np.maximum(urban, 1) / self.launch_ratio
            response = interpolate(self.mass_ratios, self.response, ratio)
        everyone = rural + urban
        if self.urban_share is None:
            town, country = urban, rural
        else:
            town, country = everyone * self.urban_share, everyone * (1 - self.urban_share)
        # The new urban total less `town`, in a form that is exactly 0 with no shock.
        growth = np.expm1(shock)
        net = town * country * growth / np.maximum(everyone + town * growth, 1e-9) + (town - urban)
        if self.net_rate is not None:
            net += self.net_rate * rural
        dtype = people.dtype
        left: Floats = step.change_area(
            people, self.rates, response.astype(dtype), net.astype(dtype), self.profile
        )
        return left


@dataclass(frozen=True, eq=False)
class Year:
    """All that one year expects. The central run works it out, and random paths vary it."""

    rates: Rates
    routes: Routes | None
    area_rule: AreaRule | None
    scale: Floats | None = None  # (cell,): what brings the nation to a control projection

    def single(self) -> Self:
        """Return this year in single precision, which doubles the speed of random paths."""
        rule, scale = self.area_rule, self.scale
        return replace(
            self,
            rates=Rates(*map(_single, self.rates)),
            area_rule=rule
            and replace(rule, rates=_single(rule.rates), profile=_single(rule.profile)),
            scale=None if scale is None else _single(scale),
        )


def advance(
    people: Floats, totals: Floats, year: Year, shocks: Shocks, urban_shock: Floats
) -> Floats:
    """Bring (path, region, area, cell) to next 1 January, in place, and count its `EVENTS`.

    `totals` are the sums of `people` over cells. The shocks to arrivals are worked out here.
    """
    departures = step.form_cohorts(people, year.rates, shocks)
    if year.routes:
        shocks = _with_arrivals(shocks, year.routes, year.rates.arrivals, totals, *departures)
    events = np.zeros((*totals.shape, len(EVENTS)), people.dtype)
    events[..., :-2] = step.survive(people, year.rates, shocks)
    if year.area_rule:
        left = year.area_rule.move(people, events[..., END], urban_shock)
        events[..., -2], events[..., -1] = left[..., ::-1] - left, left
        events[..., END] = np.maximum(events[..., END] + events[..., -2], 0)
    if year.scale is not None:
        # A control's people must come from somewhere for rows to balance: they count as migrants.
        events[..., _IMMIGRANTS] += people @ np.maximum(year.scale - 1, 0)
        events[..., _EMIGRANTS] += people @ np.maximum(1 - year.scale, 0)
        people *= year.scale
        events[..., END] = people.sum(axis=-1)
    return events


def _with_arrivals(
    shocks: Shocks,
    routes: Routes,
    expected: Floats,
    totals: Floats,
    by_origin: Floats,
    by_cell: Floats,
) -> Shocks:
    """Scale the expected arrivals to each path's law, and then each cell's to its departures."""
    reached = times(
        routes.reach(np.einsum("pra->pr", totals), by_origin) + 1e-3, routes.expected + 1e-3
    )
    reached = reached.astype(by_cell.dtype)
    national = times(by_cell, reached @ expected.sum(axis=1))
    return shocks._replace(arrivals=national, regional_arrivals=reached)


def times(drawn: Floats, expected: Floats) -> Floats:
    """Say how many times the expected value each draw is. What is expected to be nil stays so."""
    ratio: Floats = drawn / np.where(expected > 1e-20, expected, np.inf)
    return ratio


def _single(values: Floats) -> Floats:
    # Subnormal numbers would slow the arithmetic a hundredfold.
    return np.where(np.abs(values) < 1e-20, 0, values).astype(np.float32)
