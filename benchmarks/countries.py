"""One backtest over all the countries at hand: the judge of every default.

    python benchmarks/countries.py data/countries [COUNTRY ...] [--scheduler ADDRESS]

Each folder of DATA that has a study.toml is a country. The prior of national net migration is
estimated from them all, which gives regiopop's default. Each country is then backtested under the
prior of the others alone.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import norm

import regiopop
from regiopop.calibration.accounts import cohort_accounts
from regiopop.calibration.data import CalibrationData
from regiopop.calibration.fertility import estimate_fertility
from regiopop.calibration.mortality import estimate_mortality
from regiopop.calibration.net_migration import fit_with_prior
from regiopop.calibration.population import estimate_population
from regiopop.demography.fertility import FERTILE, beta_curve
from regiopop.study.loading import load_study
from regiopop.study.study_file import NetMigrationPrior

PATHS = 100
#: A series of fewer years is short, and is scored five years ahead. The others are scored at ten.
LONG_YEARS = 15
#: A short series of more regions keeps to its default launches, to save time.
MANY_REGIONS = 200
MEASURES = ["total_error", "share_error", "cell_error", "coverage", "crps"]


class Past(NamedTuple):
    """What a country's whole series shows."""

    net: np.ndarray  # net migrants per 1,000, by year, without breaks
    fertility: float  # the part of a region's gap to the country that is left a year later
    mortality: float  # likewise; NaN without deaths by region


def past_of(study: Path) -> Past:
    """Take the cohort accounts of every year."""
    observations = load_study(study, None, {"calibration.history_years": 60})
    regions, launch = len(observations.territory.regions), int(observations.totals().index.max())
    data = CalibrationData(observations, launch, observations.settings, np.zeros((regions,) * 2))
    people = estimate_population(data)
    fertility, deaths = estimate_fertility(data, people), estimate_mortality(data, people).deaths
    accounts = cohort_accounts(people, fertility.births, deaths)
    net = 1000 * accounts.national / accounts.sizes.sum(axis=1)
    known, lived = np.isfinite(net), accounts.exposure
    curve = beta_curve(1, fertility.fertility.mean_age.last, fertility.fertility.variance)
    births = fertility.births.sum(axis=-1) / (lived[:, :, 0, FERTILE] @ curve)
    at_national_rates = lived * (deaths.sum(axis=1) / (lived.sum(axis=1) + 1e-9))[:, None]
    dying = deaths.sum(axis=(2, 3)) / at_national_rates.sum(axis=(2, 3))
    mortality = persistence(dying[known]) if data.table("deaths", "region") else np.nan
    return Past(net[known], persistence(births[known]), mortality)


def persistence(ratios: np.ndarray, lag: int = 10) -> float:
    """Regress (year, region) log gaps, as three-year means, on those `lag` years before."""
    if len(ratios) < LONG_YEARS:
        return np.nan
    gaps = np.log(ratios) - np.log(ratios).mean(axis=1, keepdims=True)
    gaps = (gaps[2:] + gaps[1:-1] + gaps[:-2]) / 3
    return ((gaps[lag:] * gaps[:-lag]).sum() / (gaps[:-lag] ** 2).sum()) ** (1 / lag)


def prior_of(countries: list[np.ndarray]) -> NetMigrationPrior:
    """Estimate the prior by moments, and take the persistence that forecasts the past best."""
    means = [net.mean() for net in countries]
    halves = [np.array_split(net, 2) for net in countries if len(net) >= LONG_YEARS]
    moments = {
        "mean": np.median(means),
        "spread": np.std(means, ddof=1),
        "sd": np.sqrt(np.mean([np.mean(np.diff(net) ** 2) for net in countries])),
        "level_sd": np.sqrt(np.mean([(late.mean() - early.mean()) ** 2 for early, late in halves])),
    }
    moments = {name: round(float(value), 1) for name, value in moments.items()}
    trials = [NetMigrationPrior(**moments, persistence=step / 20) for step in range(4, 19)]
    return min(trials, key=lambda prior: np.mean([past_crps(net, prior) for net in countries]))


def past_crps(net: np.ndarray, prior: NetMigrationPrior) -> float:
    """Score the forecasts of mean net migration over 1 to 10 years, from each year of a series."""
    errors, spreads = [], []
    for launch in range(2, len(net)):
        process = fit_with_prior(net[:launch][-30:], prior, launch)
        later = net[launch : launch + 10]
        years = np.arange(1, len(later) + 1)
        left = process.persistence**years
        felt = (1 - left) / (1 - process.persistence)
        variance = (
            process.sd**2 * np.cumsum(felt**2) + (process.level_sd * np.cumsum(1 - left)) ** 2
        )
        errors.append(np.cumsum(later - process.expected(len(later))) / years)
        spreads.append(np.sqrt(variance) / years)
    sd = np.concatenate(spreads)
    z = np.concatenate(errors) / sd
    return np.mean(sd * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5))


def scores_of(
    study: Path, prior: NetMigrationPrior, scheduler: str | None, *, is_long: bool
) -> pd.Series:
    """Backtest one country. A short series is launched in each year that has five after it."""
    counts = load_study(study).totals().dropna()
    settings = {"calibration.net_migration_prior": prior.model_dump()}
    launches = [year for year in counts.index[2:] if year + 5 <= counts.index[-1]]
    if is_long or len(counts.columns) > MANY_REGIONS:
        launches = None
    where = {"scheduler": scheduler} if scheduler else {"workers": 1}
    result = regiopop.backtest(study, launches=launches, paths=PATHS, settings=settings, **where)
    scores = result.summary().loc[10 if is_long else 5]
    return scores.loc["regiopop", MEASURES].combine_first(
        pd.Series({"straight_line": scores.loc["straight-line", "total_error"]})
    )[[*MEASURES, "straight_line"]]


def main(folder: str, chosen: list[str], scheduler: str | None) -> None:
    """Print the prior, the pace of convergence between regions, and every country's scores."""
    studies = {file.parent.name: file for file in sorted(Path(folder).glob("*/study.toml"))}
    pasts = {name: past_of(study) for name, study in studies.items()}
    prior = prior_of([past.net for past in pasts.values()])
    print(f"Prior of net migration, from {len(pasts)} countries: {prior}")
    paces = pd.DataFrame(pasts.values(), list(pasts))[["fertility", "mortality"]].dropna(how="all")
    print(f"Persistence of regions' gaps:\n{paces.round(3)}")
    for is_long in (True, False):
        rows = {}
        for name in chosen or studies:
            if (len(pasts[name].net) >= LONG_YEARS) == is_long:
                others = prior_of([past.net for other, past in pasts.items() if other != name])
                rows[name] = scores_of(studies[name], others, scheduler, is_long=is_long)
        if rows:
            table = pd.DataFrame(rows).T
            table.loc["mean"] = table.mean()
            print(f"\n{10 if is_long else 5} years ahead\n{table.round(2).to_string()}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", metavar="DATA")
    parser.add_argument("chosen", metavar="COUNTRY", nargs="*", default=[])
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask cluster for the launches")
    main(**vars(parser.parse_intermixed_args()))
