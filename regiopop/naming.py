"""Finding a place of a result by name or code, be it a region, a municipality or a group."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

import xarray as xr

from regiopop.errors import InputError, several, unknown
from regiopop.geography.municipal_names import Directory, short_spellings, spellings
from regiopop.geography.names import LEVELS
from regiopop.geography.places import (
    UnknownPlaceError,
    ambiguous,
    find_place,
    groups_named,
    place_name,
)
from regiopop.i18n.language import format_number, natural_name, translate
from regiopop.io.labels import plain
from regiopop.model.model import Model
from regiopop.municipalities.outcome import LEVEL, MunicipalOutcome
from regiopop.municipalities.projecting import SIZE, SIZES
from regiopop.outcome import Outcome, check_indicator

ASK_FOR_THEM = "For municipalities and their groups, project with --municipalities."


def find_any_place(outcome: Outcome, name: object = None, *, quietly: bool = False) -> str:
    """Do as `find_place` does, for municipalities and their groups too.

    A name that is also a region's means the region. A warning says so, unless `quietly`, which is
    for a figure that could hardly be of a capital. Any other that fits several places is refused.
    """
    text, own = str(name).strip(), outcome.municipalities
    prefix, _, rest = text.partition(":")
    if name is None or (rest and prefix.lower() in ("country", *LEVELS)):
        return find_place(outcome.territory, name)
    if municipal(outcome, text):
        return text
    label = rest if rest and prefix.lower() == LEVEL else text
    directory = outcome.directory
    choices = {f"{LEVEL}:{c}": f"{c} for {directory.describe(c)}" for c in directory.find(label)}
    # The codes of a user's groups may be anything, and never hide those of the official places.
    if own and not (choices and label.isdigit()):
        choices |= {place: repr(place) for place in groups_named(text, own.groupings)}
    if not choices:
        return _wider_place(outcome, name, directory.hint(label))
    # A town's name may be one that its region also answers to. It is then the town's.
    wider = None
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        wider = find_place(outcome.territory, name)
    if wider and label.isdigit():
        return wider
    if wider and plain(label) in _spellings_of(outcome, wider):
        if not quietly:
            warnings.warn(_taken_for(outcome, text, wider, choices), stacklevel=3)
        return wider
    if len(choices) > 1:
        raise ambiguous(text, choices.values())
    return next(iter(choices))


def _taken_for(outcome: Outcome, text: str, wider: str, others: Iterable[str]) -> str:
    """Say which of the places of one name is meant, and how to name the `others`."""
    territory = outcome.territory
    labels = {"region": territory.regions_label, "group": territory.groups_label}
    kind = labels.get(wider.partition(":")[0])
    cures = (
        f"For the municipality {outcome.directory.describe(code)}, write {code}."
        if level == LEVEL
        else f"For the group of municipalities, write '{level}:{code}'."
        for level, _, code in (place.partition(":") for place in others)
    )
    whole = place_name(territory, wider) + (f", one of the {kind.lower()}" if kind else "")
    return f"{text!r} is taken to mean the whole of {whole}. {' '.join(cures)}"


@contextmanager
def regions_only(source: Model | Outcome) -> Iterator[None]:
    """Where a name that fits no region or group is a municipality's, say so."""
    try:
        yield
    except UnknownPlaceError as error:
        if not (own := source.municipalities):
            raise
        territory = source.territory
        table = (own if isinstance(own, MunicipalOutcome) else own.unpack()).table
        codes = Directory(table, territory.regions).find(error.name.removeprefix(f"{LEVEL}:"))
        if not codes:
            raise
        holders = " and one in ".join(
            f"the {area} zone of " * (area != "all") + place_name(territory, f"region:{region}")
            for region, area in table.loc[codes, ["region", "area"]].to_numpy()
        )
        raise InputError(
            f"{error.where}{error.name!r} is a municipality in {holders}, and only "
            f"{territory.regions_label.lower()} and their groups are taken here. Name the one that "
            "holds it, with its area if you can give one. For a municipality's own figures, "
            "project with --municipalities, and then name it in report, chance or map."
        ) from None


def _wider_place(outcome: Outcome, name: object, hint: str) -> str:
    try:
        return find_place(outcome.territory, name)
    except UnknownPlaceError as error:
        if outcome.municipalities:
            raise InputError(f"{error} Nor has it such a municipality{hint}.") from None
        if any(note.id.startswith("municipal_ages.") for note in outcome.notes):
            raise InputError(f"{error} {ASK_FOR_THEM}") from None
        raise


def _spellings_of(outcome: Outcome, place: str) -> set[str]:
    name = outcome.indicators["name"].sel(place=place).item()
    return spellings(name) | short_spellings(name)


def municipal(outcome: Outcome, place: object) -> MunicipalOutcome | None:
    """Give the municipalities' outcome, if `place` is one of them or a group of them."""
    own = outcome.municipalities
    return own if own and isinstance(place, str) and place in own.places.index else None


def require_municipalities(outcome: Outcome) -> MunicipalOutcome:
    """Give the municipalities' outcome, or say how to get one."""
    if outcome.municipalities is None:
        raise InputError(f"The result {outcome.name!r} has regions alone. {ASK_FOR_THEM}")
    return outcome.municipalities


def any_place_name(outcome: Outcome, place: str, lang: str = "en") -> str:
    """Name the place that `find_any_place` found. A municipality has its region in brackets."""
    if (own := municipal(outcome, place)) is None:
        return place_name(outcome.territory, place, lang)
    level, code, name = own.places.loc[place, ["level", "code", "name"]]
    return outcome.directory.describe(code) if level == LEVEL else group_label(level, name, lang)


def group_label(level: str, name: str, lang: str) -> str:
    """Name a group of municipalities. A class of size is put in words."""
    if level != SIZE or name not in SIZES:
        return natural_name(name)
    low, _, high = name.rstrip("+").partition("-")
    low, high = (format_number(int(each or 0), 0, lang) for each in (low, high))
    if name.endswith("+"):
        return translate("Municipalities of {low} people or more", lang, low=low)
    return translate("Municipalities of {low} to {high} people", lang, low=low, high=high)


def indicators_of(outcome: Outcome, place: str, names: list[str], area: str) -> xr.DataArray:
    """Give (indicator, year, statistic) for any place, or say what that place lacks."""
    if (own := municipal(outcome, place)) is None:
        names = [check_indicator(outcome, name) for name in names]
        return outcome.indicators.sel(indicator=names, place=place, area=area)
    check_whole(outcome, place, area)
    for name in names:
        if not isinstance(name, str) or name not in own.catalogue:
            raise unknown("indicator for municipalities:", name, own.catalogue)
    return own.indicators([place], names).isel(place=0)


def check_whole(outcome: Outcome, place: str, area: str) -> None:
    """Refuse the rural or urban part of a municipality, or of a group of them."""
    if area != "all":
        raise InputError(
            f"{any_place_name(outcome, place)} has no figures by area, since a municipality is "
            "wholly rural or wholly urban: use area 'all'."
        )


def labelled(outcome: Outcome, region: object, *, quietly: bool = False) -> list[str]:
    """Label one or more places, as `find_any_place` does."""
    return [find_any_place(outcome, each, quietly=quietly) for each in several(region, "region")]
