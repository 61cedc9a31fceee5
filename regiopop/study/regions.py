"""Reading a study's municipalities, and finding them and its regions in a table's labels."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from regiopop.errors import InputError, listed, unknown
from regiopop.geography.boundaries import read_boundaries
from regiopop.geography.distance import check_coordinates
from regiopop.geography.names import Level, describe_unmatched, match_regions, require_regions
from regiopop.geography.territory import Territory
from regiopop.io import headings
from regiopop.io.columns import Columns
from regiopop.io.labels import names_total, plain, split_code
from regiopop.study.findings import Findings
from regiopop.study.study_file import FileEntry

MOST_MUNICIPALITIES = 100_000
# Simplified outlines may leave a coastal town a little outside its region.
_NEAR_DEGREES = 0.2
# Official lists have a few slips, which are borne. More than this share is a misread.
_MOST_FAULTY = 0.01
_MUNICIPAL_COLUMNS = {
    "place": (*headings.MUNICIPALITY, "code"),
    "region": headings.REGION,
    "lat": headings.LATITUDE,
    "lon": headings.LONGITUDE,
    "km2": ("km2", "area_km2", "surface_km2", "superficie_km2"),
}
# Eurostat's "not regionalised" (HUX, HUXXX) and "extra-regio" (ESZ, ESZZZ).
_NO_REGION = re.compile(r"[A-Z]{2}(X{1,3}|Z{1,3})(:|$)|(?i:not regionali[sz]ed|extra-regio)")
_EUROSTAT_SUM = re.compile(r"EEA\d\d\w*|[A-Z]{2}_TOT")
COUNTRY = "(country)"


def read_municipalities(
    table: Columns, entry: FileEntry, territory: Territory, findings: Findings
) -> pd.DataFrame:
    """Read ``[places]``: by code, each municipality's ``region``, ``lat``, ``lon`` and ``km2``.

    Its ``name`` may be empty. Those of regions that were left out come last.
    """
    if len(table) > MOST_MUNICIPALITIES:
        raise InputError(
            f"{table.file} has {len(table):,} places, and the limit is {MOST_MUNICIPALITIES:,}."
        )
    keys = [*_MUNICIPAL_COLUMNS, "name"]
    if wrong := [name for name in entry.columns if name not in keys]:
        raise InputError(f"{table.file}: {unknown('key in columns', wrong[0], keys)}")
    found: dict[str, str] = {}
    for name, usual in _MUNICIPAL_COLUMNS.items():
        free = [each for each in usual if table.find(each) not in found.values()]
        choices = [entry.columns[name]] if name in entry.columns else [name, *free]
        found[name] = table.require(*dict.fromkeys(choices))
    codes = table.text(found["place"]).map(lambda label: split_code(label)[0] or label)
    if wrong := list(codes.index[codes.duplicated(keep=False) | (codes == "")]):
        raise InputError(f"{table.file}, rows {listed(wrong)}: give each place a code of its own.")
    places = pd.DataFrame({name: table.numbers(found[name]) for name in ("lat", "lon", "km2")})
    places["km2"] = places["km2"].where(places["km2"] > 0)
    heading = table.require(entry.columns["name"]) if "name" in entry.columns else None
    labelled = table.text(found["place"]).map(lambda label: split_code(label)[1])
    heading = heading or table.find(*headings.NAME)
    places["name"] = table.text(heading) if heading else labelled
    regions, every = territory.regions, pd.concat([territory.regions, territory.left_out])
    places.insert(0, "region", require_regions(table.text(found["region"]), every, table.file))
    places = places.astype({"region": str}).set_axis(pd.Index(codes, name="place")).sort_index()
    is_kept = places["region"].isin(regions.index)
    places, left_out = places[is_kept], places[~is_kept]
    try:
        strays = _find_strays(places, regions)
    except InputError as error:
        raise InputError(f"{table.file}: {error}") from None
    for place in strays:
        _mend_stray(places, place, regions, findings)
    return pd.concat([places, left_out])


def read_place_shapes(file: Path, known: pd.Index) -> gpd.GeoSeries:
    """Read municipalities' shapes, by code. Those of anything else are passed over."""
    shapes = read_boundaries(file)
    table = Columns(file, pd.DataFrame(shapes.drop(columns=shapes.geometry.name)))
    codes = _known_codes(table, table.require(*_MUNICIPAL_COLUMNS["place"]), known)
    kept = shapes.geometry[codes.notna()].set_axis(codes.dropna())
    is_parted = kept.index.duplicated(keep=False)
    joined = kept[is_parted].groupby(level=0).agg(shapely.union_all)
    return gpd.GeoSeries(pd.concat([kept[~is_parted], joined]), crs=shapes.crs)


def read_place_groupings(table: Columns, columns: list[str], known: pd.Index) -> pd.DataFrame:
    """Read, by the code in the first column, each municipality's group in each of `columns`."""
    codes = _known_codes(table, table.names[0], known)
    if len(again := codes.dropna()[codes.dropna().duplicated()]):
        raise InputError(f"{table.file}, rows {listed(again.index)}: list each place once.")
    groups = {name: table.text(table.require(name)) for name in columns or table.names[1:]}
    return pd.DataFrame(groups)[codes.notna()].set_axis(codes.dropna())


def _known_codes(table: Columns, column: str, known: pd.Index) -> pd.Series:
    labels = table.text(column)
    by_number = {code.lstrip("0"): code for code in known.tolist()}
    codes = labels.map(lambda label: by_number.get((split_code(label)[0] or label).lstrip("0")))
    if codes.isna().all():
        raise InputError(
            f"{table.file}: the column {column!r} has no code of [places]: it has "
            f"{listed(labels, 3)}. Put the municipalities' codes there."
        )
    return codes


def _find_strays(places: pd.DataFrame, regions: gpd.GeoDataFrame) -> pd.Index:
    """List the few municipalities that lie outside their region, and refuse worse faults."""
    check_coordinates(places["lat"], places["lon"], list(places.index))
    # A few new municipalities may not have been measured yet.
    if (unmeasured := places["km2"].isna()).mean() > _MOST_FAULTY:
        raise InputError(f"no surface for {listed(places.index[unmeasured])}. Give each its km2.")
    ratio = places["km2"].sum() / regions["area_km2"].sum()
    if ratio > 3:
        raise InputError(f"the places cover {ratio:,.0f} times the country. Give surfaces in km2.")
    box = regions.bounds.loc[places["region"]].to_numpy()
    point = places[["lon", "lat"]]
    is_out = (point < box[:, :2] - _NEAR_DEGREES) | (point > box[:, 2:] + _NEAR_DEGREES)
    if len(strays := places.index[is_out.any(axis=1)]) > _MOST_FAULTY * len(places):
        raise InputError(
            f"places {listed(strays)} lie far outside their regions. Check their regions, and "
            "that lat and lon are not swapped."
        )
    return strays


def _mend_stray(
    places: pd.DataFrame, place: str, regions: gpd.GeoDataFrame, findings: Findings
) -> None:
    """Trust a municipality's position where its code agrees with it, and otherwise its region."""
    given, lat, lon = places.loc[place, ["region", "lat", "lon"]]
    around = regions.index[regions.contains(shapely.Point(lon, lat))]
    if len(around) and place.startswith(around[0]):
        places.loc[place, "region"] = around[0]
        findings.note(
            f"{place} is listed in region {given}, but counts in {around[0]}, where it lies."
        )
    else:
        places.loc[place, ["lat", "lon"]] = regions.loc[given, ["lat", "lon"]].to_numpy(float)
        findings.note(f"{place} lies far outside its region, whose centre is used instead.")


@dataclass(frozen=True, eq=False)
class Gazetteer:
    """The names of a study's country, regions and municipalities."""

    country_names: frozenset[str]
    regions: pd.DataFrame
    places: pd.DataFrame | None = None
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)

    @cached_property
    def every(self) -> pd.DataFrame:
        """The regions, and those that were left out."""
        return pd.concat([self.regions, self.left_out])

    def locate(
        self, last_years: pd.Series, level: Level, findings: Findings, *, skip_others: bool
    ) -> dict[str, str]:
        """Map labels to a code or to `COUNTRY`. Those left out are absent.

        `last_years` gives, by label, the last year with a figure that is not zero.
        """
        if len(self.left_out):
            whole = Gazetteer(self.country_names, self.every)
            found: dict[str, str]
            found = whole.locate(last_years, level, findings, skip_others=skip_others)
            ours = set(self.regions.index if level == "region" else self.regions["group"])
            dropped = [label for label, code in found.items() if code not in {*ours, COUNTRY}]
            # The table's total is ours only if nobody was left out.
            ours |= {COUNTRY} if last_years[dropped].isna().all() else set()
            return {label: code for label, code in found.items() if code in ours}
        labels = list(last_years.index)
        # A region may bear its country's name, but a looser likeness (ES, ES-A) does not count.
        own = {plain(text) for text in (*self.regions.index, *self.regions["name"])}
        local = [label for label in labels if plain(label) in own or not self.is_country(label)]
        codes = match_regions(local, self.regions, level=level, source=findings.subject)
        found = codes.set_axis(local).dropna().to_dict()
        others = [label for label in labels if label not in found]
        if skip_others or not others:  # with others skipped, the table's total is not ours
            return found
        if level == "region":
            groups = match_regions(others, self.regions, level="group").set_axis(others)
            others = [label for label in others if pd.isna(groups[label]) or self.is_country(label)]
        found |= {label: COUNTRY for label in others if self.is_country(label)}
        strays = last_years[[label for label in others if label not in found]].dropna()
        strays = strays[[not self._is_other_unit(label, found) for label in strays.index]]
        if nowhere := [label for label in strays.index if _NO_REGION.match(label)]:
            findings.note(f"left out {listed(nowhere)}, which are in no region, and the total too.")
            found = {label: code for label, code in found.items() if code != COUNTRY}
            strays = strays.drop(nowhere)
        is_coded = [any(map(str.isdigit, label)) for label in strays.index]
        former = strays.index[(strays < last_years.max()) & pd.Series(is_coded, strays.index, bool)]
        if len(former):
            findings.note(
                f"left out {listed(former)}, which the boundaries lack and whose figures end in "
                f"{strays[former].max():.0f}."
            )
        if wrong := list(strays.index.difference(former)):
            cure = (
                "Mend the label or the boundaries, rename it with labels, or set "
                "skip_other_regions = true to leave such rows out."
                if set(found.values()) - {COUNTRY}
                else f"Theirs are called {listed(self.regions['name'], 3)}: if another of "
                "their columns holds these labels, set code or name in [boundaries]."
            )
            unmatched = describe_unmatched(wrong, self.regions, level=level)
            findings.problem(f"the boundaries have no {level} {unmatched}. {cure}")
        return found

    def is_country(self, label: str) -> bool:
        """Tell whether a label stands for the whole country."""
        spellings = {plain(label), *(plain(part) for part in split_code(label) if part)}
        return names_total(label) or bool(spellings & self.country_names)

    def municipality_codes(self, labels: list[str]) -> dict[str, str]:
        """Map labels to municipalities' codes, former ones too. Larger units are absent."""
        known = self._region_of
        by_number = {code.lstrip("0"): code for code in known}
        widths = {len(code) for code in known}
        codes = {
            label: label if label in known else split_code(label)[0] or label for label in labels
        }
        found = {
            label: by_number[code.lstrip("0")]
            for label, code in codes.items()
            if code.lstrip("0") in by_number
        }
        others = [label for label in labels if label not in found and not self.is_country(label)]
        for label, region in zip(others, match_regions(others, self.every), strict=True):
            if not isinstance(region, str):
                is_padded = len(widths) == 1 and codes[label].isdigit()
                found[label] = codes[label].zfill(max(widths) if is_padded else 0)
        return found

    def municipality_regions(self, codes: list[str]) -> dict[str, str]:
        """Map municipalities to regions: a former one by its code, if codes tell regions."""
        known = dict(self._region_of)
        if all(place.startswith(region) for place, region in known.items()):
            regions = {*self.regions.index, *self.left_out.index}
            for code in set(codes) - set(known):
                if starts := [code[:end] for end in range(len(code)) if code[:end] in regions]:
                    known[code] = starts[-1]
        return known

    @cached_property
    def _region_of(self) -> dict[str, str]:
        """The region of each municipality."""
        if self.places is None:
            return {}
        return dict(zip(self.places.index.tolist(), self.places["region"].tolist(), strict=True))

    def _is_other_unit(self, label: str, found: dict[str, str]) -> bool:
        """Tell NUTS-like codes of larger units, smaller ones and other countries."""
        code = split_code(label)[0] or label
        ours = [split_code(each)[0] or each for each, to in found.items() if to != COUNTRY]
        stems = {each[:2] for each in ours}
        stem = stems.pop() if len(stems) == 1 else ""
        if not (len(stem) == 2 and stem.isalpha() and stem.isupper() and code.isupper()):
            return False
        is_abroad = not code.startswith(stem) or bool(_EUROSTAT_SUM.fullmatch(code))
        return is_abroad or any(each.startswith(code) or code.startswith(each) for each in ours)
