"""A Model's municipalities. They stay packed until they are asked for."""

import hashlib
import io
import json
from dataclasses import dataclass
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regiopop.arrays import Arrays, Floats
from regiopop.errors import InputError

_TEXTS, _NUMBERS = ("name", "region", "area"), ("lat", "lon", "km2")


@dataclass(frozen=True, eq=False)
class Errors:
    """How far a municipality's share of its zone strays from what was projected.

    Attributes
    ----------
    sizes, spreads
        (class,): people, rising; and the relative error that four in five of that size stay within
        after one year.
    exponent
        After ``t`` years an error is ``t ** exponent`` times as wide.
    neighbour_share
        The part of an error's variance that nearby municipalities have in common.
    size_sd
        The standard deviation, after one year, of the error that all have in common for each unit
        of log size: villages do better or worse than towns together.
    age_sd
        That of an age group's relative error after one year, beyond chance. It grows as the root.
    """

    sizes: Floats
    spreads: Floats
    exponent: float
    neighbour_share: float
    size_sd: float
    age_sd: float

    def to_json(self) -> dict[str, Any]:
        """Give what a Model or a result stores."""
        return {
            "sizes": self.sizes.tolist(),
            "spreads": self.spreads.tolist(),
            "exponent": self.exponent,
            "neighbour_share": self.neighbour_share,
            "size_sd": self.size_sd,
            "age_sd": self.age_sd,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """Read what `to_json` gave."""
        numbers = (stored[key] for key in ("exponent", "neighbour_share", "size_sd", "age_sd"))
        return cls(np.array(stored["sizes"]), np.array(stored["spreads"]), *numbers)


@dataclass(frozen=True, eq=False)
class Municipalities:
    """The municipalities that have people at launch.

    Attributes
    ----------
    table
        By code, sorted: ``name``, ``region``, ``area``, ``lat``, ``lon``, ``km2``, and a
        ``geometry`` in EPSG:4326, which is a point where the study has no shape.
    groupings
        By code, a column for each of the study's groupings: the group's name, or "".
    population
        (municipality, sex, five-year group to 100+) at launch, as estimated.
    outlook
        (municipality,): the yearly change in the log of its share at launch, beside that which its
        own cohorts bring. Only differences within a zone count.
    mover_profile
        (sex, cohort): relative rates of moving house.
    rate_ratios
        By planning rate, (municipality,): its own level of its region's rates.
    errors
        Those of the past.
    for_zones
        What `regiopop.calibration.rural_definition` needs to build other zones.
    """

    table: gpd.GeoDataFrame
    groupings: pd.DataFrame
    population: Floats
    outlook: Floats
    mover_profile: Floats
    rate_ratios: dict[str, Floats]
    errors: Errors
    for_zones: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Packed:
    """The bytes of ``municipalities.npz``, and the fingerprint that they should have."""

    content: bytes
    digest: str

    @classmethod
    def of(cls, municipalities: Municipalities) -> Self:
        """Pack them. Single precision is ample for estimates, and halves the file."""
        description, arrays = table_to_stored(municipalities.table, municipalities.groupings)
        description["errors"] = municipalities.errors.to_json()
        numbers = {
            "population": municipalities.population,
            "outlook": municipalities.outlook,
            "mover_profile": municipalities.mover_profile,
            **{f"rate_ratios.{key}": each for key, each in municipalities.rate_ratios.items()},
            **{f"for_zones.{key}": each for key, each in municipalities.for_zones.items()},
        }
        arrays |= {name: each.astype(np.float32) for name, each in numbers.items()}
        arrays["description"] = np.frombuffer(json.dumps(description).encode(), np.uint8)
        stream = io.BytesIO()
        np.savez_compressed(stream, **arrays)  # type: ignore[arg-type]
        return cls(stream.getvalue(), _digest(stream.getvalue()))

    def unpack(self) -> Municipalities:
        """Read them, having checked that they are those that the Model was saved with."""
        if _digest(self.content) != self.digest:
            raise InputError(
                "The Model's municipalities.npz is damaged. Copy the Model afresh, or "
                "calibrate again."
            )
        with np.load(io.BytesIO(self.content), allow_pickle=False) as stored:
            arrays = dict(stored)
        description = json.loads(arrays["description"].tobytes())

        def under(prefix: str) -> dict[str, Floats]:
            names = (name for name in arrays if name.startswith(prefix))
            return {name.removeprefix(prefix): arrays[name].astype(float) for name in names}

        return Municipalities(
            *table_from_stored(description, arrays),
            population=arrays["population"].astype(float),
            outlook=arrays["outlook"].astype(float),
            mover_profile=arrays["mover_profile"].astype(float),
            rate_ratios=under("rate_ratios."),
            errors=Errors.from_json(description["errors"]),
            for_zones=under("for_zones."),
        )


def table_to_stored(
    table: gpd.GeoDataFrame, groupings: pd.DataFrame
) -> tuple[dict[str, Any], Arrays]:
    """Take the municipalities' table and groupings apart into JSON and arrays."""
    shapes = shapely.to_wkb(table.geometry.to_numpy())
    description = {
        "codes": table.index.tolist(),
        "texts": {column: table[column].tolist() for column in _TEXTS},
        "groupings": groupings.to_dict("list"),
    }
    return description, {
        "positions": table[list(_NUMBERS)].to_numpy(float),
        "shapes": np.frombuffer(b"".join(shapes), np.uint8),
        "shape_ends": np.cumsum([len(each) for each in shapes]),
    }


def table_from_stored(
    description: dict[str, Any], arrays: Arrays
) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
    """Read what `table_to_stored` gave."""
    codes = pd.Index(description["codes"], name="code")
    shapes = [each.tobytes() for each in np.split(arrays["shapes"], arrays["shape_ends"][:-1])]
    columns = description["texts"] | dict(zip(_NUMBERS, arrays["positions"].T, strict=True))
    table = gpd.GeoDataFrame(columns, codes, geometry=shapely.from_wkb(shapes), crs="EPSG:4326")
    return table, pd.DataFrame(description["groupings"], codes)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
