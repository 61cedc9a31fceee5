"""Households by the headship-rate method: rates by age, at each region's and zone's own level."""

import numpy as np
import pandas as pd

from regiopop.arrays import Floats
from regiopop.calibration.data import CalibrationData
from regiopop.calibration.planning import scaled_to
from regiopop.calibration.population import PastPopulation
from regiopop.demography import standards
from regiopop.demography.balancing import ratio
from regiopop.i18n.notes import Phrase
from regiopop.model.model import AREAS
from regiopop.municipalities.sharing import Zoning
from regiopop.study.observations import Table, newest
from regiopop.study.study_file import ALONE

_SERIES = {"households": "main", "one_person_households": ALONE}
_PRIOR_HOUSEHOLDS = 20


def household_rates(
    data: CalibrationData, people: PastPopulation, rates: dict[str, Floats]
) -> dict[str, Floats]:
    """Give the households, and those of one person, per person by (region, sex, age).

    Their age pattern is that of the study's `rates`, or else a standard one.
    """
    found, shape = {}, people.by_age[-1].shape

    def at_count(pattern: Floats, year: int, counts: Floats, most: Floats | float) -> Floats:
        present = people.by_age[year - data.years[0]]
        return scaled_to(
            np.broadcast_to(pattern, shape),
            lambda rates: (rates * present).sum(axis=(1, 2), keepdims=True),
            counts[:, None, None],
            most,
        )

    headship = rates.get("households")
    if table := _recent(data, "households", "region", "main"):
        year, counts = _last_counts(data, table)
        remarks = [Phrase("remark.standard_headship", {})] if headship is None else []
        pattern = standards.headship_rates() if headship is None else headship
        found["households"] = headship = at_count(pattern, year, counts, 1)
        remarks += _blanks(counts)
        data.note("households.counted", table, remarks=remarks, fallback=bool(remarks), year=year)
    if headship is None:
        return found

    if table := _recent(data, "households", "region", ALONE):
        year, counts = _last_counts(data, table)
    elif (table := _recent(data, "place_households", "place", ALONE)) and (
        every := _recent(data, "place_households", "place", "main")
    ):
        # Small municipalities may be withheld, so the others give a share and not a count.
        both = table.frame.merge(every.frame, on=["year", "place", "region"])
        year = table.years[-1]
        sums = both[both["year"] == year].groupby("region")[["value_x", "value_y"]].sum()
        share = (sums["value_x"] / sums["value_y"]).reindex(data.codes).to_numpy(float)
        counts = share * (headship * people.by_age[year - data.years[0]]).sum(axis=(1, 2))
    else:
        return found
    pattern = rates.get("one_person_households", standards.living_alone())
    found["one_person_households"] = at_count(pattern, year, counts, headship)
    remarks = [] if "one_person_households" in rates else [Phrase("remark.standard_alone", {})]
    data.note("one_person.counted", table, remarks=remarks + _blanks(counts), year=year)
    return found


def zone_ratios(
    data: CalibrationData, places: pd.DataFrame | None, population: Floats, rates: dict[str, Floats]
) -> dict[str, Floats]:
    """Give (region, area): what multiplies a region's rates in each zone, at the same total.

    It is the zone's households per person, in the municipalities that have a count, over what the
    region's rates give at the ages of its launch `population`.
    """
    found: dict[str, Floats] = {}
    sizes = data.table("place_population", "place")
    for name, series in _SERIES.items():
        table = _recent(data, "place_households", "place", series)
        if table is None or places is None or sizes is None or name not in rates:
            continue
        year = table.years[-1]
        both = pd.concat([table.by_place(year), sizes.by_place(year)], axis=1).dropna()
        sums = both.groupby([places["region"], places["area"]]).sum()
        sums = sums.reindex(pd.MultiIndex.from_product([data.codes, AREAS])).to_numpy(float)
        households, inhabitants = sums.T.reshape(2, -1, len(AREAS))
        expected = (rates[name][:, None] * population).sum(axis=(2, 3))
        seen = ratio(households, inhabitants, np.nan) * population.sum(axis=(2, 3))
        seen, expected = (ratio(each, each.sum(axis=1, keepdims=True)) for each in (seen, expected))
        relative = ratio(seen, expected, 1)
        found[name] = np.where((relative > 0).all(axis=1, keepdims=True), relative, 1)
        data.note("zone_households.counted", table, year=year)
    return found


def place_ratios(
    data: CalibrationData,
    places: pd.DataFrame,
    zoning: Zoning,
    population: Floats,
    rates: dict[str, Floats],
) -> dict[str, Floats]:
    """Give (municipality,): its households per person, over what its region's rates would give.

    `population` is (municipality, sex, age) at launch. A small one leans to its zone's ratio.
    """
    found: dict[str, Floats] = {}
    sizes = data.table("place_population", "place")
    region = data.codes.get_indexer(places["region"])
    for name, series in _SERIES.items():
        table = _recent(data, "place_households", "place", series)
        if table is None or sizes is None or name not in rates:
            continue
        year = table.years[-1]
        per_person = table.by_place(year) / sizes.by_place(year).replace(0, np.nan)
        seen = per_person.reindex(places.index).to_numpy(float) * population.sum(axis=(1, 2))
        expected = (rates[name][region] * population).sum(axis=(1, 2)) * np.isfinite(seen)
        seen = np.nan_to_num(seen)
        usual = ratio(zoning.total(seen), zoning.total(expected), 1)[zoning.zone]
        found[name] = (seen + _PRIOR_HOUSEHOLDS * usual) / (expected + _PRIOR_HOUSEHOLDS)
    return found


def _recent(data: CalibrationData, quantity: str, by: str, series: str) -> Table | None:
    """Find the table with the latest count, if that lies within the history."""
    table = newest(data.observations.tables(quantity, by, series=series))
    return table if table and table.years[-1] >= data.years[0] else None


def _last_counts(data: CalibrationData, table: Table) -> tuple[int, Floats]:
    year = table.years[-1]
    return year, data.stocks(table)[year - data.years[0]]


def _blanks(counts: Floats) -> list[Phrase]:
    lacking = int(np.isnan(counts).sum())
    return [Phrase("remark.no_count", {"regions": lacking})] if lacking else []
