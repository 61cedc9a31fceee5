"""A result's paths.nc, which follows the CF conventions."""

from datetime import date
from pathlib import Path

import numpy as np
import xarray as xr

from regiopop.outcome import Outcome

_EPOCH = date(1970, 1, 1)
_ATTRIBUTES = {
    # CF's units are those of UDUNITS, which has no persons: a count has the unit 1.
    "population": {
        "long_name": "People on 1 January",
        "units": "1",
        "coordinates": "lat lon region_name time",
    },
    "path": {"long_name": "Random path", "standard_name": "realization", "units": "1"},
    "year": {"long_name": "Calendar year", "units": "1"},
    "region": {"long_name": "Code of the region"},
    "area": {"long_name": "Rural or urban part of the region, or all of it"},
    "time": {
        "long_name": "1 January of the year",
        "standard_name": "time",
        "units": f"days since {_EPOCH}",
        "calendar": "proleptic_gregorian",
    },
    "region_name": {"long_name": "Name of the region"},
    "lat": {"long_name": "Region's centre", "standard_name": "latitude", "units": "degrees_north"},
    "lon": {"long_name": "Region's centre", "standard_name": "longitude", "units": "degrees_east"},
}


def write_paths(outcome: Outcome, file: Path) -> None:
    """Write each zone's population in each random path."""
    # Not through xarray, which would first import Dask's whole scheduler wherever it is installed.
    import h5netcdf
    import h5py

    paths = outcome.paths
    regions = outcome.territory.regions.loc[paths["region"].to_numpy()]
    days = [(date(year, 1, 1) - _EPOCH).days for year in paths["year"].to_numpy()]
    variables = {
        **{name: ((name,), paths[name].to_numpy()) for name in paths.dims},
        "population": (paths.dims, paths.to_numpy()),
        "time": (("year",), np.array(days, dtype=np.int32)),
        "region_name": (("region",), regions["name"].to_numpy(dtype=str)),
        "lat": (("region",), regions["lat"].to_numpy(dtype=float)),
        "lon": (("region",), regions["lon"].to_numpy(dtype=float)),
    }
    with h5netcdf.File(file, "w") as stored:
        stored.dimensions = dict(paths.sizes)
        for name, (dims, values) in variables.items():
            data = values.astype(h5py.string_dtype()) if values.dtype.kind in "OU" else values
            stored.create_variable(name, dims, data=data).attrs.update(_ATTRIBUTES[str(name)])
        stored.attrs.update(
            Conventions="CF-1.10",
            title=f"{outcome.territory.name}: random paths of the scenario {outcome.name}",
            source="regiopop, a stochastic cohort-component projection",
            history=f"Projected from Model {outcome.model_hash}, seed {outcome.scenario['seed']}",
        )


def read_paths(file: Path) -> xr.DataArray:
    """Read the array of an Outcome, from this or any earlier format."""
    paths = xr.load_dataarray(file, engine="h5netcdf", decode_times=False)
    return paths.reset_coords(drop=True).drop_attrs().rename(None)
