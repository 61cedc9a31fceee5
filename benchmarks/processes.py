"""Score every process for fertility, mortality and net migration on a country's own past.

Each is fitted at every launch on what was known then, with no setting chosen by hindsight. It is
scored on the change from its last value, so that a revised level does not count as error.

    python benchmarks/processes.py data/spain
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

from regiopop.calibration.accounts import cohort_accounts
from regiopop.calibration.data import CalibrationData
from regiopop.calibration.estimators import GENERAL, fit_each
from regiopop.calibration.fertility import estimate_fertility
from regiopop.calibration.mortality import estimate_mortality
from regiopop.calibration.net_migration import national_net, national_process
from regiopop.calibration.population import estimate_population
from regiopop.demography.life_table import life_expectancy
from regiopop.study.loading import load_study
from regiopop.study.observations import Observations

LAUNCHES = range(2000, 2021)
LAST = 2025
AHEAD = 10


def series_and_forecasts(
    observations: Observations, launch: int
) -> tuple[dict[str, np.ndarray], dict[tuple[str, str], np.ndarray]]:
    """Give each component's past as (year, series), and its processes' (year ahead, series)."""
    apart = np.zeros((len(observations.territory.regions),) * 2)
    data = CalibrationData(observations.until(launch), launch, observations.settings, apart)
    people = estimate_population(data)
    fertility = estimate_fertility(data, people)
    deaths = estimate_mortality(data, people)
    accounts = cohort_accounts(people, fertility.births, deaths.deaths)
    net, usual = national_net(data, accounts), national_process(data, accounts)
    in_thousands = replace(usual, last=usual.last / 1000, level=usual.level / 1000)

    def e0(index: np.ndarray) -> np.ndarray:
        mortality = deaths.mortality
        return life_expectancy(
            np.exp(mortality.log_rates + mortality.improvement * index[..., None])
        )

    past = {
        "TFR": fertility.tfr[:, None],
        "e0": e0(deaths.index),
        "net, 1000s": net[:, None] / 1000,
    }
    fitted = {
        "TFR": fit_each(GENERAL, past["TFR"]) | fertility.fertility.time_series.summary,
        "e0": fit_each((*GENERAL, "logistic"), past["e0"]) | deaths.mortality.time_series.summary,
        "net, 1000s": fit_each(GENERAL, past["net, 1000s"]) | {"mean-reverting": (in_thousands,)},
    }
    ahead = {
        (component, name): np.stack([process.expected(AHEAD) for process in processes], axis=1)
        for component, each in fitted.items()
        for name, processes in each.items()
    }
    ahead["e0", "lee-carter"] = e0(ahead["e0", "lee-carter"])
    return past, ahead


def main(folder: str) -> None:
    """Print mean absolute errors over all launches and one to ten years ahead."""
    observations = load_study("spain", folder)
    truth, _ = series_and_forecasts(observations, LAST)
    register = replace(observations, launch_series=observations.history_series)
    errors = {}
    for launch in LAUNCHES:
        past, ahead = series_and_forecasts(register, launch)
        for (component, name), forecast in ahead.items():
            then, *later = truth[component][launch - 1 - LAST :][: AHEAD + 1]
            missed = forecast[: len(later)] - past[component][-1] - (later - then)
            errors.setdefault((component, name), []).extend(np.abs(missed).ravel())
    table = pd.Series({key: np.nanmean(values) for key, values in errors.items()})
    print(table.unstack(level=0).to_string(float_format="{:.3f}".format, na_rep=""))  # noqa: PD010


if __name__ == "__main__":
    main(sys.argv[1])
