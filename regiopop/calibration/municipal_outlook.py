"""Each municipality's outlook, and how wrong such outlooks were, from the years before a launch."""

from dataclasses import replace

import numpy as np
import pandas as pd

from regiopop.arrays import Floats, Indices, Mask
from regiopop.demography.balancing import ratio
from regiopop.model.municipalities import Errors
from regiopop.municipalities.paths import NEIGHBOURHOOD, nearest, relative_size, spreads
from regiopop.municipalities.sharing import PERSISTENCE, REGRESSION_WEIGHT, TREND_WEIGHT, Zoning

#: Growth is explained over the next five years, from at least three before.
_AHEAD, _BEFORE = 5, 3
#: Yearly growth levels off at this rate, since a boom says little more than steady growth does.
_MOST_GROWTH = 0.03
#: The growth of a municipality of this size is half signal and half chance.
_HALF_RELIABLE = 300
_NEIGHBOURS, _IN_REACH = 10, 40
#: A regression, and the errors of a class of size, need this many municipalities.
_FEWEST = 50
#: The part of its weight that an error keeps for each year that has passed since.
_MEMORY = 0.3
_SIZE_LIMITS = (30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000)
#: Spain's, rounded, for a study whose past is too short or whose municipalities are too few.
ASSUMED_ERRORS = Errors(
    sizes=np.array([20.0, 200, 2000, 20_000, 200_000]),
    spreads=np.array([0.09, 0.035, 0.017, 0.011, 0.007]),
    exponent=0.7,
    neighbour_share=0.15,
    size_sd=0.002,
    age_sd=0.025,
)


class Past:
    """Municipalities' log people, as (year, municipality), and what could be told in each year."""

    def __init__(self, logs: Floats, table: pd.DataFrame, region: Indices, zoning: Zoning) -> None:
        self._people, self._zoning, self._last = np.exp(logs), zoning, len(logs) - 1
        self._shares = np.log(Zoning(region, region.max() + 1).shares(self._people.T).T)
        self._km, self._around = nearest(table, _IN_REACH + 1)
        self._origins = range(_BEFORE, self._last - _AHEAD + 1)
        self._predictors = {
            year: self._predictors_in(year) for year in (*self._origins, self._last)
        }
        self.is_fitted = bool(self._origins) and len(table) >= _FEWEST
        self._slopes = self._fitted_slopes() if self.is_fitted else None

    def outlook(self, year: int = -1) -> Floats:
        """Weigh the regression and the ten-year trend. With no regression, the trend stands in."""
        year %= self._last + 1
        known = self._predictors.get(year)
        predictors = self._predictors_in(year) if known is None else known
        trend, reliable_trend = predictors.T[:2]
        expected = reliable_trend / 2 if self._slopes is None else predictors @ self._slopes
        return np.asarray(REGRESSION_WEIGHT * _levelled(expected) + TREND_WEIGHT * trend)

    def errors(self) -> Errors:
        """Measure how far past outlooks missed.

        A five-year error is old news by the time that it is known. So each class of size has its
        latest one-year errors, times the ratio that five-year errors have borne to those.
        """
        origins = np.arange(_BEFORE, self._last)
        classes = np.digitize(self._people[origins], _SIZE_LIMITS)
        kept = [
            each for each in np.unique(classes) if (classes[: 1 - _AHEAD] == each).sum() >= _FEWEST
        ]
        if not (self.is_fitted and kept):
            return ASSUMED_ERRORS
        outlooks = [self.outlook(year) for year in origins.tolist()]
        size = np.stack([relative_size(each, self._zoning) for each in self._people[origins]])
        misses, tilts = {}, {}
        for ahead in (1, _AHEAD):
            count = len(origins) + 1 - ahead
            missed = np.stack([self._missed(origins[k], ahead, outlooks[k]) for k in range(count)])
            slopes = (size[:count] * _levelled(missed, 0.1 * ahead)).sum(axis=1)
            tilts[ahead] = ratio(slopes, (size[:count] ** 2).sum(axis=1))
            misses[ahead] = missed - tilts[ahead][:, None] * size[:count]
        yearly, whole = np.abs(misses[1]), np.abs(misses[_AHEAD])
        lately = _MEMORY ** np.arange(len(yearly))[::-1, None]
        windows = lately[-len(whole) :]
        during = np.convolve(windows[:, 0], np.ones(_AHEAD))[:, None]

        def widening(chosen: Mask) -> float:
            return _most(whole, chosen[: len(whole)] * windows) / _most(yearly, chosen * during)

        exponent = float(np.clip(np.log(widening(classes >= 0)) / np.log(_AHEAD), 0.5, 1))
        widths = [_most(yearly, (classes == k) * lately) * widening(classes == k) for k in kept]
        errors = replace(
            ASSUMED_ERRORS,
            sizes=np.array([np.median(self._people[origins][classes == each]) for each in kept]),
            spreads=np.array(widths) / _AHEAD**exponent,
            exponent=exponent,
            size_sd=float(np.sqrt(np.mean(tilts[_AHEAD] ** 2))) / _AHEAD**exponent,
        )
        standard = (
            misses[_AHEAD][-1] / spreads(errors, self._people[-1 - _AHEAD]) / _AHEAD**exponent
        )
        return replace(errors, neighbour_share=self._neighbour_share(standard.clip(-2, 2)))

    def _growth(self, year: int, span: int) -> Floats:
        """Give the yearly change in the log of the share of the region, up to `span` years back."""
        start = max(year - span, 0)
        return np.asarray((self._shares[year] - self._shares[start]) / max(year - start, 1))

    def _predictors_in(self, year: int) -> Floats:
        """Give (municipality, predictor): own and neighbours' growth, size, and people in reach."""
        people = self._people[year]
        decade, lately = (_levelled(self._growth(year, span)) for span in (10, 3))
        last, reliable = _levelled(self._growth(year, 1) / 2), people / (people + _HALF_RELIABLE)
        near = self._around[:, 1 : _NEIGHBOURS + 1]
        weights = np.sqrt(people[near])
        reach = (people[self._around] / (self._km + 2) ** 2)[:, 1:].sum(axis=1)
        columns = [
            *(each * part for each in (decade, lately) for part in (1, reliable)),
            last * reliable,
            *(
                ratio((g[near] * weights).sum(axis=1), weights.sum(axis=1))
                for g in (decade, lately)
            ),
            # In hundreds, so that they spread about as growth does.
            np.log(people) / 100,
            np.log(reach + 1e-3) / 100,
        ]
        return np.stack(columns, axis=1)

    def _centred(self, values: Floats) -> Floats:
        """Take away the mean of the zone, whose own growth is the engine's to project."""
        zoning = self._zoning
        means = ratio(zoning.total(values), zoning.total(np.ones_like(values)))
        return np.asarray(values - means[zoning.zone])

    def _fitted_slopes(self) -> Floats:
        """Regress each past year's next five on its predictors, with a slight ridge."""
        rows, growth, weights = [], [], []
        for year in self._origins:
            rows.append(self._centred(self._predictors[year]))
            growth.append(self._centred(_levelled(self._growth(year + _AHEAD, _AHEAD), 0.04)))
            weights.append(self._people[year] / (self._people[year] + _HALF_RELIABLE))
        predictors = np.vstack(rows)
        weighted = predictors.T * np.concatenate(weights)
        ridge = _FEWEST * 0.01**2 * np.eye(len(weighted))
        return np.linalg.solve(weighted @ predictors + ridge, weighted @ np.concatenate(growth))

    def _missed(self, year: int, ahead: int, outlook: Floats) -> Floats:
        """Give the share of the zone `ahead` years on over that foreseen, less 1."""
        foreseen = self._people[year] * np.exp(outlook * (PERSISTENCE ** np.arange(ahead)).sum())
        seen = self._zoning.shares(self._people[year + ahead])
        return seen / self._zoning.shares(foreseen) - 1

    def _neighbour_share(self, errors: Floats) -> float:
        """Set neighbours' correlation against the overlap of their neighbourhoods."""
        around, near = self._around[:, :NEIGHBOURHOOD], self._around[:, 1 : _NEIGHBOURS + 1]
        errors = errors - errors.mean()
        correlation = ratio((errors[:, None] * errors[near]).mean(), (errors**2).mean())
        overlap = (around[:, :, None] == around[near[:, _NEIGHBOURS // 2]][:, None]).any(-1).mean()
        return float(np.clip(correlation / overlap, 0, 0.9))


def _levelled(growth: Floats, most: float = _MOST_GROWTH) -> Floats:
    return np.asarray(most * np.tanh(growth / most))


def _most(values: Floats, weights: Floats | Mask) -> float:
    """Give what four fifths of the weight lies under, which is never quite zero."""
    counts = weights > 0
    return max(
        float(np.quantile(values[counts], 0.8, weights=weights[counts], method="inverted_cdf")),
        1e-4,
    )
