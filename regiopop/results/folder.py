"""The folder of a result, and of a comparison: writing it, and reading it back."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile

import pandas as pd

from regiopop.cores import Runner, one_by_one
from regiopop.errors import InputError, unknown
from regiopop.i18n.language import LANGUAGES, check_language
from regiopop.io.long_csv import write_long_csv
from regiopop.io.writing import write_geopackage
from regiopop.municipalities.outcome import LEVEL
from regiopop.municipalities.projecting import SIZE
from regiopop.naming import ASK_FOR_THEM, require_municipalities
from regiopop.outcome import Outcome, launch_year
from regiopop.progress import Progress, notebook_progress
from regiopop.results import municipal_files, record, tables
from regiopop.results.differences import differences_table, findings
from regiopop.results.outcome_files import ARCHIVE, PATHS, read_archive, write_archive

#: The choice of no more files than loading reads.
NONE = "none"
# Enough for the 202 cells of a zone to add up to its total within a millionth of a person.
_PEOPLE_DECIMALS = 9
_INDICATOR_DECIMALS = 6
# Enough for a zone's thousands of cells to add up within a hundredth of a person.
_MUNICIPAL_DECIMALS = 5
# Our own folders, and the names that Windows keeps for devices.
_RESERVED = re.compile(rf"maps|{record.SUPERSEDED}|con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)

#: Names of `WRITERS`, in a list or joined by commas. None is all that a result has.
Choice = str | Iterable[str] | None


class Writer(NamedTuple):
    """A part of a folder, which is written without regard to any other.

    `write` takes the folder's outcomes (a result has one), the folder and the language. `files` are
    those that it always writes.
    """

    write: Callable[[Sequence[Outcome], Path, str], None]
    files: tuple[str, ...]


def _write_table(
    name: str,
    table: Callable[[Outcome], pd.DataFrame],
    decimals: int,
    outcomes: Sequence[Outcome],
    folder: Path,
    _lang: str,
) -> None:
    write_long_csv(table(outcomes[0]), folder / name, decimals)


def _table(name: str, table: Callable[[Outcome], pd.DataFrame], decimals: int) -> Writer:
    return Writer(partial(_write_table, name, table, decimals), (name,))


def _write_archive(outcomes: Sequence[Outcome], folder: Path, _lang: str) -> None:
    write_archive(outcomes[0], folder)


def _write_regions(outcomes: Sequence[Outcome], folder: Path, lang: str) -> None:
    from regiopop.results.geopackage import write_regions

    write_regions(outcomes[0], folder / "regions.gpkg", lang)


def _write_municipalities(outcomes: Sequence[Outcome], folder: Path, _lang: str) -> None:
    outcome = outcomes[0]
    totals = tables.municipalities_table(outcome)
    write_long_csv(totals, folder / "municipalities.csv", _MUNICIPAL_DECIMALS)
    # Classes of size are scattered all over the country, and make no useful shapes.
    levels = [each for each in require_municipalities(outcome).levels if each not in (LEVEL, SIZE)]
    layers = {"municipalities": tables.places_layer(outcome, [None], "all", LEVEL)}
    for level, name in zip(levels, folder_names(["municipalities", *levels])[1:], strict=True):
        layers[f"by_{name}"] = tables.places_layer(outcome, [None], "all", level)
    write_geopackage(layers, folder / "municipalities.gpkg")


def _write_differences(outcomes: Sequence[Outcome], folder: Path, _lang: str) -> None:
    write_long_csv(differences_table(outcomes), folder / "differences.csv", _INDICATOR_DECIMALS)


def _write_findings(outcomes: Sequence[Outcome], folder: Path, lang: str) -> None:
    (folder / "findings.txt").write_text(findings(outcomes, lang) + "\n", encoding="utf-8")


def _write_summary(outcomes: Sequence[Outcome], folder: Path, lang: str) -> None:
    from regiopop.results.sheets import comparison_sheets, sheets_of
    from regiopop.results.workbook import write_workbook

    is_one = len(outcomes) == 1
    sheets = sheets_of(outcomes[0], lang) if is_one else comparison_sheets(outcomes, lang)
    write_workbook(sheets, folder / "summary.xlsx")


def _write_maps(outcomes: Sequence[Outcome], folder: Path, lang: str) -> None:
    from regiopop.plotting.ready_pictures import write_maps

    write_maps(outcomes, folder / "maps", lang)


def _write_atlas(outcomes: Sequence[Outcome], folder: Path, lang: str) -> None:
    (folder / "atlas.html").write_text(atlas_page(outcomes, lang), encoding="utf-8")


#: Every part of a folder. A user chooses among all but the archive, which loading reads.
WRITERS = {
    "archive": Writer(_write_archive, (ARCHIVE, PATHS)),
    "population": _table("population.csv", tables.population_table, _PEOPLE_DECIMALS),
    "components": _table("components.csv", tables.components_table, _PEOPLE_DECIMALS),
    "components_by_age": _table(
        "components_by_age.csv", tables.components_by_age_table, _INDICATOR_DECIMALS
    ),
    "flows": _table("flows.csv", tables.flows_table, _PEOPLE_DECIMALS),
    "indicators": _table("indicators.csv", tables.marked_indicators, _INDICATOR_DECIMALS),
    "regions": Writer(_write_regions, ("regions.gpkg",)),
    "municipalities": Writer(_write_municipalities, ("municipalities.csv", "municipalities.gpkg")),
    "municipalities_by_age": _table(
        "municipalities_by_age.csv", tables.municipalities_by_age_table, _MUNICIPAL_DECIMALS
    ),
    "differences": Writer(_write_differences, ("differences.csv",)),
    "findings": Writer(_write_findings, ("findings.txt",)),
    "summary": Writer(_write_summary, ("summary.xlsx",)),
    "maps": Writer(_write_maps, ("maps/change.png",)),
    "atlas": Writer(_write_atlas, ("atlas.html",)),
}
_OF_COMPARISON = ("differences", "findings", "summary", "maps", "atlas")
_OF_RESULT = tuple(name for name in WRITERS if name not in ("differences", "findings"))
_MUNICIPAL = ("municipalities", "municipalities_by_age")


def check_output(
    folder: Path, lang: str, files: Choice, *, is_comparison: bool, municipalities: bool
) -> list[str]:
    """Refuse, before any work, what saving would refuse, and name the `WRITERS` to run."""
    check_language(lang)
    chosen = _chosen(files, is_comparison=is_comparison, municipalities=municipalities)
    here = _OF_COMPARISON if is_comparison else _OF_RESULT
    own = [file for name in chosen if name in here for file in WRITERS[name].files]
    own += [municipal_files.ARCHIVE] if municipalities and not is_comparison else []
    record.check_target(folder, [*own, record.RECORD])
    return chosen


def _chosen(files: Choice, *, is_comparison: bool, municipalities: bool) -> list[str]:
    archive, *offered = WRITERS if is_comparison else _OF_RESULT
    if files is None:
        return [archive, *(name for name in offered if municipalities or name not in _MUNICIPAL)]
    texts = [files] if isinstance(files, str) or not isinstance(files, Iterable) else files
    asked = [name.strip() for text in texts for name in str(text).split(",")]
    for name in asked:
        if name not in (*offered, NONE):
            raise unknown("choice of files", name, [*offered, NONE])
        if name != NONE and NONE in asked:
            raise InputError(f"The choice of files has both {NONE!r} and {name!r}. Keep one.")
        if name in _MUNICIPAL and not municipalities:
            raise InputError(f"The files {name!r} need municipalities. {ASK_FOR_THEM}")
    return [archive, *(name for name in offered if name in asked)]


def write_outcomes(
    outcomes: Sequence[Outcome],
    folder: Path,
    lang: str = "en",
    files: Choice = None,
    run: Runner = one_by_one,
) -> Path | None:
    """Write one outcome as a result, or several as a comparison.

    Returns where an earlier run in `folder` was moved to, if it was not simply replaced.
    """
    first = outcomes[0]
    chosen = check_output(
        folder,
        lang,
        files,
        is_comparison=len(outcomes) > 1,
        municipalities=bool(first.municipalities),
    )
    if files is None and first.components_by_age is None:  # It was stored in format 1.
        chosen.remove("components_by_age")
    with notebook_progress("Saving") as progress:
        return record.replace_run(folder, partial(_fill, outcomes, chosen, lang, run, progress))


def _fill(
    outcomes: Sequence[Outcome],
    chosen: list[str],
    lang: str,
    run: Runner,
    progress: Progress,
    folder: Path,
) -> None:
    """Write the chosen parts in an empty folder, and then the records that list them."""
    is_comparison = len(outcomes) > 1
    names = folder_names([outcome.name for outcome in outcomes]) if is_comparison else ["."]
    results = {folder / name: outcome for name, outcome in zip(names, outcomes, strict=True)}
    jobs = [
        partial(WRITERS[name].write, [outcome], place, lang)
        for place, outcome in results.items()
        for name in chosen
        if name in _OF_RESULT
    ]
    if is_comparison:
        shared = (name for name in chosen if name in _OF_COMPARISON)
        jobs += [partial(WRITERS[name].write, outcomes, folder, lang) for name in shared]
    for place in results:
        place.mkdir(exist_ok=True)
    run(jobs, progress)
    for place, outcome in results.items():
        _record_result(outcome, place, lang)
    if is_comparison:
        _record_comparison(outcomes, names, folder, lang)


def _record_result(outcome: Outcome, folder: Path, lang: str) -> None:
    facts = {
        "country": outcome.territory.name,
        "launch": launch_year(outcome),
        "seed": outcome.scenario["seed"],
        "model_hash": outcome.model_hash,
        "lang": lang,
        "scenario": outcome.scenario,
    }
    record.write_record(folder, record.RESULT, facts, read=_read_back(outcome))


def _record_comparison(
    outcomes: Sequence[Outcome], names: list[str], folder: Path, lang: str
) -> None:
    facts = {
        "seed": outcomes[0].scenario["seed"],
        "model_hash": outcomes[0].model_hash,
        "lang": lang,
        "scenarios": [
            {"name": outcome.name, "folder": name}
            for outcome, name in zip(outcomes, names, strict=True)
        ],
    }
    read = [f"{name}/{file}" for name in names for file in _read_back(outcomes[0])]
    record.write_record(folder, record.COMPARISON, facts, read)


def _read_back(outcome: Outcome) -> list[str]:
    """Name the files that loading reads."""
    return [ARCHIVE, PATHS, *([municipal_files.ARCHIVE] if outcome.municipalities else [])]


def read_outcomes(folder: str | Path) -> list[Outcome]:
    """Read a result's one outcome, or a comparison's several."""
    folder = Path(folder).expanduser()
    facts = record.read_record(folder)
    try:
        if facts["kind"] == record.RESULT:
            return [read_archive(folder)]
        parts = [folder / each["folder"] for each in facts["scenarios"]]
        outcomes = [read_archive(part) for part in parts]
    except (OSError, EOFError, ValueError, LookupError, TypeError, BadZipFile) as error:
        raise record.damaged(folder) from error
    if len(outcomes) < 2:
        raise record.damaged(folder / record.RECORD)
    return outcomes


def folder_names(names: Sequence[str]) -> list[str]:
    """Name a folder after each scenario, so that any system takes it and no two are alike.

    >>> folder_names(["un", "UN", "../a b", "maps", "?"])
    ['un', 'UN-2', 'a-b', 'maps-2', 'scenario']
    """
    folders: list[str] = []
    for name in names:
        folder = stem = re.sub(r"[^\w-]+", "-", name)[:60].strip("-") or "scenario"
        number = 1
        while _RESERVED.fullmatch(folder) or folder.casefold() in map(str.casefold, folders):
            number += 1
            folder = f"{stem}-{number}"
        folders.append(folder)
    return folders


def atlas_page(outcomes: Sequence[Outcome], lang: str) -> str:
    """Give the atlas of a result, or that of a comparison with its findings."""
    from regiopop.atlas.page import atlas_html

    found = {each: list(filter(None, findings(outcomes, each).splitlines())) for each in LANGUAGES}
    return atlas_html(outcomes, lang=lang, findings=found)
