"""A SIMULATED country with known rates, for tests. None of its figures is an observation.

It shares no arithmetic with regiopop: people age a month at a time, and each month's events are a
twelfth of a yearly rate. Rates never change. Counts are expectations, unless a seed is given.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

CODES = ("01", "02", "03", "04", "05", "06", "07", "08")
NAMES = ("Álamo", "Brezo", "Cañada", "Dehesa", "Encina", "Fresno", "Genista", "Hayedo")
SEXES, AREAS = ("female", "male"), ("rural", "urban")
FIRST_YEAR, LAST_YEAR = 2005, 2020
#: What `write_country` can add to the boundaries and the population.
EXTRAS = ("vital", "national", "flows", "abroad", "factors", "rates", "places", "areas")

# Squares of one degree, in two rows of four.
LON, LAT = np.arange(8) % 4 + 0.5, np.arange(8) // 4 + 40.5
SIZE = np.array([2400, 900, 350, 150, 600, 1300, 250, 450]) * 1000.0
RURAL_SHARE = np.array([0.03, 0.10, 0.30, 0.50, 0.15, 0.06, 0.40, 0.20])
VILLAGES = 8  # in each region, beside one city and one town

TFR = np.array([1.3, 1.5, 1.7, 1.9, 1.4, 1.6, 1.8, 1.5])
MEAN_AGE = np.array([32.0, 31.0, 30.0, 29.5, 31.5, 30.5, 30.0, 31.0])
FRAILTY = np.array([0.9, 1.0, 1.1, 1.2, 0.95, 1.05, 1.15, 1.0])
MOBILITY = np.array([0.8, 1.0, 1.3, 1.5, 1.0, 0.9, 1.4, 1.1])
WAGE = np.array([30, 24, 21, 19, 26, 25, 20, 22]) * 1000.0
DISTANCE_DECAY = 1.5
GIRLS = 100 / 206
IMMIGRANTS = SIZE * 0.008 * np.array([1.3, 1.0, 0.6, 0.5, 0.9, 1.0, 0.6, 0.8])

_AGE = (np.arange(111 * 12) + 0.5) / 12


def _bell(age, centre, width):
    return np.exp(-0.5 * ((age - centre) / width) ** 2)


def death_rate(age):
    """By region, sex and exact age."""
    base = 0.0002 + 0.012 * np.exp(-4 * age) + 9e-6 * np.exp(0.105 * age)
    return FRAILTY[:, None, None] * np.array([0.8, 1.35])[:, None] * base


def fertility_rate(age):
    """By region and exact age."""
    curve = _bell(age, MEAN_AGE[:, None], 5.3) / (5.3 * np.sqrt(2 * np.pi))
    return TFR[:, None] * curve * ((age >= 15) & (age < 50))


def _mover_shape(age):
    return 0.25 + 0.6 * np.exp(-age / 7) + 1.6 * _bell(age, 27, 7)


def departure_rate(age):
    """To other regions, by region and exact age."""
    return MOBILITY[:, None] * 0.015 * _mover_shape(age)


def emigration_rate(age):
    return 0.005 * _mover_shape(age)


def urbanisation_rate(age):
    """From a region's rural zone to its urban one; nobody goes the other way."""
    return 0.02 * _bell(age, 24, 6)


def destination_shares():
    """By origin and destination: a gravity law on the starting sizes."""
    distance = np.hypot((LON[:, None] - LON) * np.cos(np.radians(41)), LAT[:, None] - LAT)
    np.fill_diagonal(distance, np.inf)
    pull = SIZE * distance**-DISTANCE_DECAY
    return pull / pull.sum(axis=1, keepdims=True)


def life_expectancy():
    """By region and sex."""
    hazard = death_rate(_AGE) / 12
    return np.exp(hazard / 2 - hazard.cumsum(axis=-1)).sum(axis=-1) / 12


@dataclass(frozen=True)
class History:
    """Arrays by year from FIRST_YEAR, region, area, sex and age (0 to 110), unless said."""

    population: np.ndarray
    exposure: np.ndarray
    deaths: np.ndarray
    departures: np.ndarray
    arrivals: np.ndarray
    immigrants: np.ndarray
    emigrants: np.ndarray
    births: np.ndarray  # by year, region and the mother's age


@cache
def history(last_year=LAST_YEAR):
    """Run the country to 1 January of `last_year`. A later one gives a projection's truth."""
    dying = death_rate(_AGE)[:, None] / 12
    areas = np.stack([RURAL_SHARE, 1 - RURAL_SHARE], axis=1)[..., None, None]
    people = np.exp(-dying.cumsum(axis=-1)) * (1 + 0.4 * _bell(_AGE, 38, 14))
    people = areas * SIZE[:, None, None, None] * people / people.sum(axis=(2, 3), keepdims=True)
    ages = _mover_shape(_AGE) * np.exp(-((_AGE / 60) ** 4))
    immigrants = areas * IMMIGRANTS[:, None, None, None] / 24 * np.stack([ages, ages]) / ages.sum()
    leaving, bearing = departure_rate(_AGE)[:, None, None] / 12, fertility_rate(_AGE) / 12
    emigrating, shares = emigration_rate(_AGE) / 12, destination_shares()

    def by_year_of_age(months):
        return months.reshape(*months.shape[:-1], -1, 12).sum(axis=-1)

    stocks, years = [by_year_of_age(people)], []
    for _ in range(FIRST_YEAR, last_year):
        months = []
        for _ in range(12):
            deaths, departures = people * -np.expm1(-dying), people * leaving
            arrivals = areas * np.einsum("oasx,od->dsx", departures, shares)[:, None]
            emigrants, births = people * emigrating, people[:, :, 0] * bearing[:, None]
            exposure = (people - deaths / 2) / 12
            months.append(
                (exposure, deaths, departures, arrivals, immigrants, emigrants, births.sum(axis=1))
            )
            people = people - deaths - departures - emigrants + arrivals + immigrants
            to_town = people[:, 0] * urbanisation_rate(_AGE) / 12
            people = np.roll(people + np.stack([-to_town, to_town], axis=1), 1, axis=-1)
            people[..., -1] += people[..., 0]
            people[..., 0] = births.sum(axis=-1)[..., None] * [GIRLS, 1 - GIRLS]
        years.append([by_year_of_age(sum(events)) for events in zip(*months, strict=True)])
        stocks.append(by_year_of_age(people))
    return History(np.array(stocks), *(np.array(events) for events in zip(*years, strict=True)))


def write_country(folder, *extras, years=None, step=5, open_age=85, seed=None):
    """Write a study of the simulated country with its tables, and return the study file.

    Parameters
    ----------
    extras
        Any of EXTRAS. ``vital``: births, and deaths by age. ``national``: mortality, fertility and
        exposure by single age. ``flows``: flows, movers and net internal migration. ``places``:
        municipalities. ``areas``: the population comes split into rural and urban.
    years
        Those with a population, all by default. Events cover the time between the first and last.
    step, open_age
        The age groups of regional tables.
    seed
        If given, events have Poisson noise and populations are whole numbers.
    """
    assert set(extras) <= set(EXTRAS)
    writer = _Writer(Path(folder), list(years or range(FIRST_YEAR, LAST_YEAR + 1)), seed)
    past, starts = history(), np.arange(0, open_age + 1, step)
    people = past.population if "areas" in extras else past.population.sum(axis=2)
    areas = {"area": AREAS} if "areas" in extras else {}
    writer.stocks("population", people, region=CODES, **areas, sex=SEXES, age=starts)
    for extra in extras:
        if extra != "areas":
            getattr(writer, extra)(past, starts)
    (writer.folder / "study.toml").write_text(writer.study, encoding="utf-8")
    return writer.folder / "study.toml"


class _Writer:
    def __init__(self, folder, years, seed):
        self.folder, self.years = folder, years
        self.random = None if seed is None else np.random.default_rng(seed)
        self.study = (
            'format = 1\nname = "Simulated country"\ncode = "XX"\n\n[boundaries]\n'
            'file = "regions.geojson"\ncredit = "Boundaries: simulated. Data: simulated"\n'
        )
        folder.mkdir(parents=True, exist_ok=True)
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) / 2
        features = [
            {
                "type": "Feature",
                "properties": {
                    "code": code,
                    "name": name,
                    "group": "N" if lat > 41 else "S",
                    "group_name": "North" if lat > 41 else "South",
                },
                "geometry": {
                    "type": "Polygon",
                    "coordinates": [np.add(corners, (lon, lat)).tolist()],
                },
            }
            for code, name, lon, lat in zip(CODES, NAMES, LON, LAT, strict=True)
        ]
        text = json.dumps({"type": "FeatureCollection", "features": features})
        (folder / "regions.geojson").write_text(text, encoding="utf-8")

    def table(self, quantity, values, years, series=None, **axes):
        if "age" in axes and isinstance(starts := axes["age"], np.ndarray):
            values = np.add.reduceat(values, starts, axis=-1)
            ends = [*starts[1:] - 1, None]
            axes["age"] = [
                f"{start}+" if end is None else f"{start}-{end}" if end > start else str(start)
                for start, end in zip(starts, ends, strict=True)
            ]
        index = pd.MultiIndex.from_product([years, *axes.values()], names=["year", *axes])
        rows = values[np.array(years) - FIRST_YEAR].ravel()
        file = f"{series or quantity}.csv"
        pd.Series(rows, index, name="value").to_csv(self.folder / file, float_format="%.9g")
        self.study += f'\n[[{quantity}]]\nfile = "{file}"\nsource = "Simulated"\n'
        self.study += f'series = "{series}"\n' if series else ""

    def stocks(self, quantity, values, **axes):
        self.table(quantity, values if self.random is None else values.round(), self.years, **axes)

    def yearly(self, quantity, values, **axes):
        self.table(quantity, values, range(self.years[0], self.years[-1]), **axes)

    def counted(self, values):
        return values if self.random is None else self.random.poisson(values)

    def vital(self, past, starts):
        births = past.births.sum(axis=-1)[..., None] * [GIRLS, 1 - GIRLS]
        self.yearly("births", self.counted(births), region=CODES, sex=SEXES)
        deaths = self.counted(past.deaths.sum(axis=2))
        self.yearly("deaths", deaths, region=CODES, sex=SEXES, age=starts)

    def national(self, past, _):
        def to_100(values):
            return np.add.reduceat(values.sum(axis=(1, 2)), np.arange(101), axis=-1)

        exposure, ages = to_100(past.exposure), range(101)
        self.yearly("mortality", self.counted(to_100(past.deaths)) / exposure, sex=SEXES, age=ages)
        self.yearly("exposure", exposure, sex=SEXES, age=ages)
        births = self.counted(past.births.sum(axis=1))[:, 15:50]
        self.yearly("fertility", births / exposure[:, 0, 15:50], age=range(15, 50))

    def flows(self, past, starts):
        flows = past.departures.sum(axis=(2, 3, 4))[..., None] * destination_shares()
        self.yearly("flows", self.counted(flows), origin=CODES, destination=CODES)
        movers = self.counted(past.departures.sum(axis=(1, 2)))
        self.yearly("movers", movers, sex=SEXES, age=np.arange(91))
        net = self.counted(past.arrivals.sum(axis=2)) - self.counted(past.departures.sum(axis=2))
        self.yearly("net_internal", net, region=CODES, sex=SEXES, age=starts)

    def abroad(self, past, starts):
        for quantity, values in (("immigration", past.immigrants), ("emigration", past.emigrants)):
            counts = self.counted(values.sum(axis=2))
            self.yearly(quantity, counts, region=CODES, sex=SEXES, age=starts)

    def factors(self, past, _):
        self.yearly("factors", np.tile(WAGE, (len(past.births), 1)), series="wage", region=CODES)

    def rates(self, past, _):
        years, ages = len(past.births), ["16-24", "25-54", "55-64", "65+"]
        active = np.tile([[0.35, 0.8, 0.55, 0.02], [0.4, 0.9, 0.7, 0.04]], (years, 1, 1))
        self.yearly("rates", active, series="labour_force", sex=SEXES, age=ages)
        self.yearly("rates", 0.9 * active, series="employment", sex=SEXES, age=ages)
        self.yearly("rates", np.full((years, 8), 0.4), series="households", region=CODES)

    def places(self, past, starts):
        """Give each place a fixed share of its zone, such that the default rule finds the zones."""
        village = np.arange(1, VILLAGES + 1) + 4.0
        share = np.array([0.8, 0.2, *village / village.sum()])
        area = np.array([1, 1] + [0] * VILLAGES)
        turn = np.linspace(0, 2 * np.pi, len(share), endpoint=False)
        reach = np.linspace(0.05, 0.42, len(share))
        codes = [f"{code}{number:03}" for code in CODES for number in range(1, len(share) + 1)]
        places = {
            "place": codes,
            "region": np.repeat(CODES, len(share)),
            "lat": (LAT[:, None] + reach * np.sin(turn)).ravel().round(4),
            "lon": (LON[:, None] + reach * np.cos(turn)).ravel().round(4),
            "km2": np.tile(np.where(area, 50, 1100), len(CODES)),
        }
        pd.DataFrame(places).to_csv(self.folder / "places.csv", index=False)
        self.study += '\n[places]\nfile = "places.csv"\nsource = "Simulated"\n'
        people = past.population[:, :, area] * share[:, None, None]
        people = people.reshape(len(people), len(codes), 2, -1)
        self.stocks("place_population", people.sum(axis=(2, 3)), place=codes)
        self.stocks("place_ages", people, place=codes, sex=SEXES, age=starts)
