"""``regiopop project``, and the steps that ``compare`` shares with it."""

from collections.abc import Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli import options
from regiopop.cli.progress import progress_bar
from regiopop.cores import cores, one_by_one, second_process
from regiopop.errors import InputError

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
    region: options.Focus = None,
) -> None:
    """Project one scenario, and write its tables, maps and atlas."""
    run_and_save(
        [scenario], model=model, to=to, paths=paths, seed=seed, settings=settings, out=out,
        workers=workers, scheduler=scheduler, lang=lang, update=update,
        municipalities=municipalities, groups=groups, files=files, region=region,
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
    region: str | None,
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
            from regiopop.results.summary import as_plain_text, changed_places, describe

            _refuse_places(sources, model)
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
    if region is None and (changed := changed_places(outcomes)):
        hint = 'For the table and charts of one place, add --region "{name}"'
        typer.echo(translate(hint, lang, name=next(iter(changed.values()))))
    if earlier:
        moved = "The earlier run had another scenario, Model or set of files. It is now in {folder}"
        typer.echo(translate(moved, lang, folder=earlier))
    _say_where(out, lang, is_comparison=is_comparison)


def _refuse_places(sources: Sequence[str], model: Path | None) -> None:
    """Say what was probably meant by a place's name that stands for a scenario."""
    from regiopop.geography.places import find_place
    from regiopop.model.folder import load_model
    from regiopop.scenario.loading import PRESETS

    for name in sources:
        place = None
        if name not in PRESETS and not Path(name).is_file():
            with suppress(InputError):
                place = find_place(load_model(model).territory, name)
        if place:
            raise InputError(f'{name!r} is a place, and not a scenario. Write --region "{name}".')


def _say_where(out: Path, lang: str, *, is_comparison: bool) -> None:
    from regiopop.i18n.language import translate
    from regiopop.results.record import files_of_run

    written = [out / name for name in files_of_run(out)]
    atlas, workbook = out / "atlas.html", out / "summary.xlsx"
    if atlas in written:
        wrote = "Wrote {folder}. To explore it, open {atlas}"
        typer.echo(translate(wrote, lang, folder=out, atlas=atlas))
    else:
        typer.echo(translate("Wrote {folder}.", lang, folder=out))
    if tables := [file for file in written if file.name == "municipalities.csv"]:
        files = ", ".join(map(str, [workbook, *tables] if workbook in written else tables))
        where = "The municipalities are in {files}. For the smallest, go by the range."
        typer.echo(translate(where, lang, files=files))
    if is_comparison and workbook in written:
        typer.echo(translate("Every region stands side by side in {file}", lang, file=workbook))
