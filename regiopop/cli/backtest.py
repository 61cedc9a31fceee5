"""``regiopop backtest``."""

from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli.options import (
    DataFolder,
    Lang,
    Municipalities,
    OutFolder,
    Paths,
    Scheduler,
    Settings,
    Study,
    Workers,
    parse_settings,
    parse_years,
)
from regiopop.cli.progress import progress_bar


def command(
    study: Study = "spain",
    data: DataFolder = None,
    launch: Annotated[
        str | None,
        typer.Option(metavar="2009-2020", help="Launch years. [default: the last twelve possible]"),
    ] = None,
    paths: Paths = None,
    settings: Settings = None,
    out: OutFolder = Path("results"),
    store_in: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also keep the scores in this Model.")
    ] = None,
    workers: Workers = None,
    lang: Lang = "en",
    municipalities: Municipalities = False,
    scheduler: Scheduler = None,
) -> None:
    """Forecast from past years with what was known then, and score the forecasts."""
    from regiopop.backtesting.backtest import backtest, check_backtest_folder
    from regiopop.i18n.language import check_language
    from regiopop.model.folder import load_model

    check_language(lang)
    launches = None if launch is None else parse_years(launch, "--launch")
    check_backtest_folder(out)
    if store_in:
        load_model(store_in)
    with progress_bar("Backtesting") as progress:
        result = backtest(
            study,
            data=data,
            launches=launches,
            paths=paths,
            settings=parse_settings(settings),
            workers=workers,
            progress=progress,
            municipalities=municipalities,
            scheduler=scheduler,
        )
        result.save(out, lang=lang)
    typer.echo(f"{result}\n\nWrote the forecasts, scores.csv and charts in {out}")
    if store_in:
        result.store_in(store_in)
        typer.echo(f"Kept the scores in the Model {store_in}")
