"""From a table's labels to regions and places, leaving out the larger units that contain them."""

from dataclasses import dataclass

import pandas as pd

from regiopop.errors import InputError, listed
from regiopop.geography.names import Level, describe_unmatched, match_regions
from regiopop.io.labels import names_total, plain, split_code
from regiopop.study.findings import Findings

COUNTRY = "(country)"


@dataclass(frozen=True, eq=False)
class Gazetteer:
    """The names of a study's country, regions and places."""

    country_names: frozenset[str]
    regions: pd.DataFrame
    places: pd.DataFrame | None = None

    def locate(
        self, last_years: pd.Series, level: Level, findings: Findings, *, skip_others: bool
    ) -> dict[str, str]:
        """Map labels to a code or to `COUNTRY`. Those left out are absent.

        `last_years` gives, by label, the last year with a figure that is not zero.
        """
        labels = list(last_years.index)
        # A region may bear its country's name, but a looser likeness (ES, ES-A) does not count.
        own = {plain(text) for text in (*self.regions.index, *self.regions["name"])}
        local = [label for label in labels if plain(label) in own or not self.is_country(label)]
        try:
            codes = match_regions(local, self.regions, level=level)
        except InputError as error:
            raise InputError(f"{findings.subject}: {error}") from None
        found = dict(zip(local, codes, strict=True))
        found = {label: code for label, code in found.items() if isinstance(code, str)}
        others = [label for label in labels if label not in found]
        if skip_others:  # the table's total is then not ours
            return found
        if level == "region":
            groups = match_regions(others, self.regions, level="group").set_axis(others)
            others = [label for label in others if pd.isna(groups[label]) or self.is_country(label)]
        found |= {label: COUNTRY for label in others if self.is_country(label)}
        strays = last_years[[label for label in others if label not in found]].dropna()
        strays = strays[[not self._is_other_unit(label, found) for label in strays.index]]
        is_coded = [any(map(str.isdigit, label)) for label in strays.index]
        former = strays.index[(strays < last_years.max()) & pd.Series(is_coded, strays.index, bool)]
        if len(former):
            findings.note(
                f"left out {listed(former)}, which the boundaries lack and whose figures end in "
                f"{strays[former].max():.0f}."
            )
        if wrong := list(strays.index.difference(former)):
            cure = (
                "Mend the label or the boundaries, or set skip_other_regions = true to leave such "
                "rows out."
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

    def place_codes(self, labels: list[str]) -> dict[str, str]:
        """Map labels to places' codes, also of places that are gone. Larger units are absent."""
        known = [] if self.places is None else list(self.places.index)
        by_number = {code.lstrip("0"): code for code in known}
        widths = {len(code) for code in known}
        codes = {label: split_code(label)[0] or label for label in labels}
        found = {
            label: by_number[code.lstrip("0")]
            for label, code in codes.items()
            if code.lstrip("0") in by_number
        }
        others = [label for label in labels if label not in found and not self.is_country(label)]
        for label, region in zip(others, match_regions(others, self.regions), strict=True):
            if not isinstance(region, str):
                is_padded = len(widths) == 1 and codes[label].isdigit()
                found[label] = codes[label].zfill(max(widths) if is_padded else 0)
        return found

    def place_regions(self, codes: list[str]) -> dict[str, str]:
        """Map places to regions. One that is gone is placed by its code, if codes tell regions."""
        known = {} if self.places is None else self.places["region"].to_dict()
        if all(place.startswith(region) for place, region in known.items()):
            regions = set(self.regions.index)
            for code in set(codes) - set(known):
                if starts := [code[:end] for end in range(len(code)) if code[:end] in regions]:
                    known[code] = starts[-1]
        return known

    def _is_other_unit(self, label: str, found: dict[str, str]) -> bool:
        """Tell NUTS-like codes of larger units, smaller ones and other countries."""
        code = split_code(label)[0] or label
        ours = [split_code(each)[0] or each for each, to in found.items() if to != COUNTRY]
        stems = {each[:2] for each in ours}
        stem = stems.pop() if len(stems) == 1 else ""
        if not (len(stem) == 2 and stem.isalpha() and stem.isupper() and code.isupper()):
            return False
        return not code.startswith(stem) or any(
            each.startswith(code) or code.startswith(each) for each in ours
        )
