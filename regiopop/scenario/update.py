"""Totals that were observed after the launch, which every path of a projection passes through."""

import math
import warnings
from pathlib import Path

import numpy as np

from regiopop.errors import InputError
from regiopop.geography.places import find_place, find_place_in, place_name, regions_in
from regiopop.model.model import Model
from regiopop.model.notes import Note
from regiopop.scenario.keys import Update
from regiopop.scenario.totals import Blocks, blocks_by_year, counted_once, read_totals

#: A total further than this from the launch's, at once and for each year since, is a mistake.
_MOST_CHANGE = (0.1, 0.03)
#: Two counts of one day that differ by more than this share are of different series.
_SAME_SERIES = 0.005
_NAMED_PLACES = 3


def with_totals(update: Update, model: Model) -> Update:
    """Put a file's totals in its place, so that a result keeps them, and check them."""
    source = update.source
    if update.file:
        totals, source = _read(update.file, model), source or Path(update.file).name
    elif update.population:
        totals = {}
        # A stored result has these labels, and matching names is slow.
        labels = {f"region:{code}" for code in model.territory.regions.index}
        for name, by_year in update.population.items():
            place = (
                name
                if name in labels
                else find_place_in("update.population", model.territory, name)
            )
            if totals.setdefault(place, by_year) is not by_year:
                raise InputError(f"update.population names {name} twice. Keep one.")
    else:
        return update
    where, later = update.file or "update.population", {}
    for place, by_year in totals.items():
        _check_size(where, place, by_year, model)
        if since := {year: people for year, people in by_year.items() if year > model.launch}:
            later[place] = since
    if not later:
        raise InputError(
            f"{where} has no total for a 1 January after the launch in {model.launch}. Add one."
        )
    return Update(population=later, source=source)


def observed_blocks(update: Update, model: Model) -> list[Blocks]:
    """Give the totals to be met at the end of each year, from those of `with_totals`."""
    if not update.population:
        return []
    totals = {
        place: {year: np.array([people]) for year, people in by_year.items()}
        for place, by_year in update.population.items()
    }
    at_launch = model.population.sum(axis=(1, 2, 3))[:, None]
    return blocks_by_year(totals, at_launch, model, update.source or "update.population")


def update_notes(update: Update, model: Model) -> tuple[Note, ...]:
    """Say what a projection was updated with: a note for the country, and one for its parts."""
    parts, source, notes = dict(update.population), update.source or "", []
    if country := parts.pop(find_place(model.territory), None):
        year, people = max(country.items())
        notes.append(Note("update.country", {"year": year, "people": people}, source))
    for year in sorted({max(by_year) for by_year in parts.values()}):
        names = [place_name(model.territory, each) for each in parts if max(parts[each]) == year]
        more = f"\N{HORIZONTAL ELLIPSIS} ({len(names)})" * (len(names) > _NAMED_PLACES)
        places = ", ".join(names[:_NAMED_PLACES]) + more
        notes.append(Note("update.places", {"year": year, "places": places}, source))
    return tuple(notes)


def _read(file: str, model: Model) -> dict[str, dict[int, float]]:
    rows = read_totals(file, model.territory, by_sex_and_age=False).dropna(subset="people")
    rows = rows[rows["year"] >= model.launch]
    january = counted_once(rows[rows["month"] <= 1], ["place", "year"], file)
    last = january["year"].max()
    if last > model.launch and (rows["month"][rows["year"] >= last] > 1).any():
        warnings.warn(
            f"{file}: only totals for 1 January are used, so the update ends on 1 January {last}.",
            stacklevel=1,
        )
    return {
        str(place): dict(zip(own["year"].tolist(), own["people"].tolist(), strict=True))
        for place, own in january.sort_values("year", kind="stable").groupby("place", sort=False)
    }


def _check_size(where: str, place: str, by_year: dict[int, float], model: Model) -> None:
    name = place_name(model.territory, place)
    at_launch = model.population[regions_in(model.territory, place)].sum()
    for year, people in by_year.items():
        said = f"{where} gives {name} {people:,.0f} people in {year}, against {at_launch:,.0f}"
        most = math.exp(_MOST_CHANGE[0] + _MOST_CHANGE[1] * abs(year - model.launch))
        if not at_launch / most <= people <= at_launch * most:
            raise InputError(
                f"{said} at launch. Give everyone, in people and not in thousands, and name each "
                "row's region or group in a column of its own."
            )
        if year == model.launch and abs(people / at_launch - 1) > _SAME_SERIES:
            warnings.warn(
                f"{said} in the Model. If it is another series, that gap will count as migration.",
                stacklevel=1,
            )
