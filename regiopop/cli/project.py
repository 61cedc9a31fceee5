"""``regiopop project``."""

from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli import options
from regiopop.cli.projecting import run_and_save


def command(
    scenario: Annotated[
        str, typer.Argument(metavar="SCENARIO", help=f"A TOML file, or {options.PRESETS_HELP}")
    ] = "default",
    model: options.ModelFolder = None,
    to: options.LastYear = None,
    paths: options.Paths = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    out: options.OutFolder = Path("results"),
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    lang: options.Lang = "en",
) -> None:
    """Project one scenario, and write its tables, maps and atlas."""
    run_and_save(
        [scenario], model=model, to=to, paths=paths, seed=seed, settings=settings, out=out,
        workers=workers, scheduler=scheduler, lang=lang,
    )  # fmt: skip
