"""The archive of a result's municipalities, which loading reads."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from regiopop.indicators.catalogue import Indicator
from regiopop.model.municipalities import Errors, table_from_stored, table_to_stored
from regiopop.municipalities.outcome import MunicipalOutcome

ARCHIVE = "municipalities.npz"


def write_archive(
    outcome: MunicipalOutcome, file: Path, to_json: Callable[[Indicator], object]
) -> None:
    """Write all that `read_archive` needs. Every stored key is spelt out here."""
    description, arrays = table_to_stored(outcome.table, outcome.groupings)
    description |= {
        "years": outcome.years,
        "pyramid_years": outcome.pyramid_years,
        "catalogue": [to_json(each) for each in outcome.catalogue.values()],
        "errors": outcome.errors.to_json(),
        "measures": list(outcome.measures),
        "zone_sd": list(outcome.zone_sd),
    }
    arrays |= {
        "description": np.frombuffer(json.dumps(description).encode(), np.uint8),
        "population": outcome.population,
        "measures": np.array(list(outcome.measures.values())),
        "zone_sd": np.array(list(outcome.zone_sd.values())),
        "zone": outcome.zone,
        "by_age": outcome.by_age,
    }
    np.savez(file, **arrays)  # type: ignore[arg-type]


def read_archive(file: Path, from_json: Callable[[dict[str, Any]], Indicator]) -> MunicipalOutcome:
    """Read what `write_archive` wrote."""
    with np.load(file, allow_pickle=False) as stored:
        arrays = dict(stored)
    description = json.loads(arrays["description"].tobytes())
    return MunicipalOutcome(
        *table_from_stored(description, arrays),
        years=description["years"],
        pyramid_years=description["pyramid_years"],
        catalogue={each["name"]: from_json(each) for each in description["catalogue"]},
        population=arrays["population"],
        measures=dict(zip(description["measures"], arrays["measures"], strict=True)),
        zone_sd=dict(zip(description["zone_sd"], arrays["zone_sd"], strict=True)),
        zone=arrays["zone"],
        by_age=arrays["by_age"],
        errors=Errors.from_json(description["errors"]),
    )
