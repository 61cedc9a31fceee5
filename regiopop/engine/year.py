"""One year for a batch of paths: the compiled step, with the moves between zones around it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.engine import step
from regiopop.engine.routes import Routes
from regiopop.engine.step import Rates, Shocks
from regiopop.migration.zones import interpolate

#: What `advance` counts for each zone, in order.
EVENTS = (*step.EVENTS, "area_gain", "area_departures")
END = EVENTS.index("end")
_IMMIGRANTS, _EMIGRANTS = EVENTS.index("immigrants"), EVENTS.index("emigrants")


@dataclass(frozen=True, eq=False)
class AreaRule:
    """How people move between a region's two areas. A model leaves out what it does not use.

    Attributes
    ----------
    rates
        (region, area, cell): the part of each cell that moves to the other area.
    profile
        (cell,): relative rates that spread a net move.
    response
        Each region's ratio of rural to urban people at launch; a grid of multiples of that ratio;
        and what multiplies `rates` at each, (grid, region, area).
    net_rate
        (region,): net movers to town for each rural resident.
    urban_share
        (region,): the share that net moves must bring about.
    """

    rates: Floats
    profile: Floats
    response: tuple[Floats, Floats, Floats] | None = None
    net_rate: Floats | None = None
    urban_share: Floats | None = None

    def move(self, people: Floats, totals: Floats, shock: Floats) -> Floats:
        """Move `people` in place; `shock` is added to the logit of (path, region)'s urban share.

        `totals` are (path, region, area), and so is the result: those who left each zone.
        """
        rural, urban = totals[..., 0], totals[..., 1]
        response = np.ones_like(totals)
        if self.response:
            launch, grid, responses = self.response
            grown = np.maximum(rural, 1) / np.maximum(urban, 1) / launch
            response = interpolate(grid, responses, grown)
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
    area_rule: AreaRule | None
    routes: Routes | None = None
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
    people: Floats, after: Floats, year: Year, shocks: Shocks, urban_shock: Floats
) -> Floats:
    """Bring (path, region, area, cell) to next 1 January, and count its `EVENTS`.

    `after` is the next of `step.yearly_views`. It gets the result, and `people` is spoilt.
    """
    by_origin, by_cell = step.form_cohorts(people, after, year.rates, shocks)
    if year.routes:
        # Scale the expected arrivals so that each sex and age arrives in the number that left.
        regional = shocks.regional_arrivals * year.routes.supply(by_origin)
        national = ratio(by_cell, regional @ year.rates.arrivals.sum(axis=1))
        shocks = shocks._replace(arrivals=national, regional_arrivals=regional)
    events = np.zeros((*people.shape[:-1], len(EVENTS)), people.dtype)
    events[..., :-2] = step.survive(after, year.rates, shocks)
    if year.area_rule:
        left = year.area_rule.move(after, events[..., END], urban_shock)
        events[..., -2], events[..., -1] = left[..., ::-1] - left, left
        events[..., END] = np.maximum(events[..., END] + events[..., -2], 0)
    if year.scale is not None:
        # A control's people must come from somewhere for rows to balance: they count as migrants.
        events[..., _IMMIGRANTS] += after @ np.maximum(year.scale - 1, 0)
        events[..., _EMIGRANTS] += after @ np.maximum(1 - year.scale, 0)
        after *= year.scale
        events[..., END] = after.sum(axis=-1)
    return events


def _single(values: Floats) -> Floats:
    # Subnormal numbers would slow the arithmetic a hundredfold.
    return np.where(np.abs(values) < 1e-20, 0, values).astype(np.float32)
