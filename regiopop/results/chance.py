"""How often the random paths pass a threshold."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from regiopop.errors import InputError
from regiopop.geography.places import find_place, place_name, total_in
from regiopop.outcome import Outcome, check_area, check_year, launch_year

_Z_95 = 1.96


@dataclass(frozen=True)
class Chance:
    """The answer to one question: `hits` of the `paths` satisfy `event`, which is in words."""

    event: str
    hits: int
    paths: int
    central: float
    range_80: tuple[float, float]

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
        low, high = self.sampling_interval
        return (
            f"{self.probability:.1%} chance that {self.event}.\n"
            f"That is {self.hits:,} of {self.paths:,} paths; sampling error alone allows "
            f"{low:.1%} to {high:.1%} (95% interval).\n"
            f"The central run has {self.central:,.0f} people, and 80% of the paths lie between "
            f"{self.range_80[0]:,.0f} and {self.range_80[1]:,.0f}."
        )


def find_chance(
    outcome: Outcome,
    region: object = None,
    *,
    above: float | None = None,
    below: float | None = None,
    decline: bool = False,
    area: str = "all",
    year: int | None = None,
) -> Chance:
    """Count the paths with over `above` or under `below` people, or fewer than at launch."""
    _check_question(above, below, decline=decline)
    place, area = find_place(outcome.territory, region), check_area(outcome, area)
    year = check_year(outcome, year)
    if not outcome.paths.sizes["path"]:
        raise InputError(
            f"The result {outcome.name!r} is a central run alone, with no random paths to count. "
            "Project again with --paths 1000."
        )
    launch = launch_year(outcome)
    paths = outcome.paths.sel(year=[launch, year]).astype(np.float64)
    at_launch, people = total_in(outcome.territory, paths, place, area).transpose("year", ...).data
    subject = place_name(outcome.territory, place)
    if area != "all":
        subject = f"the {area} zone of {subject}"
    is_hit, clauses = np.ones(len(people), dtype=bool), []
    if above is not None:
        is_hit &= people > above
        clauses.append(f"over {above:,.15g} people")
    if below is not None:
        is_hit &= people < below
        clauses.append(f"under {below:,.15g} people")
    if decline:
        is_hit &= people < at_launch
        clauses.append(f"fewer people than in {launch}")
    figures = outcome.indicators.sel(indicator="population", place=place, area=area, year=year)
    central, low, high = figures.sel(statistic=["central", "p10", "p90"]).to_numpy().tolist()
    event = f"{subject} has {' and '.join(clauses)} on 1 January {year}"
    return Chance(event, int(is_hit.sum()), len(people), central, (low, high))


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
