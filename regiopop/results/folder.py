"""The folder of a result, and of a comparison: writing it, and reading it back."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from zipfile import BadZipFile

from regiopop.i18n.language import LANGUAGES, check_language
from regiopop.io.long_csv import write_long_csv
from regiopop.io.writing import write_geopackage
from regiopop.municipalities.outcome import LEVEL, MunicipalOutcome
from regiopop.municipalities.projecting import SIZE
from regiopop.outcome import Outcome, launch_year
from regiopop.progress import Progress, notebook_progress
from regiopop.results import municipal_files, record, tables
from regiopop.results.differences import differences_table, findings
from regiopop.results.outcome_files import ARCHIVE, PATHS, read_archive, write_archive

# Enough for the 202 cells of a zone to add up to its total within a millionth of a person.
_PEOPLE_DECIMALS = 9
_INDICATOR_DECIMALS = 6
# Enough for a zone's thousands of cells to add up within a hundredth of a person.
_MUNICIPAL_DECIMALS = 5
_RESULT_FILES = (
    "population.csv", "components.csv", "flows.csv", "indicators.csv", "regions.gpkg",
    "summary.xlsx", "atlas.html", "maps/change.png", PATHS, record.RECORD, "components_by_age.csv",
)  # fmt: skip
_COMPARISON_FILES = ("differences.csv", "findings.txt", "summary.xlsx", "atlas.html", record.RECORD)
# Our own folders, and the names that Windows keeps for devices.
_RESERVED = re.compile(rf"maps|{record.SUPERSEDED}|con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def check_output(
    folder: Path, lang: str, *, is_comparison: bool = False, municipalities: bool = False
) -> None:
    """Refuse, before any work, a folder or a language that saving would refuse."""
    check_language(lang)
    own = (*_RESULT_FILES, *(municipal_files.FILES if municipalities else ()))
    record.check_target(folder, _COMPARISON_FILES if is_comparison else own)


def write_outcomes(outcomes: Sequence[Outcome], folder: Path, lang: str = "en") -> Path | None:
    """Write one outcome as a result, or several as a comparison.

    Returns where an earlier run in `folder` was moved to, if it was not simply replaced.
    """
    check_output(
        folder,
        lang,
        is_comparison=len(outcomes) > 1,
        municipalities=bool(outcomes[0].municipalities),
    )
    with notebook_progress("Saving") as progress:
        if len(outcomes) > 1:
            write = partial(_write_comparison, outcomes, lang=lang, progress=progress)
        else:
            write = partial(_write_result, outcomes[0], lang=lang, progress=progress)
        return record.replace_run(folder, write)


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


def _write_result(outcome: Outcome, folder: Path, lang: str, progress: Progress) -> None:
    from regiopop.results.geopackage import write_regions
    from regiopop.results.sheets import sheets_of
    from regiopop.results.workbook import write_workbook

    folder.mkdir(exist_ok=True)
    people = {
        "population.csv": tables.population_table,
        "components.csv": tables.components_table,
        "flows.csv": tables.flows_table,
    }
    for name, table in people.items():
        write_long_csv(table(outcome), folder / name, _PEOPLE_DECIMALS)
    write_long_csv(
        tables.marked_indicators(outcome), folder / "indicators.csv", _INDICATOR_DECIMALS
    )
    if outcome.components_by_age is not None:
        by_age = tables.components_by_age_table(outcome)
        write_long_csv(by_age, folder / "components_by_age.csv", _INDICATOR_DECIMALS)
    write_archive(outcome, folder)
    write_regions(outcome, folder / "regions.gpkg", lang)
    if outcome.municipalities:
        _write_municipalities(outcome, outcome.municipalities, folder)
    progress(0.25)
    write_workbook(sheets_of(outcome, lang), folder / "summary.xlsx")
    progress(0.4)
    _write_pictures([outcome], folder, lang)
    progress(1)
    facts = {
        "country": outcome.territory.name,
        "launch": launch_year(outcome),
        "seed": outcome.scenario["seed"],
        "model_hash": outcome.model_hash,
        "lang": lang,
        "scenario": outcome.scenario,
    }
    record.write_record(folder, record.RESULT, facts, read=_read_back(outcome))


def _write_municipalities(outcome: Outcome, own: MunicipalOutcome, folder: Path) -> None:
    totals, by_age = municipal_files.totals_table(own), municipal_files.by_age_table(own)
    write_long_csv(totals, folder / municipal_files.TOTALS, _MUNICIPAL_DECIMALS)
    write_long_csv(by_age, folder / municipal_files.BY_AGE, _MUNICIPAL_DECIMALS)
    # Classes of size are scattered all over the country, and make no useful shapes.
    levels = [level for level in own.levels if level not in (LEVEL, SIZE)]
    layers = {"municipalities": tables.places_layer(outcome, None, "all", LEVEL)}
    for level, name in zip(levels, folder_names(["municipalities", *levels])[1:], strict=True):
        layers[f"by_{name}"] = tables.places_layer(outcome, None, "all", level)
    write_geopackage(layers, folder / municipal_files.LAYERS)


def _read_back(outcome: Outcome) -> list[str]:
    """Name the files that loading reads."""
    return [ARCHIVE, PATHS, *([municipal_files.ARCHIVE] if outcome.municipalities else [])]


def _write_comparison(
    outcomes: Sequence[Outcome], folder: Path, lang: str, progress: Progress
) -> None:
    from regiopop.results.sheets import comparison_sheets
    from regiopop.results.workbook import write_workbook

    names = folder_names([outcome.name for outcome in outcomes])
    for done, (outcome, name) in enumerate(zip(outcomes, names, strict=True), start=1):
        _write_result(outcome, folder / name, lang, lambda _: None)
        progress(done / (len(outcomes) + 1))
    write_long_csv(differences_table(outcomes), folder / "differences.csv", _INDICATOR_DECIMALS)
    (folder / "findings.txt").write_text(findings(outcomes, lang) + "\n", encoding="utf-8")
    write_workbook(comparison_sheets(outcomes, lang), folder / "summary.xlsx")
    _write_pictures(outcomes, folder, lang)
    progress(1)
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


def atlas_page(outcomes: Sequence[Outcome], lang: str) -> str:
    """Give the atlas of a result, or that of a comparison with its findings."""
    from regiopop.atlas.page import atlas_html

    found = {each: list(filter(None, findings(outcomes, each).splitlines())) for each in LANGUAGES}
    return atlas_html(outcomes, lang=lang, findings=found)


def _write_pictures(outcomes: Sequence[Outcome], folder: Path, lang: str) -> None:
    from regiopop.plotting.ready_pictures import write_maps

    write_maps(outcomes, folder / "maps", lang)
    (folder / "atlas.html").write_text(atlas_page(outcomes, lang), encoding="utf-8")
