"""`regiopop.calibrate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from regiopop.calibration.assembly import calibrate_model
from regiopop.model.folder import check_model_folder, save_model
from regiopop.model.model import Model
from regiopop.study.loading import load_study


def calibrate(
    study: str | Path = "spain",
    *,
    data: str | Path | None = None,
    launch: int | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
) -> Model:
    """Estimate a Model from a study's tables, for `regiopop.project` to take as its `model`.

    Print the Model for a summary that names all that was assumed for want of a table.

    Parameters
    ----------
    study, data
        A study file, or ``"spain"``, and the folder that its tables lie in.
    launch
        The year on whose 1 January projections start. Nothing dated later is used. By default,
        the last year with every region's population by sex and age.
    settings
        Changes to the study by dotted key, such as ``{"rural.max_population": 5000}``.
    out
        A folder to save the Model in.
    """
    observations = load_study(study, data, settings)
    folder = None if out is None else Path(out).expanduser()
    if folder:
        check_model_folder(folder)
    model = calibrate_model(observations, launch)
    if folder:
        save_model(model, folder)
    return model
