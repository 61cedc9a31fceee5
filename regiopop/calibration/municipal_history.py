"""Each municipality's past on today's boundaries, so that no merger or split passes for growth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regiopop.arrays import Floats
from regiopop.geography.distance import haversine_km
from regiopop.study.observations import Table
from regiopop.timeseries.process import bridged

#: A municipality is sought this far from one that it gained or lost people to, give or take.
_USUAL_KM = 10
#: Municipalities that vanish make up a new one if their people come within this part of its own.
_MERGER_GAP = 0.25


@dataclass(frozen=True, eq=False)
class Register:
    """The municipalities' counts, and where their boundaries changed.

    Attributes
    ----------
    counts
        People, years by places; NaN where a place did not exist or was not counted.
    growth
        Likewise, the change in log people since the count before, on unchanged boundaries.
    is_redrawn
        Likewise, whether the place gained or lost land since the count before.
    """

    counts: pd.DataFrame
    growth: pd.DataFrame
    is_redrawn: pd.DataFrame

    def logs(self, places: pd.Index, launch: int) -> Floats:
        """Give (year, place) log people in every year to the launch, chained back from the last.

        A place that has no growth of its own in a year has the median of the others.
        """
        growth = self.growth.reindex(columns=places).iloc[1:]
        steps = growth.T.fillna(growth.median(axis=1)).T.fillna(0).to_numpy(float)
        last = self.counts.reindex(columns=places).ffill().iloc[-1].fillna(0).to_numpy(float)
        before = np.vstack([steps[::-1].cumsum(axis=0)[::-1], np.zeros(len(places))])
        logs = pd.DataFrame(np.log(last + 1) - before, self.counts.index)
        every_year = logs.reindex(range(logs.index[0], launch + 1))
        return bridged(every_year.to_numpy(float))


def read_register(table: Table, places: pd.DataFrame) -> Register:
    """Lay out a table by place, and find its mergers and splits from the counts alone.

    A register lists no parents. A new municipality is the merger of those that vanish from its
    region in that year, if their people add up to its own. Otherwise it left the one whose loss
    best matches its size, and it has that one's past. A vanished one joined another likewise.
    """
    counts = table.frame.pivot(index="year", columns="place", values="value")  # noqa: PD010
    region = table.frame.groupby("place")["region"].last().reindex(counts.columns).to_numpy()
    lat, lon = places[["lat", "lon"]].reindex(counts.columns).to_numpy(float).T
    people = counts.to_numpy(float)
    growth = np.diff(np.log(people + 1), axis=0, prepend=np.nan)
    is_counted = np.isfinite(people)
    has_begun, goes_on = is_counted.cumsum(axis=0) > 0, is_counted[::-1].cumsum(axis=0)[::-1] > 0
    is_redrawn = np.zeros(people.shape, bool)
    for now in range(1, len(people)):
        is_new = is_counted[now] & ~has_begun[now - 1]
        is_gone = is_counted[now - 1] & ~goes_on[now]
        is_redrawn[now] = is_new | is_gone
        for place in np.flatnonzero(is_new):
            parts = is_gone & (region == region[place])
            if abs(people[now - 1, parts].sum() - people[now, place]) < (
                _MERGER_GAP * people[now, place]
            ):
                joined = np.log(people[:now, parts].sum(axis=1) + 1)
                growth[1:now, place] = np.diff(joined)
                is_new[place], is_gone[parts] = False, False
        for place in np.flatnonzero(is_new | is_gone):
            others = np.flatnonzero(
                (region == region[place]) & is_counted[now - 1] & is_counted[now]
            )
            if not others.size:
                continue
            moved = -people[now, place] if is_new[place] else people[now - 1, place]
            km = np.nan_to_num(haversine_km(lat[place], lon[place], lat[others], lon[others]))
            around = people[max(now - 2, 0) : now + 2, others]
            found = others[_best_match(people[now - 1 : now + 1, others], around, moved, km)]
            is_redrawn[now, found] = True
            growth[now, found] = np.nan
            if is_new[place]:
                growth[:now, place] = growth[:now, found]
    labels = counts.index, counts.columns
    return Register(counts, pd.DataFrame(growth, *labels), pd.DataFrame(is_redrawn, *labels))


def _best_match(pair: Floats, around: Floats, moved: float, km: Floats) -> int:
    """Find the place whose change between a `pair` of counts is best explained by `moved` people.

    The rest of its change is taken to be like that of the counts `around`, with heavy tails.
    """
    before, after = pair
    change = after - before
    others = np.nansum(np.diff(around, axis=0), axis=0) - change
    surprise = change - others / max(len(around) - 2, 1)
    variance = 1 + 0.3 * before + (0.01 * before) ** 2
    gain = np.log((variance + surprise**2) / (variance + (surprise - moved) ** 2))
    return int(np.where(before + moved > 0, gain - km / _USUAL_KM, -np.inf).argmax())
