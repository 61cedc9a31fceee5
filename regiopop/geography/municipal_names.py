"""Finding a municipality by its code, or by a name that others may share."""

import re
from collections import defaultdict
from difflib import get_close_matches

import pandas as pd

from regiopop.errors import InputError
from regiopop.geography.names import match_regions
from regiopop.i18n.language import natural_name
from regiopop.io.labels import cell_text, plain, split_code

_QUALIFIED = re.compile(r"(.+?)\s*(?:\((.+)\)|,([^,]+))")


def spellings(name: str) -> set[str]:
    """Give a name's keys. Offices invert articles, and join two languages' names by a stroke.

    >>> sorted(spellings("Coruña, A"))
    ['a coruna', 'coruna a']
    """
    parts = {name, *name.split("/")}
    turned = {" ".join(part.rsplit(",", 1)[::-1]) for part in parts}
    return {plain(each) for each in parts | turned} - {""}


def short_spellings(name: str) -> set[str]:
    """Give the keys of a name without its article, and of each half of a double name.

    >>> sorted(short_spellings("Vitoria-Gasteiz")), short_spellings("Coruña, A")
    (['gasteiz', 'vitoria'], {'coruna'})
    """
    stems = {part.rsplit(",", 1)[0] for part in name.split("/")}
    halves = {half for stem in stems if " " not in stem.strip() for half in stem.split("-")}
    return {plain(each) for each in stems | halves} - spellings(name) - {""}


class Directory:
    """Every way of writing the municipalities of a table, which has ``name`` and ``region``."""

    def __init__(self, table: pd.DataFrame, regions: pd.DataFrame) -> None:
        self._table, self._regions = table, regions
        self._by_code = {code.lstrip("0").casefold(): code for code in table.index}
        self._by_name: dict[str, list[str]] = defaultdict(list)
        self._by_short_name: dict[str, list[str]] = defaultdict(list)
        for code, name in table["name"].items():
            for key in spellings(name):
                self._by_name[key].append(code)
            for key in short_spellings(name):
                self._by_short_name[key].append(code)

    def find(self, label: object) -> list[str]:
        """List the codes that fit a code, a name, both, or a name with its region in brackets."""
        text = cell_text(label)
        if code := self._by_code.get(text.lstrip("0").casefold()):
            return [code]
        if found := self._named(text):
            return found
        if code := self._by_code.get(split_code(text)[0].lstrip("0").casefold()):
            # A postal code looks the same, so the name must agree.
            is_same = code in self._named(split_code(text)[1])
            return [code] if is_same or self._is_near(split_code(text)[1], code) else []
        return self._in_region(text)

    def _in_region(self, text: str) -> list[str]:
        if not (parts := _QUALIFIED.fullmatch(text)):
            return []
        try:
            region = match_regions([parts[2] or parts[3]], self._regions).iloc[0]
        except InputError:
            return []
        for names in (self._by_name, self._by_short_name):
            named = names.get(plain(parts[1]), ())
            if found := [code for code in named if self._table.loc[code, "region"] == region]:
                return found
        return []

    def describe(self, code: str) -> str:
        """Name a municipality with its region."""
        name, region = self._table.loc[code, ["name", "region"]]
        return f"{natural_name(name)} ({natural_name(self._regions.loc[region, 'name'])})"

    def hint(self, label: object) -> str:
        """Suggest the nearest name, if one is near."""
        nearest = get_close_matches(plain(label), self._by_name, n=1, cutoff=0.8)
        return (
            f" (did you mean {self.describe(self._by_name[nearest[0]][0])!r}?)" if nearest else ""
        )

    def _named(self, name: str) -> list[str]:
        return self._by_name.get(plain(name)) or self._by_short_name.get(plain(name), [])

    def _is_near(self, name: str, code: str) -> bool:
        own = plain(self._table.loc[code, "name"])
        is_part = any(len(word) > 3 and word in own.split() for word in plain(name).split())
        return is_part or bool(get_close_matches(plain(name), [own]))
