"""What calibration assumes when a study lacks a table. `check` and the Model say it alike."""

from regiopop.errors import InputError
from regiopop.study.observations import Observations

FALLBACKS = {
    "areas": "There is no rural and urban split: each region is one area.",
    "ages by area": "Rural and urban zones take their region's age structure.",
    "births": "Births are estimated from the number of young children.",
    "fertility by age": "Mothers' ages follow a standard curve.",
    "deaths": "Mortality follows a standard life table.",
    "deaths by age": "Regions share one age pattern of mortality, scaled to their deaths.",
    "flows": "Moves between regions follow the law with default parameters, reconciled with each "
    "region's residual net migration.",
    "movers' ages": "Movers' ages follow a standard profile.",
    "migration abroad": "Migration abroad is the residual of the cohort accounts.",
    "factors": "Only population, density and distance draw migrants.",
    "rates": "There are no figures for labour force, employment or households.",
}


def missing(observations: Observations) -> list[str]:
    """List the keys of `FALLBACKS` that apply to a study."""

    def has(quantity: str, *by: str) -> bool:
        try:
            return observations.table(quantity, *by) is not None
        except InputError:  # a table that needs mending is not missing
            return True

    has_areas = has("population", "region", "area") or bool(observations.series("place_population"))
    is_present = {
        "areas": has_areas,
        "ages by area": not has_areas
        or has("population", "region", "area", "age")
        or has("place_age_shares", "place", "age")
        or bool(observations.series("place_ages")),
        "births": has("births", "region") or has("tfr", "region"),
        "fertility by age": has("fertility", "age") or has("mean_age"),
        "deaths": has("deaths", "region") or has("mortality", "sex", "age"),
        "deaths by age": not has("deaths", "region") or has("deaths", "region", "age"),
        "flows": has("flows", "origin", "destination"),
        "movers' ages": has("movers", "age"),
        "migration abroad": has("immigration", "region") or has("immigration"),
        "factors": bool(observations.series("factors")),
        "rates": bool(observations.series("rates")),
    }
    return [key for key in FALLBACKS if not is_present[key]]
