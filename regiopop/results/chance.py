"""How often the random paths pass a threshold."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from regiopop.arrays import Floats
from regiopop.errors import InputError
from regiopop.geography.places import total_in
from regiopop.i18n.language import decimals_needed, format_number, translate
from regiopop.naming import any_place_name, find_any_place, indicators_of, municipal
from regiopop.outcome import Outcome, check_area, check_year, launch_year
from regiopop.plotting.captions import VILLAGE

_Z_95 = 1.96


@dataclass(frozen=True)
class Chance:
    """The answer to one question: `hits` of the `paths` satisfy `event`, which is in words."""

    event: str
    hits: int
    paths: int
    central: float
    range_80: tuple[float, float]
    is_village: bool = False
    lang: str = "en"

    @property
    def probability(self) -> float:
        """From 0 to 1."""
        return self.hits / self.paths

    @property
    def sampling_interval(self) -> tuple[float, float]:
        """Where endless paths would put the probability, with 95% confidence (Wilson 1927)."""
        z2, count, share = _Z_95**2, self.paths, self.probability
        centre = (self.hits + z2 / 2) / (count + z2)
        half = _Z_95 * math.sqrt(count * share * (1 - share) + z2 / 4) / (count + z2)
        return max(centre - half, 0), min(centre + half, 1)

    def __str__(self) -> str:
        lang, shares = self.lang, (self.probability, *self.sampling_interval)
        percent, least, most = (format_number(100 * share, 1, lang) for share in shares)
        counts = (self.hits, self.paths, self.central, *self.range_80)
        hits, paths, central, low, high = (format_number(count, 0, lang) for count in counts)
        lines = [
            translate("{percent}% chance that {event}.", lang, percent=percent, event=self.event),
            translate(
                "That is {hits} of {paths} paths; sampling error alone allows {low}% to {high}% "
                "(95% interval).",
                lang, hits=hits, paths=paths, low=least, high=most,
            ),
            translate(
                "The central run has {central} people, and 80% of the paths lie between {low} and "
                "{high}.",
                lang, central=central, low=low, high=high,
            ),
        ]  # fmt: skip
        caution = translate(
            "Little can be known of so small a place: a few households decide its future. Go by "
            "the range, not by the central run.",
            lang,
        )
        return "\n".join(lines + [caution] * self.is_village)


def find_chance(
    outcome: Outcome,
    region: object = None,
    *,
    above: float | None = None,
    below: float | None = None,
    decline: bool = False,
    area: str = "all",
    year: int | None = None,
    lang: str = "en",
) -> Chance:
    """Count the paths with over `above` or under `below` people, or fewer than at launch."""
    _check_question(above, below, decline=decline)
    place, area = find_any_place(outcome, region), check_area(outcome, area)
    year = check_year(outcome, year)
    if not outcome.paths.sizes["path"]:
        raise InputError(
            f"The result {outcome.name!r} is a central run alone, with no random paths to count. "
            "Project again with --paths 1000."
        )
    launch = launch_year(outcome)
    figures = indicators_of(outcome, place, ["population"], area)[0]
    at_launch, people = _people(outcome, place, area, year)
    subject = any_place_name(outcome, place, lang)
    if area != "all":
        subject = translate(
            "the rural zone of {place}" if area == "rural" else "the urban zone of {place}",
            lang,
            place=subject,
        )
    is_hit, clauses = np.ones(len(people), dtype=bool), []
    if above is not None:
        is_hit &= people > above
        clauses.append(translate("over {count} people", lang, count=_in_full(above, lang)))
    if below is not None:
        is_hit &= people < below
        clauses.append(translate("under {count} people", lang, count=_in_full(below, lang)))
    if decline:
        is_hit &= people < at_launch
        clauses.append(translate("fewer people than in {year}", lang, year=launch))
    central, low, high = (
        figures.sel(year=year, statistic=["central", "p10", "p90"]).to_numpy().tolist()
    )
    event = translate(
        "{place} has {conditions} on 1 January {year}",
        lang,
        place=subject,
        conditions=translate(" and ", lang).join(clauses),
        year=year,
    )
    is_village = municipal(outcome, place) is not None and bool(at_launch[0] < VILLAGE)
    return Chance(event, int(is_hit.sum()), len(people), central, (low, high), is_village, lang)


def _in_full(limit: float, lang: str) -> str:
    return format_number(limit, decimals_needed(limit), lang)


def _people(outcome: Outcome, place: str, area: str, year: int) -> Floats:
    """Give each path's people at launch, and in `year`."""
    if (own := municipal(outcome, place)) is None:
        paths = outcome.paths.sel(year=[launch_year(outcome), year]).astype(np.float64)
        return total_in(outcome.territory, paths, place, area).transpose("year", ...).to_numpy()
    zones = outcome.paths.to_numpy().reshape(*outcome.paths.shape[:2], -1)
    people = own.paths(place, year, zones, outcome.scenario["seed"])
    at_launch = np.full_like(people, own.population[0, own.places.index.get_loc(place), 0])
    return np.stack([at_launch, at_launch if year == own.years[0] else people])


def _check_question(above: object, below: object, *, decline: bool) -> None:
    if above is None and below is None and not decline:
        raise InputError("Say what chance you want: --above N, --below N or --decline.")
    for name, limit in (("above", above), ("below", below)):
        if limit is not None and not (isinstance(limit, Real) and 0 <= float(limit) < math.inf):
            raise InputError(f"{name} must be a number of people, 0 or more, not {limit!r}.")
    if isinstance(above, Real) and isinstance(below, Real) and below <= above:
        raise InputError(
            f"Nothing is both above {above:,.15g} and below {below:,.15g}. Give one limit, or "
            "swap them to ask for the range between."
        )
