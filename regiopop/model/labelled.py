"""A Model's population and rates as labelled arrays."""

import numpy as np
import xarray as xr

from regiopop.demography.ages import AGE
from regiopop.demography.fertility import FERTILE, beta_curve
from regiopop.model.model import AGES, SEXES, Model

_BY_COHORT = ("level", "region", "area", "sex", "cohort")


def labelled_rates(model: Model) -> xr.Dataset:
    """Give what `Model.to_xarray` describes. Fertility and mortality are those of the last year."""
    fertility, mortality, abroad = model.fertility, model.mortality, model.international
    (tfr,) = fertility.time_series.summary[fertility.time_series.default]
    births = np.zeros((*fertility.tfr_ratio.shape, AGES))
    mean_age = fertility.mean_age.last + fertility.mean_age_shift
    births[..., FERTILE] = beta_curve(tfr.last * fertility.tfr_ratio, mean_age, fertility.variances)
    deaths = np.exp(mortality.log_rates) * mortality.ratio
    by_age, rate = ("region", "sex", "age"), "per person-year"
    variables = {
        "population": (("region", "area", "sex", "age"), model.population, "People", "persons"),
        "fertility_rate": (("region", "area", "age"), births, "Births", "per woman-year"),
        "death_rate": (by_age, deaths, "Deaths", rate),
        "immigrant_share": (_BY_COHORT, abroad.immigrant_shares, "Share of all immigrants", "1"),
        "emigration_rate": (_BY_COHORT, abroad.emigration_rates, "Emigrants abroad", rate),
        "out_migration_rate": (
            _BY_COHORT, model.migration.out_migration_rates, "Moves to other regions", rate,
        ),
    }  # fmt: skip
    for name, rates in model.planning_rates.items():
        variables[f"{name}_per_person"] = (by_age, rates, name.replace("_", " "), "per person")
    regions = model.territory.regions
    return xr.Dataset(
        {
            name: (axes, values.copy(), {"long_name": label, "units": units})
            for name, (axes, values, label, units) in variables.items()
        },
        {
            "region": list(regions.index),
            "name": ("region", list(regions["name"])),
            "area": list(model.areas),
            "sex": list(SEXES),
            "age": AGE,
            "cohort": AGE,
            "level": ["recent", "long_run"],
        },
        {"launch": model.launch, "country": model.territory.name},
    )
