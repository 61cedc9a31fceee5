"""A Model with the user's own meaning of rural, rebuilt from its municipalities alone.

The regions keep all that was estimated for them. The zones' people and land are the sums of their
municipalities', and the moves between them carry on those municipalities' past growth.
"""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from regiopop.arrays import Floats, Mask
from regiopop.calibration.data import CalibrationData
from regiopop.calibration.urbanisation import movable, moves_between_zones
from regiopop.calibration.zone_split import potential_births, zone_ends, zone_fertility, zone_shares
from regiopop.demography.balancing import ratio
from regiopop.errors import InputError
from regiopop.i18n.notes import Phrase
from regiopop.migration.urbanisation import crossing_shares
from regiopop.model.model import AGES, AREAS, SEXES, Model, Urbanisation
from regiopop.model.municipalities import Municipalities
from regiopop.model.notes import Note
from regiopop.municipalities.paths import spreads
from regiopop.municipalities.sharing import Zoning, single_ages
from regiopop.scenario.keys import NO_LIMIT, Rural

#: The weight of the last year in recent growth.
_SMOOTHING = 0.5
#: The part of a region's own long-run gap to the others that is taken to last.
_LASTING = 0.35
_DECADE = 10


def summaries(data: CalibrationData, logs: Floats, ends: Floats) -> dict[str, Floats]:
    """Give `Municipalities.for_zones`, from their (year, municipality) log people.

    ``growth`` is each one's recent, ten-year and long-run yearly growth, which span so many
    ``years``. ``ends`` is the regions' (level, region, sex, cohort) people a year after launch.
    """
    changes = np.diff(logs, axis=0) if len(logs) > 1 else np.zeros_like(logs)
    years = data.years[-1 - len(changes) : -1]
    is_usual = ~np.isin(years, data.settings.unusual_move_years)
    usual = changes[is_usual] if is_usual.any() else changes
    recent = np.average(usual, axis=0, weights=(1 - _SMOOTHING) ** np.arange(len(usual))[::-1])
    rule = data.observations.rural
    return {
        "growth": np.stack([recent, changes[-_DECADE:].mean(axis=0), usual.mean(axis=0)]),
        "years": np.array([1.0, len(changes[-_DECADE:]), len(usual)]),
        "ends": ends,
        "limits": np.minimum([rule.max_population, rule.max_density], NO_LIMIT),
    }


def redefined(
    model: Model, municipalities: Municipalities, rural: Rural
) -> tuple[Model, Municipalities]:
    """Class the municipalities anew, and rebuild the Model's zones from them."""
    if model.urbanisation is None or model.urbanisation.unanchored_rates is None:
        raise InputError("This Model has too few municipalities to redefine rural. Remove [rural].")
    regions, old = model.territory.regions.index, municipalities.table
    areas, remarks = _classed(model, municipalities, rural)
    table = old.assign(area=areas)
    notes = [note for note in model.notes if note.id.partition(".")[0] != "zone_totals"]
    count = int((areas == "rural").sum())
    note = Note("zone_totals.redefined", {"rural": count, "places": len(table)}, remarks=remarks)
    is_moved = areas != old["area"]
    if not is_moved.any():
        return replace(model, notes=(*notes, note)), municipalities

    before, after = (Zoning.of(each, regions, AREAS) for each in (old, table))
    zones = model.population.reshape(-1, len(SEXES), AGES)
    people = single_ages(municipalities.population, before, zones)
    population = after.total(people).reshape(model.population.shape)
    births = potential_births(model.fertility, model.population)
    regional = replace(
        model.fertility,
        tfr_ratio=_regional(model.fertility.tfr_ratio, births),
        mean_age_shift=model.fertility.mean_age_shift[:, :1],
    )
    fertility, newborn = zone_fertility(regional, population)
    shares = zone_shares(population, newborn)
    immigrants = model.international.immigrant_shares.sum(axis=2, keepdims=True)
    land = after.total(table["km2"].to_numpy()).reshape(-1, len(AREAS))
    # Where a municipality changed sides, the zones' past was never counted.
    past = np.where(regions.isin(table["region"][is_moved])[:, None], np.nan, model.past_totals)
    past[-1] = population.sum(axis=(2, 3))
    ends = (
        zone_ends(each, zone_fertility(regional, each)[1], municipalities.for_zones["ends"])
        for each in (model.population, population)
    )
    rebuilt = replace(
        model,
        population=population,
        land_km2=model.land_km2.sum(axis=1, keepdims=True)
        * ratio(land, land.sum(1, keepdims=True)),
        past_totals=past,
        fertility=fertility,
        international=replace(model.international, immigrant_shares=immigrants * shares),
        migration=replace(model.migration, arrival_shares=shares),
        urbanisation=_moves(model, model.urbanisation, municipalities, before, after, *ends),
        zone_ratios={
            name: _zone_ratio(model, name, people, municipalities.rate_ratios[name], after)
            for name in model.zone_ratios
        },
        notes=(*notes, note),
    )
    return rebuilt, replace(municipalities, table=table)


def _classed(
    model: Model, municipalities: Municipalities, rural: Rural
) -> tuple[pd.Series, tuple[Phrase, ...]]:
    """Give each municipality's area, and the definition in words."""
    table, own = municipalities.table, municipalities.for_zones["limits"]
    people, density = rural.max_population or float(own[0]), rural.max_density or float(own[1])
    areas = table["area"]
    if not np.allclose([people, density], own):
        size = municipalities.population.sum(axis=(1, 2)).round()
        is_urban = (size >= people) | (size / table["km2"] >= density)
        areas = pd.Series(np.where(is_urban, "urban", "rural"), table.index)
    rule = Phrase("remark.rural_rule", {"people": people, "density": density})
    if density >= NO_LIMIT:
        rule = Phrase("remark.rural_by_size", {"people": people})
    elif people >= NO_LIMIT:
        rule = Phrase("remark.rural_by_density", {"density": density})
    if rural.file is None:
        return areas, (rule,)
    from regiopop.municipalities.groups import read_areas

    listed = read_areas(rural.file, table, model.territory.regions)
    fields: dict[str, str | float] = {
        "file": Path(rural.file).name,
        "others": len(table) - len(listed),
    }
    if len(listed) == len(table):
        return listed.reindex(table.index), (Phrase("remark.rural_file", fields),)
    warnings.warn(
        f"{rural.file} lacks {fields['others']:,} of the {len(table):,} municipalities. They are "
        "classed by the limits of population and density.",
        stacklevel=1,
    )
    return listed.reindex(table.index).fillna(areas), (Phrase("remark.rural_part", fields), rule)


def _regional(values: Floats, weights: Floats) -> Floats:
    """Average (region, area) over the areas."""
    return ratio((values * weights).sum(1, keepdims=True), weights.sum(1, keepdims=True), 1)


def _zone_ratio(model: Model, name: str, people: Floats, own: Floats, zoning: Zoning) -> Floats:
    """Give each zone the mean of its municipalities' `own` ratios, at its region's total."""
    expected = (model.planning_rates[name][zoning.zone // len(AREAS)] * people).sum(axis=(1, 2))
    seen, usual = (
        zoning.total(each).reshape(-1, len(AREAS)) for each in (own * expected, expected)
    )
    relative = ratio(seen, usual, 1)
    return ratio(relative, _regional(relative, usual), 1)


def _log_odds(zones: Floats) -> Floats:
    """Give ``ln(rural / urban)`` of (..., region, area); NaN where either is empty."""
    return np.log(np.where(zones[..., 0] > 0, ratio(zones[..., 0], zones[..., 1], np.nan), np.nan))


def _past_changes(municipalities: Municipalities, zoning: Zoning) -> Floats:
    """Give each region's recent, ten-year and long-run yearly change in its zones' log odds."""
    growth, years = (municipalities.for_zones[key] for key in ("growth", "years"))
    people = municipalities.population.sum(axis=(1, 2))
    now = zoning.total(people).reshape(-1, len(AREAS))
    then = zoning.total((people * np.exp(-growth * years[:, None])).T).T.reshape(3, *now.shape)
    changes = (_log_odds(now) - _log_odds(then)) / years[:, None]
    weights = ratio(now.prod(axis=1), now.sum(axis=1))
    common = ratio(np.nansum(changes[-1] * weights), weights.sum())
    changes[-1] = common + _LASTING * (changes[-1] - common)
    return changes


def _moves(
    model: Model,
    fitted: Urbanisation,
    municipalities: Municipalities,
    before: Zoning,
    after: Zoning,
    old_ends: Floats,
    ends: Floats,
) -> Urbanisation:
    """Shift the Model's yearly change in log odds by what the new classes shift the past one."""
    people, profile = municipalities.population.sum(axis=(1, 2)), fitted.mover_profile
    odds = _log_odds(after.total(people).reshape(-1, len(AREAS)))
    is_mixed, moved = np.isfinite(odds), fitted.trend_rates * old_ends
    old_net = moved[:, :, 1] - moved[:, :, 0]
    reached = (old_ends - moved + moved[:, :, ::-1]).sum(axis=(3, 4))
    recent, long_run = _log_odds(reached) - _log_odds(model.population.sum(axis=(2, 3)))
    gaps = np.stack([recent, -fitted.logit_change, long_run]) - _past_changes(
        municipalities, before
    )
    recent, decade, long_run = np.nan_to_num(
        _past_changes(municipalities, after) + np.nan_to_num(gaps)
    )

    noise = fitted.noise
    wider = _volatility(municipalities, after) / _volatility(municipalities, before)
    return moves_between_zones(
        ends,
        # The net moves keep their pattern by age, at the new level.
        ratio(old_net, movable(old_ends)),
        np.nan_to_num(odds) + np.stack([recent, long_run]),
        radiation=_radiation(model, municipalities, after),
        profile=profile,
        is_mixed=is_mixed,
        persistence=fitted.persistence,
        logit_change=-decade,
        noise=replace(
            noise, sd=wider * _filled(noise.sd, is_mixed), national_sd=wider * noise.national_sd
        ),
    )


def _radiation(model: Model, municipalities: Municipalities, zoning: Zoning) -> Floats:
    """Run the law between the municipalities, at the mobility that the Model records."""
    (note,) = (note for note in model.notes if note.id.partition(".")[0] == "zone_radiation")
    region, area = np.divmod(zoning.zone, len(AREAS))
    lat, lon = municipalities.table[["lat", "lon"]].to_numpy().T
    people = municipalities.population.sum(axis=(1, 2))
    shares = crossing_shares(people, lat, lon, region, area == 1, len(model.population))
    return np.asarray(float(note.fields["mobility"]) * shares, float)


def _volatility(municipalities: Municipalities, zoning: Zoning) -> float:
    """Give the yearly error of a rural resident's municipality. Smaller ones stray further."""
    people = municipalities.population.sum(axis=(1, 2))
    weights = people * (zoning.zone % len(AREAS) == 0) + 1e-9
    return float(np.average(spreads(municipalities.errors, people), weights=weights))


def _filled(sd: Floats, is_mixed: Mask) -> Floats:
    """Give a region that now has two zones, and had one, the others' mean."""
    return np.asarray(np.where(sd > 0, sd, ratio(sd.sum(), (sd > 0).sum())) * is_mixed)
