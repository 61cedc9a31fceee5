"""People by region, sex and single age in every year up to the launch, on one definition."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from regiopop.arrays import Floats, Mask
from regiopop.calibration.breaks import find_breaks, rebased
from regiopop.calibration.data import TOLERANCE, CalibrationData
from regiopop.calibration.missing import (
    between_known,
    first_known,
    is_complete,
    is_known,
    linked,
    only_in,
    single_ages,
)
from regiopop.demography import standards
from regiopop.demography.ages import AGE, Groups, smooth
from regiopop.demography.balancing import fit_margins, ratio
from regiopop.demography.cohorts import aged, survivors
from regiopop.demography.life_table import cohort_rates, person_years
from regiopop.errors import InputError, listed
from regiopop.study.observations import Observations, Table
from regiopop.study.study_file import REGION_SEX_AGE
from regiopop.timeseries.process import bridged

#: An open group that starts earlier holds too many people to give it a standard shape.
_LEAST_NARROW_OPEN_AGE = 80
#: Life tables to choose among, in years of usual improvement behind the standard one.
_YEARS_BEHIND = np.linspace(-20, 120, 15)


@dataclass(frozen=True, eq=False)
class PastPopulation:
    """The population on each 1 January. What was not observed is filled in, and marked.

    Attributes
    ----------
    by_age
        (year, region, sex, age)
    is_counted
        (year, region): whether the total was observed.
    has_ages
        (year, region): whether the year lies between two counts by age, or on one.
    is_break
        (year of events,): whether the counts changed their basis. Earlier ones are rebased.
    is_split
        Whether the single ages are estimates from age groups, even for the country.
    """

    by_age: Floats
    is_counted: Mask
    has_ages: Mask
    is_break: Mask
    is_split: bool

    @property
    def totals(self) -> Floats:
        """(year, region)."""
        return np.asarray(self.by_age.sum(axis=(2, 3)))

    @property
    def exposure(self) -> Floats:
        """Person-years, as (year of events, region, sex, age)."""
        return (self.by_age[:-1] + self.by_age[1:]) / 2

    @property
    def is_spanned(self) -> Mask:
        """(year of events, region): whether the year lies between two counts."""
        return between_known(self.is_counted)[:-1] & between_known(self.is_counted)[1:]

    def where_exposed(self, events: Floats) -> Floats:
        """Blank (year, region, ...) events that lie over a year before a region's first count."""
        is_near = self.is_spanned | np.roll(self.is_spanned, -1, axis=0)
        is_near[-1] = True
        return only_in(is_near, events)


def launch_years(observations: Observations) -> dict[int, Table]:
    """Find the years with every region's population by sex and age, and each one's best table."""
    order = [observations.launch_series, observations.history_series]
    order += observations.series("population")
    found: dict[int, Table] = {}
    for series in dict.fromkeys(order):
        for table in observations.tables("population", *REGION_SEX_AGE, series=series):
            regions = table.frame.groupby("year")["region"].nunique()
            for year in regions.index[regions == len(observations.territory.regions)]:
                found.setdefault(int(year), table)
    return dict(sorted(found.items()))


def estimate_population(data: CalibrationData) -> PastPopulation:
    """Join the launch series and the history into one yearly series of single ages."""
    observations = data.observations
    table = launch_years(observations)[data.launch]
    series = list(dict.fromkeys([table.series, observations.history_series]))
    national = _national_ages(data, table.series)
    template = np.where(np.isnan(national), _rough_ages(data, table), national)
    launch = _launch_population(data, table, national[-1], template[-1])
    counted = _totals(data, series, launch)
    totals = _filled_totals(counted)

    sources = [
        t for s in series for t in observations.tables("population", *REGION_SEX_AGE, series=s)
    ]
    by_age = first_known(
        (single_ages(data.groups(source), template[:, None]) for source in sources),
        (len(totals), *launch.shape),
    )
    by_age[-1] = launch
    by_age *= ratio(totals, by_age.sum(axis=(2, 3)), np.nan)[..., None, None]
    has_ages = between_known(np.isfinite(by_age[..., 0, 0]))
    births = observations.table("births", "region")
    born = data.events(births) if births else np.full(totals[1:].shape, np.nan)
    for region in range(len(launch)):
        _fill_ages(by_age[:, region], born[:, region])
    # The launch series' own ages free the history of its quirks, such as infants registered late.
    by_age *= np.nan_to_num(ratio(national, by_age.sum(axis=1), 1), nan=1)[:, None]
    by_age *= (totals / by_age.sum(axis=(2, 3)))[..., None, None]
    by_age[-1] = launch

    is_break = find_breaks(data, counted)
    by_age = rebased(by_age, is_break, between_known(is_known(counted))[:-1] & ~is_break)
    is_split = not is_known(national)[:-1].any() and not any(
        _is_single(data.groups(s)).any() for s in sources
    )
    people = PastPopulation(by_age, np.isfinite(counted), has_ages, is_break, is_split)
    _note_history(data, people, sources)
    return people


def _national_ages(data: CalibrationData, series: str) -> Floats:
    """Give the series' (year, sex, age) where it has a national table finer than age groups."""
    stationary = person_years(standards.death_rates())
    found = []
    for table in data.observations.tables("population", "sex", "age", series=series):
        groups = data.groups(table)
        is_single = _is_single(groups)
        found.append(np.full(groups.values.shape, np.nan))
        if is_single.any():
            found[-1][is_single] = groups[is_single].split(stationary)
    return first_known(found, (len(data.years), *stationary.shape))


def _is_single(groups: Groups) -> Mask:
    """Mark the years that are counted in single ages, up to 60."""
    is_single = (groups.first == groups.last)[..., :60].reshape(len(groups.values), -1).all(axis=1)
    return np.asarray(is_single & is_known(groups.values))


def _rough_ages(data: CalibrationData, counts: Table) -> Floats:
    """Give a smooth (year, sex, age) to split groups by: above all, it shapes the open group."""
    stationary = person_years(standards.death_rates())
    ages = np.broadcast_to(stationary, (len(data.years), *stationary.shape))
    if table := data.table("exposure", "sex", "age"):
        lived = single_ages(data.groups(table), ages)
        return ages * np.nan_to_num(bridged(smooth(lived / stationary, 1.5)), nan=1)
    groups = data.groups(counts)
    open_age = int(groups.first[-1, ..., -1].min())
    if open_age >= _LEAST_NARROW_OPEN_AGE:
        return ages
    data.note("oldest_ages.model_table", counts, fallback=True, age=open_age)
    earlier = np.flatnonzero(is_complete(groups.values[:-1]).all(axis=1))
    if not earlier.size:
        return ages
    gap = int(min(len(ages) - 1 - earlier, key=lambda years: abs(years - 10)))
    return np.broadcast_to(_stable_ages(groups[-1 - gap], groups[-1], gap, open_age), ages.shape)


def _stable_ages(before: Groups, after: Groups, gap: int, open_age: int) -> Floats:
    """Give a stable population's (sex, age), ``L(x) exp(-r x)``, from counts `gap` years apart.

    ``r`` is the open group's growth. The life table is the one that carries the first count into
    the second's open group.
    """
    start, end = (each.evenly()[..., open_age:].sum() + 1 for each in (before, after))
    growth = np.clip(np.log(end / start) / gap, -0.04, 0.04)

    def shape_and_survivors(shift: float) -> tuple[Floats, float]:
        rates = np.minimum(standards.death_rates() * np.exp(shift * standards.improvement()), 1)
        shape = person_years(rates) * np.exp(-growth * AGE)
        people, death_rates = before.split(shape).sum(axis=0), cohort_rates(rates)
        for _ in range(gap):
            people = survivors(aged(people), death_rates)
        return shape, float(people[:, open_age:].sum())

    surviving = np.array([shape_and_survivors(shift)[1] for shift in _YEARS_BEHIND])
    return shape_and_survivors(float(np.interp(-end, -surviving, _YEARS_BEHIND)))[0]


def _launch_population(
    data: CalibrationData, table: Table, national: Floats, template: Floats
) -> Floats:
    """Split the regions' age groups so that they also sum to the nation's single ages."""
    groups = data.groups(table)[-1]
    if (empty := groups.evenly().sum(axis=(1, 2)) == 0).any():
        raise InputError(
            f"Nobody lives in {listed(data.codes[empty])} in {data.launch}. Leave such "
            "regions out of the study's boundaries, or merge each with a neighbour."
        )
    if (width := int((groups.last - groups.first + 1)[groups.last < AGE[-1]].max(initial=0))) > 10:
        data.note("wide_ages.split", table, fallback=True, width=width)
    is_single = bool((groups.first == groups.last).all())
    if is_single or np.isnan(national).any():
        data.note("launch.published" if is_single else "launch.split", table)
        return groups.split(template)
    single = data.observations.table("population", "sex", "age", series=table.series)
    data.note("launch.fitted", table, single)
    return fit_margins(
        groups.split(national),
        lambda people: people * ratio(national, people.sum(axis=0), 1),
        groups.scaled,
        what="the regions' age groups to the country's single ages",
        tolerance=TOLERANCE,
    )


def _totals(data: CalibrationData, series: list[str], launch: Floats) -> Floats:
    tables = [data.observations.totals(name).reindex(data.years) for name in series]
    logs = [np.log(table.where(table > 0).to_numpy(float)) for table in tables]
    logs[0][-1] = np.log(launch.sum(axis=(1, 2)))
    totals = np.exp(linked(logs))
    if is_known(totals).sum() < 2:
        raise InputError(
            f"A launch in {data.launch} needs the regions' population at an earlier date too, "
            f"within {data.settings.history_years} years. Add one, or choose a later launch."
        )
    return totals


def _filled_totals(counted: Floats) -> Floats:
    """Grow evenly between counts. Before its first count, a region grows as the others did."""
    logs = bridged(np.log(counted))
    is_inside = between_known(np.isfinite(counted))
    for year in reversed(range(len(logs) - 1)):
        known = is_inside[year]
        if known.any():
            growth = np.log(np.exp(logs[year + 1, known]).sum() / np.exp(logs[year, known]).sum())
            logs[year, ~known] = logs[year + 1, ~known] - growth
        else:
            logs[year] = logs[year + 1]
    return np.exp(logs)


def _fill_ages(people: Floats, births: Floats) -> None:
    """Fill one region's missing years of (year, sex, age), in place, along its cohorts.

    Each cohort is carried forward by a standard life table, and what that misses the next count by
    is spread evenly over the years between. Years before the first count have its ages.
    """
    rates = cohort_rates(standards.death_rates())
    counts = np.flatnonzero(np.isfinite(people[:, 0, 0]))
    people[: counts[0]] = people[counts[0]]
    for start, end in pairwise(counts):
        carried = [people[start]]
        for year in range(start, end):
            newborn = np.nan_to_num(births[year] / 2, nan=0) or 1.0
            carried.append(survivors(aged(carried[-1], newborn), rates))
        miss = (people[end] + 0.01) / (carried[-1] + 0.01)
        children = slice(end - start, end - start + 5)
        gain = (people[end, :, children].sum() + 1) / (carried[-1][:, children].sum() + 1)
        gain **= 1 / (end - start)
        for step in range(1, end - start):
            left = end - start - step
            age = np.minimum(AGE + left, AGE[-1])
            lived = np.minimum(step, AGE + 0.5)
            part = lived / (lived + left)
            # With no births to start from, the young are carried back from the next count, less
            # the migrants that the children just above them gained.
            is_unborn = np.pad(~(births[start : start + step][::-1] > 0), (0, len(AGE) - step))
            people[start + step] = carried[step] * np.where(
                is_unborn, miss[:, age] / gain**left, miss[:, age] ** part
            )


def _note_history(data: CalibrationData, people: PastPopulation, sources: list[Table]) -> None:
    counted = np.asarray(people.is_counted.any(axis=1))
    data.note("past.counts", *sources, years=data.span(counted))
    lengths = people.is_spanned.sum(axis=0)
    if (short := lengths < lengths.max()).any():
        names = listed(data.observations.territory.regions["name"][short], most=20)
        since = int(data.years[people.is_counted.argmax(axis=0)[short].max()])
        data.note("short_histories.regions", *sources, fallback=True, regions=names, year=since)
