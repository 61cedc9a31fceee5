"""Matching labels to regions, by code or by name, and trying a column as their key."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import SequenceMatcher, get_close_matches
from functools import cached_property
from typing import Literal

import pandas as pd

from regiopop.errors import InputError, listed
from regiopop.io.columns import Columns
from regiopop.io.labels import cell_text, distinct, plain, remembered, split_code, spread
from regiopop.io.numbers import is_number

Level = Literal["region", "group"]
LEVELS: tuple[Level, ...] = ("region", "group")

# Words that a name may have or lack: articles, and the titles of divisions.
_ARTICLES = "a o as os el la las los les l le il lo the de del d di da do of y i e and"
_TITLES = (
    "provincia province comunidad comunitat community autonoma foral region principado estado "
    "state departamento departement"
)
# A city may bear the name of the region around it, so these are optional only for small regions.
_CITY = frozenset({"ciudad", "city"})
_LARGEST_CITY_KM2 = 1000
_ABBREVIATION = re.compile(
    r"\b(c|ca|cc|com|cdad|aut|a|f|p|ppdo|prov|r|reg|dep|depto|dpto|edo)\.", re.IGNORECASE
)
_SOUND_ALIKE = str.maketrans("vcy", "bki")
_CODE = re.compile(r"[A-Z]{2}-\w{1,3}|[A-Z]*\d\w*")
_OPTIONAL = frozenset(f"{_ARTICLES} {_TITLES}".split())


def match_regions(
    labels: Iterable[object], regions: pd.DataFrame, *, level: Level = "region", source: object = ""
) -> pd.Series:
    """Return the code of the region, or group, that each label names; missing where none.

    `regions` is indexed by code, with any of the columns ``name``, ``aliases``, ``group``,
    ``group_name`` and ``group_aliases``. A label that fits several is refused, naming `source`.

    >>> regions = pd.DataFrame({"name": ["Albacete", "A Coruña"]}, index=["02", "15"])
    >>> match_regions([2.0, "02 Albacete", "CORUÑA (A)", "Total"], regions).tolist()
    ['02', '02', '15', None]
    """
    texts, positions = distinct(labels)
    if not texts:
        return spread((), positions)
    directory = _Directory(regions, level, source)
    codes = [directory.find(text) for text in texts]
    # Beside 'Madrid', 'Comunidad de Madrid' is its group, and would count its people twice.
    is_group = [directory.names_group(text, code) for text, code in zip(texts, codes, strict=True)]
    named = {code for code, as_group in zip(codes, is_group, strict=True) if not as_group}
    pairs = zip(codes, is_group, strict=True)
    return spread(
        (None if as_group and code in named else code for code, as_group in pairs), positions
    )


def require_regions(
    labels: Iterable[object], regions: pd.DataFrame, source: object, *, level: Level = "region"
) -> pd.Series:
    """Like `match_regions`, but refuse labels that name no region, suggesting the nearest."""
    given = labels if isinstance(labels, pd.Series) else pd.Series(list(labels), dtype=object)
    codes = match_regions(given, regions, level=level, source=source)
    if codes.isna().any():
        unmatched = describe_unmatched(given[codes.isna().to_numpy()], regions, level=level)
        raise InputError(f"{source}: no {level} is called {unmatched}. Use its code or its name.")
    return codes


def describe_unmatched(
    labels: Iterable[object], regions: pd.DataFrame, *, level: Level = "region"
) -> str:
    """List labels for a message, each with the nearest name if one is near."""
    spellings = _spellings(regions, level)
    names = {
        plain(spelling): each[0]
        for each in spellings.values()
        for spelling in each
        if not _CODE.fullmatch(spelling)
    }
    texts = list(dict.fromkeys(distinct(labels)[0]))
    for position, text in enumerate(texts[:8]):
        nearest = get_close_matches(plain(split_code(text)[1]), names, n=1, cutoff=0.75)
        hint = f" (did you mean {names[nearest[0]]!r}?)" if nearest else ""
        if owner := spellings.get(code := split_code(text)[0]):
            is_other = nearest and names[nearest[0]] != owner[0]
            hint = f" ({code} is {owner[0]} in the boundaries)" if is_other else hint
        texts[position] = repr(text) + hint
    return listed(texts)


def loose_matches(matches: pd.Series, regions: pd.DataFrame, level: Level) -> dict[str, str]:
    """Give the region's name for each label, of codes by label, that is none of its spellings."""
    spellings = _spellings(regions, level)
    return {
        label: spellings[code][0]
        for label, code in matches.dropna().items()
        if _code_key(label) != _code_key(code)
        and {_words(label), _words(split_code(label)[1])}.isdisjoint(map(_words, spellings[code]))
    }


def resembles(one: str, other: str) -> bool:
    """Tell whether two names could be spellings of one: they share a main word, or most letters."""
    first, second = (" ".join(sorted(_words(n))).translate(_SOUND_ALIKE) for n in (one, other))
    is_close = SequenceMatcher(None, first, second).ratio() > 0.6
    return is_close or bool(_words(one) & _words(other) - _OPTIONAL)


def is_code(label: str) -> bool:
    """Tell a code with letters, such as ES417 or ES-SO, which no label equals by chance."""
    code = split_code(label)[0] or label
    return bool(_CODE.fullmatch(code)) and not code.isdigit()


@dataclass(frozen=True, eq=False)
class KeyColumn:
    """A column of a table, read as the regions or as their groups.

    Attributes
    ----------
    matches
        The code that each distinct label names, or None. It is indexed by the labels.
    positions
        Each row's position in `matches`.
    fault
        Why the column cannot be read at all, if one of its names fits two regions.
    """

    heading: str
    level: Level
    matches: pd.Series
    positions: pd.Series
    fault: str = ""

    @cached_property
    def codes(self) -> pd.Series:
        """The code of each row, or None."""
        return spread(self.matches, self.positions)

    @cached_property
    def found(self) -> int:
        """How many different regions the column names."""
        return int(self.matches.nunique())

    @cached_property
    def share(self) -> float:
        """The part of the rows that name a region."""
        is_matched = self.matches.notna().to_numpy()[self.positions.to_numpy()]
        return float(is_matched.mean()) if self.found else 0.0

    @property
    def is_numeric(self) -> bool:
        """Whether it names them by bare numbers, which may as well number something else."""
        return all(map(is_number, self.matches.dropna().index))


def read_key(
    table: Columns, heading: str, regions: pd.DataFrame, level: Level = "region"
) -> KeyColumn:
    """Try a column as the one that names the regions, or their groups."""
    texts, positions = distinct(table.cells[heading])
    try:
        matches = match_regions(texts, regions, level=level).set_axis(texts)
    except InputError as error:
        fault = f"{table.file}, column {heading!r}: {error}"
        return KeyColumn(heading, level, pd.Series(index=texts, dtype=object), positions, fault)
    return KeyColumn(heading, level, matches, positions)


class _Directory:
    """Every way of writing each region, from the strictest to the loosest."""

    def __init__(self, regions: pd.DataFrame, level: Level, source: object) -> None:
        self.level, self.prefix = level, f"{source}: " if source else ""
        self.spellings = _spellings(regions, level)
        self.codes: dict[str, set[str]] = defaultdict(set)
        self.names: dict[str, set[str]] = defaultdict(set)
        self.loose_names: dict[str, set[str]] = defaultdict(set)
        self.cities: dict[str, set[str]] = defaultdict(set)
        large = _large(regions, level)
        for code, spellings in self.spellings.items():
            self.codes[_code_key(code)].add(code)
            for spelling in spellings:
                self.names[plain(spelling)].add(code)
                for key in _loose_keys(spelling):
                    self.loose_names[key].add(code)
                for key in () if code in large else _loose_keys(spelling, _CITY):
                    self.cities[key].add(code)
        self.is_numbered = any(key.isdigit() for key in (*self.codes, *self.names))
        # In a table of several levels, '01 Andalucía' must not pass for province 01.
        others = _spellings(regions, "group" if level == "region" else "region")
        self.groups = {_words(name) for names in others.values() for name in names}
        self.other_level = {
            (_code_key(code), key)
            for code, spellings in others.items()
            for spelling in spellings
            for key in _loose_keys(spelling)
        }

    def find(self, label: str) -> str | None:
        """Return the one code that a label stands for, if any."""
        if label in self.spellings:
            return label
        found = self.codes.get(_code_key(label)) or self.names.get(plain(label))
        if not found:
            code, name = split_code(label)
            found = self._coded(code, name) if code else self._named(label)
        if len(found) > 1:
            choices = listed(f"{code} {self.spellings[code][0]}" for code in sorted(found))
            fault = f"{label!r} fits more than one {self.level}: {choices}"
            raise InputError(f"{self.prefix}{fault}. Use its code.")
        return next(iter(found), None)

    def names_group(self, label: str, code: str | None) -> bool:
        """Tell whether a label that fits a region is, word for word, rather its group's name."""
        if code is None or self.level == "group" or _code_key(label) in self.codes:
            return False
        return _words(label) in self.groups and _words(label) != _words(self.spellings[code][0])

    def _named(self, name: str) -> set[str]:
        if found := self.names.get(plain(name)):
            return found
        whole, *parts = _loose_keys(name) or [""]
        if found := self.loose_names.get(whole):
            return found
        found = {code for key in parts for code in self.loose_names.get(key, ())}
        return found or self.cities.get(next(iter(_loose_keys(name, _CITY)), ""), set())

    def _coded(self, code: str, name: str) -> set[str]:
        """Match '02 Albacete'. The name must agree, since each level numbers its own from 1."""
        by_code = self.codes.get(_code_key(code)) or self.names.get(plain(code), set())
        if code.isdigit() and not self.is_numbered:
            return self._named(name)
        if agreed := by_code & self._named(name):
            return agreed
        if any((_code_key(code), key) in self.other_level for key in _loose_keys(name)):
            return set()
        # A code with letters outweighs a name that is unknown, but not one of another region.
        is_sure = not code.isdigit() and plain(name) not in self.names
        return {each for each in by_code if is_sure or self._resembles(each, name)}

    def _resembles(self, code: str, name: str) -> bool:
        spellings = [plain(each) for each in self.spellings[code] if each != code]
        return not spellings or bool(get_close_matches(plain(name), spellings, cutoff=0.8))


def _large(regions: pd.DataFrame, level: Level) -> set[str]:
    """List the regions, or the groups, that are too large to be a city."""
    if "area_km2" not in regions or (level == "group" and "group" not in regions):
        return set()
    codes = regions.index if level == "region" else regions["group"]
    km2: dict[str, float] = defaultdict(float)
    for code, area in zip(
        codes.tolist(), regions["area_km2"].to_numpy(float, na_value=0), strict=True
    ):
        km2[code] += area
    return {code for code, area in km2.items() if area > _LARGEST_CITY_KM2}


def _spellings(regions: pd.DataFrame, level: Level) -> dict[str, list[str]]:
    """Map each code to its name and then its aliases."""
    columns = ("name", "aliases") if level == "region" else ("group", "group_name", "group_aliases")
    cells = [regions[name].tolist() if name in regions else [""] * len(regions) for name in columns]
    rows = zip(*[regions.index.tolist()] * (level == "region"), *cells, strict=True)
    texts = (map(cell_text, row) for row in rows)
    return {
        code: [name or code, *filter(None, aliases.split("|"))]
        for code, name, aliases in texts
        if code
    }


@remembered
def _code_key(code: str) -> str:
    """Make 02, 2 and 2.0 one key, and so es-ab and ES-AB."""
    number = re.fullmatch(r"'?0*(\d+)(?:[.,]0+)?", code)
    return number[1] if number else code.casefold()


@remembered
def _words(name: str) -> frozenset[str]:
    return frozenset(plain(name).split())


@remembered
def _loose_keys(name: str, optional: frozenset[str] = frozenset()) -> tuple[str, ...]:
    """Reduce a name, and each language's part of it, to its main words in any order."""
    if _CODE.fullmatch(name):
        return ()
    name = _ABBREVIATION.sub(" ", name)
    parts = (name, *name.split("/")) if "/" in name else (name,)
    words = (_words(part) - _OPTIONAL - optional for part in parts)
    return tuple(" ".join(sorted(each)) for each in words if each)
