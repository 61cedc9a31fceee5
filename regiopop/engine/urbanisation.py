"""The urbanisation models: each gives a year's rule for moves between a region's two areas."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from regiopop.arrays import Floats
from regiopop.errors import InputError, listed
from regiopop.migration.urbanisation import cross, interpolate, todaro, un_shares
from regiopop.model.model import Model, Urbanisation, level_in
from regiopop.scenario.changes import INCENTIVES, Changes, regions_named
from regiopop.scenario.keys import ELSEWHERE, Scenario, UnNorm


@dataclass(frozen=True, eq=False)
class AreaRule:
    """How people move between a region's two areas. A model leaves out what it does not use.

    Its methods take zones' totals as (..., region, area), for one run or for many paths.

    Attributes
    ----------
    probabilities
        (region, area, sex, cohort): the part of each cohort that moves to the other area.
    profile
        (sex, cohort): relative rates that spread a net move.
    responses
        Each region's ratio of rural to urban people at launch; a grid of multiples of that ratio;
        and what multiplies `probabilities` at each, (grid, region, area).
    net_rate
        (region,): net movers to town for each rural resident.
    urban_share
        (region,): the share that net moves must bring about.
    """

    probabilities: Floats
    profile: Floats
    responses: tuple[Floats, Floats, Floats] | None = None
    net_rate: Floats | None = None
    urban_share: Floats | None = None

    def response(self, totals: Floats) -> Floats:
        """Give what multiplies each zone's `probabilities`, as the two areas have grown."""
        if self.responses is None:
            return np.ones_like(totals)
        launch, grid, responses = self.responses
        rural, urban = np.maximum(totals[..., 0], 1), np.maximum(totals[..., 1], 1)
        return interpolate(grid, responses, rural / urban / launch)

    def net_movers(self, totals: Floats, shock: Floats | float = 0.0) -> Floats:
        """Give each region's net movers to town; `shock` adds to the logit of its urban share."""
        rural, urban = totals[..., 0], totals[..., 1]
        everyone = rural + urban
        town, country = urban, rural
        if self.urban_share is not None:
            town, country = everyone * self.urban_share, everyone * (1 - self.urban_share)
        # The new urban total less `town`, in a form that is exactly 0 with no shock.
        growth = np.expm1(shock)
        net = town * country * growth / np.maximum(everyone + town * growth, 1e-9) + (town - urban)
        return np.asarray(net if self.net_rate is None else net + self.net_rate * rural)


class AreaRules:
    """The scenario's urbanisation model. A region with an empty zone at launch has no moves."""

    def __init__(
        self, model: Model, fitted: Urbanisation, scenario: Scenario, changes: Changes
    ) -> None:
        self._launch, self._fitted, self._changes = model.launch, fitted, changes
        self._asked = asked = scenario.urbanisation
        rural, urban = model.population.sum(axis=(2, 3)).T
        self._is_mixed = (rural > 0) & (urban > 0)
        self._launch_ratio = np.maximum(rural, 1) / np.maximum(urban, 1)
        norm = (asked.un or UnNorm()).model_dump()
        years = scenario.to - model.launch + 1
        self._un = un_shares(_urban_share(model.population), fitted.logit_change, years, **norm)
        given = asked.todaro or asked.cross
        self._options = given.model_dump(exclude_none=True) if given else {}
        self._incentives = {
            name: _by_region(self._options.pop(name), model, f"urbanisation.{asked.model}.{name}")
            for name in (INCENTIVES if given else ())
        }

    def rule(self, step: int, population: Floats) -> AreaRule:
        """Give the rule `step` years after launch, from that year's (region, area, sex, age)."""
        fitted, model = self._fitted, self._asked.model
        rule = AreaRule(np.zeros_like(population), fitted.mover_profile)
        if model == "un":
            return replace(rule, urban_share=self._un[step + 1])
        if model in ("todaro", "cross"):
            return replace(rule, net_rate=self._net_rate(step, population) * self._is_mixed)
        if model == "trend":
            return replace(
                rule,
                probabilities=self._changed(
                    step, level_in(step, fitted.trend_rates, fitted.persistence)
                ),
            )
        rates = level_in(step, fitted.anchored_rates, fitted.persistence)
        if not self._asked.anchor and fitted.unanchored_rates is not None:
            rates = fitted.unanchored_rates
        if model == "generalized-radiation" and fitted.generalized_rates is not None:
            rates = level_in(step, fitted.generalized_rates, fitted.persistence)
        response = self._launch_ratio, np.exp(fitted.log_mass_ratios), fitted.response
        return replace(rule, probabilities=self._changed(step, rates), responses=response)

    def _changed(self, step: int, rates: Floats) -> Floats:
        changed = rates * self._changes.of("area_moves", self._launch + step)
        return np.where(self._is_mixed[:, None, None, None], changed, 0)

    def _net_rate(self, step: int, population: Floats) -> Floats:
        rural_wage, urban_wage, chance = (
            values * self._changes.of(name, self._launch + step)
            for name, values in self._incentives.items()
        )
        chance = np.minimum(chance, 1)
        if self._asked.model == "todaro":
            return todaro(rural_wage, urban_wage, chance, **self._options)
        share = _urban_share(population)
        return cross(rural_wage, urban_wage, chance, share, **self._options)


def _urban_share(population: Floats) -> Floats:
    rural, urban = population.sum(axis=(2, 3)).T
    return np.asarray(urban / np.maximum(rural + urban, 1e-9))


def _by_region(table: Mapping[str, float], model: Model, key: str) -> Floats:
    """Spread a scenario's table over the regions; a later entry overrides an earlier one."""
    regions = model.territory.regions
    values = np.full(len(regions), table.get(ELSEWHERE, np.nan))
    for label, value in table.items():
        if label != ELSEWHERE:
            values[regions_named([label], model.territory, key)] = value
    if np.isnan(values).any():
        lacking = listed(regions["name"][np.isnan(values)])
        raise InputError(f"{key} has no value for {lacking}. Add them, or a {ELSEWHERE!r} key.")
    return values
