"""``regiopop compare``."""

from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli import options
from regiopop.cli.project import run_and_save


def command(
    scenarios: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO SCENARIO...", help=f"Each a TOML file, or {options.PRESETS_HELP}"
        ),
    ],
    model: options.ModelFolder = None,
    to: options.LastYear = None,
    paths: options.Paths = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    out: options.OutFolder = Path("results"),
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    lang: options.Lang = "en",
    region: options.Focus = None,
    update: options.Update = None,
    municipalities: options.Municipalities = False,
    groups: options.Groups = None,
    files: options.Files = None,
) -> None:
    """Project scenarios on the same random numbers, and show where they differ."""
    from regiopop.results.api import check_comparable

    check_comparable(scenarios)
    run_and_save(
        scenarios, model=model, to=to, paths=paths, seed=seed, settings=settings, out=out,
        workers=workers, scheduler=scheduler, lang=lang, region=region, update=update,
        municipalities=municipalities, groups=groups, files=files,
    )  # fmt: skip
