"""Bringing a stored Model up to today's format, one format at a time.

A step takes ``model.json``'s content and the arrays, and changes them in place into those of the
next format. The Model must then project as it did.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from regiopop.arrays import Arrays
from regiopop.demography.cohorts import cohort_sizes
from regiopop.migration.fitting import law_factors
from regiopop.model import schema
from regiopop.model.model import level_in
from regiopop.model.notes import note_from_format_1

_RENAMED_IN_2 = {
    "fertility": {"courses": "time_series"},
    "mortality": {"courses": "time_series"},
    "international": {"courses": "time_series", "swing_share": "deviation_share"},
    "migration": {
        "departure_rates": "out_migration_rates",
        "pull": "balancing_factors",
        "tilt": "attractiveness",
    },
    "urbanisation": {"bare_rates": "unanchored_rates"},
}


def _from_format_1(content: dict[str, Any], arrays: Arrays) -> None:
    for part, names in _RENAMED_IN_2.items():
        if content[part] is not None:
            content[part] = {names.get(key, key): value for key, value in content[part].items()}
    content["notes"] = [note_from_format_1(note) for note in content["notes"]]

    # In format 1, regions' fertility, mortality and shares of immigrants never converged or moved,
    # emigration did not follow immigration, and arrivals followed the law alone.
    content["migration"]["is_destination_weighted"] = False
    content["fertility"]["persistence"] = content["mortality"]["persistence"] = 1.0
    expected = schema.ARRAY.write(np.zeros(2), "model.international.expected_immigrants", arrays)
    content["international"] |= {
        "share_elasticity": 0.0,
        "return_share": 0.0,
        "expected_immigrants": expected,
    }

    # Nor had a region its own spread of mothers' ages, or a zone its own planning rates.
    same = schema.ARRAY.write(np.ones((1, 1)), "model.fertility.variance_ratio", arrays)
    content["fertility"]["variance_ratio"], content["zone_ratios"] = same, {}

    if content["urbanisation"] is not None:
        content["urbanisation"]["generalized_rates"] = None
    content["municipalities"] = None

    # Format 1 stored no factors for the other laws: each run worked them out like this.
    internal, abroad = content["migration"], content["international"]
    population = arrays[content["population"]]
    rates, factors = (
        level_in(0, arrays[internal[key]], internal["persistence"])
        for key in ("out_migration_rates", "balancing_factors")
    )
    immigrants = abroad["immigrants"] * arrays[abroad["immigrant_shares"]][0]
    found = law_factors(
        schema.LAWS.read(internal["laws"], arrays),
        population.sum(axis=(1, 2, 3)),
        (rates * (cohort_sizes(population) + immigrants / 2)).sum(axis=1),
        arrays[internal["attractiveness"]] * factors[:, None, None],
    )
    internal["law_factors"] = schema.ARRAYS.write(found, "model.migration.law_factors", arrays)


#: The step from format 1, then that from format 2, and so on.
STEPS: tuple[Callable[[dict[str, Any], Arrays], None], ...] = (_from_format_1,)
FORMAT = len(STEPS) + 1
