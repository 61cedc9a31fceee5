"""Changes in people: so many more migrants a year than the same run has without them.

More people would draw and send more migrants of themselves, and the flow would then differ by more
or less than was asked. So it is first held at its figure in the run without the change, and the
people are added to that::

    flow = flow without the change + k * pattern,   k = add / sum of pattern

The pattern is that of real migrants, among the people that the change names. ``k`` is limited so
that no flow falls below zero, and no more than `MOST_LEAVING` of a cohort leaves.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.engine.cohort_component import (
    MOST_LEAVING,
    Moves,
    Rates,
    out_migration_probabilities,
    project_year,
    starting_cohorts,
)
from regiopop.scenario.changes import Addition

#: Emigrants are a rate times person-years, which depend a little on that rate.
_TRIALS = 3


class Additions:
    """The additions of one run.

    `without` gives, for each flow that is added to, that flow in a run without those additions, as
    a (region, area, sex, cohort) for each year.
    """

    def __init__(
        self, additions: Sequence[Addition], without: Mapping[str, Mapping[int, Floats]]
    ) -> None:
        self._additions, self._without = additions, without
        self._added: dict[Addition, dict[int, float]] = {each: {} for each in additions}

    def made(
        self, year: int, population: Floats, rates: Rates, real: Rates
    ) -> tuple[Rates, Floats]:
        """Give a year's rates with its additions, and the immigrants that those bring.

        `real` has the Model's own migration, whose pattern no scenario has changed or shut.
        """
        immigrants = np.zeros_like(rates.immigrants)
        if "immigration" in self._without:
            held = self._without["immigration"][year]
            flow = self._abroad("immigration", year, held, real.immigrants, np.inf)
            rates, immigrants = replace(rates, immigrants=flow), flow - held
        if self._in_force("departures", year) or self._in_force("arrivals", year):
            rates = replace(rates, added_moves=self._moves(year, population, rates))
        if self._in_force("emigration", year):
            own = rates.emigration
            for _ in range(_TRIALS):
                accounts = project_year(population, rates)
                lived = (accounts.start + accounts.end) / 2
                held = own * lived * (1 + self._excess("emigration", year, own * lived))
                pattern, most = real.emigration * lived, MOST_LEAVING * lived
                flow = self._abroad("emigration", year, held, pattern, most)
                rates = replace(rates, emigration=np.where(lived > 1e-9, ratio(flow, lived), own))
        return rates, immigrants

    def shortfalls(self) -> Iterator[str]:
        """Describe each addition that could not be made in full."""
        for addition, added in self._added.items():
            asked = addition.people
            if short := [year for year in added if abs(added[year] - asked[year]) > 0.5]:
                first = short[0]
                reason = "no flow falls below zero" if asked[first] < 0 else "too few can move"
                yield (
                    f"{addition.key} cannot be met in {len(short)} of its years, since {reason}. "
                    f"In {first}, the first, it adds {round(added[first]):,} people to "
                    f"{addition.what}, and not {asked[first]:,.0f}."
                )

    def _in_force(self, what: str, year: int) -> list[Addition]:
        if what not in self._without:
            return []
        return [each for each in self._additions if each.what == what and year in each.people]

    def _excess(self, what: str, year: int, flow: Floats) -> Floats:
        """Give the part by which each region named must raise a flow, to hold it as it was."""
        is_named = np.any([each.regions for each in self._in_force(what, year)], axis=0)
        was, now = (each.sum(axis=(1, 2, 3)) for each in (self._without[what][year], flow))
        return np.where(is_named, ratio(was, now, 1) - 1, 0)[:, None, None, None]

    def _abroad(
        self, what: str, year: int, flow: Floats, real: Floats, most: Floats | float
    ) -> Floats:
        for addition in self._in_force(what, year):
            asked = addition.people[year]
            pattern = addition.cells * (real if asked > 0 else flow)
            times = float(ratio(asked, pattern.sum()))
            times = float(np.clip(times, -_fitting(pattern, flow), _fitting(pattern, most - flow)))
            flow = np.maximum(flow + times * pattern, 0)
            self._added[addition][year] = times * pattern.sum()
        return flow

    def _moves(self, year: int, population: Floats, rates: Rates) -> Moves:
        """Add moves between each change's regions and the rest of the country."""
        start = starting_cohorts(population, rates)
        departures = out_migration_probabilities(population, rates) * start
        everyone = np.ones_like(start)
        usual = moves = _moves_between(departures, rates, everyone, everyone)

        def plus(moves: Moves, times: float, part: Moves) -> tuple[Moves, float]:
            """Add as much of ``times * part`` as fits."""
            part, sign = Moves(*(np.sign(times) * each for each in part)), np.sign(times)
            room = MOST_LEAVING * start - moves.departures
            losses = (_fitting(-each, whole) for each, whole in zip(part, moves, strict=True))
            times = min(abs(times), _fitting(part.departures, room), *losses)
            sums = (np.maximum(whole + times * e, 0) for e, whole in zip(part, moves, strict=True))
            return Moves(*sums), sign * times

        for what, order in (("departures", 1), ("arrivals", -1)):
            if additions := self._in_force(what, year):
                ends = (self._excess(what, year, getattr(usual, what)), everyone)[::order]
                moves, _ = plus(moves, 1, _moves_between(departures, rates, *ends))
            for addition in additions:
                ends = (addition.cells, everyone * ~addition.regions[:, None, None, None])[::order]
                pattern = _moves_between(departures, rates, *ends)
                people = pattern.flows.sum()
                moves, times = plus(moves, float(ratio(addition.people[year], people)), pattern)
                self._added[addition][year] = times * people
        return Moves(*(now - before for now, before in zip(moves, usual, strict=True)))


def _moves_between(departures: Floats, rates: Rates, origins: Floats, ends: Floats) -> Moves:
    """Count the law's movers, each weighted by the cell that they leave and the one they reach.

    The equations are those of `regiopop.migration.destinations`.
    """
    law, attractiveness = rates.destinations, rates.attractiveness[:, None]
    sent = origins * departures / np.tensordot(law, attractiveness, 1)
    drawn = ends * attractiveness * rates.arrival_shares
    by_origin, by_destination = (each.sum(axis=1, keepdims=True) for each in (sent, drawn))
    return Moves(
        departures=sent * np.tensordot(law, by_destination, 1),
        arrivals=drawn * np.tensordot(law.T, by_origin, 1),
        flows=law * np.tensordot(by_origin, by_destination, ([1, 2, 3], [1, 2, 3])),
    )


def _fitting(part: Floats, room: Floats) -> float:
    """Say how many times `part` fits in `room`, in every cell."""
    return max(float(ratio(room, part, np.inf).min()), 0)
