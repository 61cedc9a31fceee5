"""``regiopop project``, and the steps that ``compare`` shares with it."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli import options
from regiopop.cli.progress import progress_bar
from regiopop.cores import cores, one_by_one, second_process

#: What the second process loads while this one projects.
_DRAWING = (
    "regiopop.results.folder",
    "regiopop.plotting.ready_pictures",
    "regiopop.atlas.page",
    "folium",
)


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
    update: options.Update = None,
    municipalities: options.Municipalities = False,
    groups: options.Groups = None,
    files: options.Files = None,
) -> None:
    """Project one scenario, and write its tables, maps and atlas."""
    run_and_save(
        [scenario], model=model, to=to, paths=paths, seed=seed, settings=settings, out=out,
        workers=workers, scheduler=scheduler, lang=lang, update=update,
        municipalities=municipalities, groups=groups, files=files,
    )  # fmt: skip


def run_and_save(
    sources: Sequence[str],
    *,
    model: Path | None,
    settings: list[str] | None,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    lang: str,
    update: Path | None,
    municipalities: bool,
    groups: Path | None,
    files: list[str] | None,
    region: str | None = None,
    **flags: int | None,
) -> None:
    """Project one scenario into a result folder, or several into a comparison."""
    is_comparison = len(sources) > 1
    is_shared = (workers or cores()) > 1
    with second_process(*_DRAWING) if is_shared else nullcontext(one_by_one) as run:
        with progress_bar("Projecting") as progress:
            from regiopop.i18n.language import translate
            from regiopop.results.api import prepare, run_all
            from regiopop.results.folder import check_output, write_outcomes
            from regiopop.results.record import files_of_run
            from regiopop.results.summary import as_plain_text, describe

            scenarios = prepare(sources, options.parse_settings(settings), update, **flags)
            check_output(
                out, lang, files, is_comparison=is_comparison, municipalities=municipalities
            )
            outcomes = run_all(
                scenarios,
                model,
                workers,
                scheduler,
                progress,
                region,
                municipalities=municipalities,
                groups=groups,
            )
        with progress_bar("Writing the files"):
            earlier = write_outcomes(outcomes, out, lang, files, run)
    typer.echo(as_plain_text(describe(outcomes, lang)) + "\n")
    if earlier:
        moved = "The earlier run had another scenario, Model or set of files. It is now in {folder}"
        typer.echo(translate(moved, lang, folder=earlier))
    written = {Path(name).name for name in files_of_run(out)}
    atlas, workbook = out / "atlas.html", out / "summary.xlsx"
    if atlas.name in written:
        wrote = "Wrote {folder}. To explore it, open {atlas}"
        typer.echo(translate(wrote, lang, folder=out, atlas=atlas))
    else:
        typer.echo(translate("Wrote {folder}.", lang, folder=out))
    if "municipalities.csv" in written:
        where = "The municipalities are in municipalities.csv. For the smallest, go by the range."
        typer.echo(translate(where, lang))
    if is_comparison and workbook.name in written:
        typer.echo(translate("Every region stands side by side in {file}", lang, file=workbook))
