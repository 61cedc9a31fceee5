"""What ``model.json`` holds, key by key.

Each record maps its stored keys to codecs. A key fills the attribute of the same name, unless it
is given as ``(attribute, codec)``: that is how an attribute is renamed without a new format. Any
other change here needs a new format, and a step in `regiopop.model.upgrades`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from regiopop.arrays import Arrays
from regiopop.errors import InputError
from regiopop.migration.fitting import FittedLaw
from regiopop.migration.nodes import Nodes
from regiopop.migration.terms import Parameters, Terms
from regiopop.model import model
from regiopop.model.notes import Note
from regiopop.timeseries import arima, bounded, process

_LAW_FORMAT = 1


class Codec(NamedTuple):
    """A value's way to JSON and back. An array goes into `Arrays`, and JSON keeps its name."""

    write: Callable[[Any, str, Arrays], Any]  # value, path, arrays
    read: Callable[[Any, Arrays], Any]  # stored, arrays


def _converted(write: Callable[[Any], Any], read: Callable[[Any], Any]) -> Codec:
    return Codec(lambda value, *_: write(value), lambda stored, _: read(stored))


def _optional(codec: Codec) -> Codec:
    return Codec(
        lambda value, *rest: None if value is None else codec.write(value, *rest),
        lambda stored, arrays: None if stored is None else codec.read(stored, arrays),
    )


def _several(codec: Codec) -> Codec:
    return Codec(
        lambda items, path, arrays: [
            codec.write(item, f"{path}.{position}", arrays) for position, item in enumerate(items)
        ],
        lambda stored, arrays: tuple(codec.read(item, arrays) for item in stored),
    )


def _by_name(codec: Codec) -> Codec:
    # Arrays are named by position, since a user's name for a series may be no name for a file.
    items = _several(codec)
    return Codec(
        lambda table, *rest: dict(zip(table, items.write(table.values(), *rest), strict=True)),
        lambda stored, arrays: dict(zip(stored, items.read(stored.values(), arrays), strict=True)),
    )


def _record(build: Callable[..., Any], **keys: Codec | tuple[str, Codec]) -> Codec:
    parts = [(key, *((key, to) if isinstance(to, Codec) else to)) for key, to in keys.items()]
    return Codec(
        lambda value, path, arrays: {
            key: codec.write(getattr(value, name), f"{path}.{key}", arrays)
            for key, name, codec in parts
        },
        lambda stored, arrays: build(
            **{name: codec.read(stored[key], arrays) for key, name, codec in parts}
        ),
    )


def _numbers(*keys: str) -> dict[str, Codec]:
    return dict.fromkeys(keys, NUMBER)


def _write_array(array: np.ndarray[Any, Any], path: str, arrays: Arrays) -> str:
    arrays[path] = np.ascontiguousarray(array)
    return path


def _write_law(law: FittedLaw, path: str, arrays: Arrays) -> dict[str, Any]:
    nodes, terms = law.nodes, law.terms
    description = {
        "format": _LAW_FORMAT,
        "law": law.name,
        "codes": list(nodes.codes),
        "factors": list(nodes.factors),
        "pairs": list(nodes.pairs),
        "terms": {
            "factors": terms.factors,
            "pairs": terms.pairs,
            "weights": terms.weights,
            "normalisation": terms.normalisation,
            "decay": terms.decay,
        },
        "parameters": dict(law.parameters.values),
        "errors": dict(law.errors),
        "dispersion": law.dispersion,
        "notes": list(law.notes),
    }
    own = {
        "population": nodes.population,
        "lat": nodes.lat,
        "lon": nodes.lon,
        "area_km2": nodes.area_km2,
        "anchor": law.anchor,
        **{f"factor_{k}": values for k, values in enumerate(nodes.factors.values())},
        **{f"pair_{k}": values for k, values in enumerate(nodes.pairs.values())},
        **{f"own_{name}": values for name, values in law.parameters.arrays.items()},
    }
    given = {name: array for name, array in own.items() if array is not None}
    return {"law": description, "arrays": ARRAYS.write(given, path, arrays)}


def _read_law(stored: dict[str, Any], arrays: Arrays) -> FittedLaw:
    description, arrays = stored["law"], ARRAYS.read(stored["arrays"], arrays)
    if description["format"] > _LAW_FORMAT:
        raise InputError(
            f"The law {description['law']!r} was stored by a newer regiopop. Upgrade regiopop."
        )
    nodes = Nodes(
        tuple(description["codes"]),
        arrays["population"],
        arrays["lat"],
        arrays["lon"],
        arrays.get("area_km2"),
        {name: arrays[f"factor_{k}"] for k, name in enumerate(description["factors"])},
        {name: arrays[f"pair_{k}"] for k, name in enumerate(description["pairs"])},
        is_standardised=True,
    )
    terms = description["terms"]
    factors, pairs = tuple(terms["factors"]), tuple(terms["pairs"])
    own = {k.removeprefix("own_"): arrays[k] for k in arrays if k.startswith("own_")}
    return FittedLaw(
        nodes,
        Terms(factors, pairs, terms["weights"], terms["normalisation"], terms["decay"]),
        Parameters(description["parameters"], tuple(description["errors"]), own),
        description["law"],
        description["errors"],
        description["dispersion"],
        arrays.get("anchor"),
        tuple(description["notes"]),
    )


TEXT, WHOLE, NUMBER, FLAG = (_converted(kind, kind) for kind in (str, int, float, bool))
ARRAY = Codec(_write_array, lambda name, arrays: arrays[name])
ARRAYS = _by_name(ARRAY)
LAWS = _by_name(Codec(_write_law, _read_law))
_PROCESSES = {
    "constant": _record(process.Constant, last=NUMBER),
    "random-walk": _record(process.RandomWalk, **_numbers("last", "drift", "sd", "drift_sd")),
    "mean-reverting": _record(
        process.MeanReverting, **_numbers("last", "level", "persistence", "sd", "level_sd")
    ),
    "holt": _record(
        arima.Holt, **_numbers("last", "level", "trend", "alpha", "beta", "sd", "trend_sd")
    ),
    "arima": _record(
        arima.Arima,
        last=NUMBER,
        differenced=FLAG,
        mean=NUMBER,
        mean_sd=NUMBER,
        ar=_several(NUMBER),
        ma=_several(NUMBER),
        sd=NUMBER,
        ahead=_several(NUMBER),
    ),
    "bounded-steps": _record(
        bounded.BoundedSteps,
        **_numbers("last", "least_width", "most_width", "alpha"),
        level=_optional(NUMBER),
        period=WHOLE,
    ),
    "logistic": _record(
        bounded.Logistic,
        **_numbers("last", "floor", "ceiling", "logit", "slope", "sd", "slope_sd"),
        fade=WHOLE,
    ),
}
PROCESS = Codec(
    lambda value, *rest: {"name": value.name, **_PROCESSES[value.name].write(value, *rest)},
    lambda stored, arrays: _PROCESSES[stored["name"]].read(stored, arrays),
)
NOISE = _record(
    model.Noise, sd=ARRAY, persistence=NUMBER, neighbour_correlation=NUMBER, national_sd=NUMBER
)
TIME_SERIES = _record(
    model.TimeSeriesModels,
    default=TEXT,
    summary=_by_name(_several(PROCESS)),
    by_age=_by_name(_several(PROCESS)),
)
FERTILITY = _record(
    model.Fertility,
    time_series=TIME_SERIES,
    mean_age=PROCESS,
    variance=NUMBER,
    tfr_ratio=ARRAY,
    mean_age_shift=ARRAY,
    male_share=NUMBER,
    variance_ratio=ARRAY,
    noise=NOISE,
    persistence=NUMBER,
)
MORTALITY = _record(
    model.Mortality,
    time_series=TIME_SERIES,
    log_rates=ARRAY,
    improvement=ARRAY,
    ratio=ARRAY,
    noise=NOISE,
    persistence=NUMBER,
)
INTERNATIONAL = _record(
    model.InternationalMigration,
    time_series=TIME_SERIES,
    immigrants=NUMBER,
    emigrants=NUMBER,
    immigrant_shares=ARRAY,
    emigration_rates=ARRAY,
    persistence=NUMBER,
    deviation_share=NUMBER,
    noise=NOISE,
    share_elasticity=NUMBER,
    return_share=NUMBER,
    expected_immigrants=ARRAY,
)
MIGRATION = _record(
    model.InternalMigration,
    laws=LAWS,
    out_migration_rates=ARRAY,
    balancing_factors=ARRAY,
    attractiveness=ARRAY,
    arrival_shares=ARRAY,
    persistence=NUMBER,
    noise=NOISE,
    law_factors=ARRAYS,
    is_destination_weighted=FLAG,
)
URBANISATION = _record(
    model.Urbanisation,
    trend_rates=ARRAY,
    anchored_rates=ARRAY,
    unanchored_rates=_optional(ARRAY),
    persistence=NUMBER,
    log_mass_ratios=ARRAY,
    response=ARRAY,
    logit_change=ARRAY,
    mover_profile=ARRAY,
    generalized_rates=_optional(ARRAY),
    noise=NOISE,
)
#: Reading gives the Model's arguments but for those that have their own files: the territory, the
#: scores, and the municipalities, of which it gives the fingerprint.
MODEL = _record(
    dict,
    launch=WHOLE,
    areas=_several(TEXT),
    population=ARRAY,
    land_km2=ARRAY,
    neighbours=ARRAY,
    past_years=ARRAY,
    past_totals=ARRAY,
    fertility=FERTILITY,
    mortality=MORTALITY,
    international=INTERNATIONAL,
    migration=MIGRATION,
    urbanisation=_optional(URBANISATION),
    planning_rates=ARRAYS,
    zone_ratios=ARRAYS,
    municipalities=_optional(_converted(lambda packed: packed.digest, str)),
    notes=_several(_converted(Note.to_json, Note.from_json)),
)
