"""`solve`: the value of one setting at which the central run meets an aim."""

import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

import tomli_w

from regiopop.errors import InputError
from regiopop.geography.places import find_place, place_name
from regiopop.i18n.language import check_language, decimals_needed, format_number, translate
from regiopop.io.files import check_folder, staged_file
from regiopop.io.toml import overridden, steps_of
from regiopop.model.folder import load_model
from regiopop.model.model import Model
from regiopop.outcome import Outcome, check_area, check_indicator, check_year
from regiopop.results.api import ScenarioSource, prepare
from regiopop.results.root_finding import find_root
from regiopop.scenario.changes import Changes
from regiopop.scenario.keys import AT_ONCE, FILES
from regiopop.scenario.loading import load_scenario
from regiopop.scenario.resolving import resolve
from regiopop.scenario.update import with_totals

_MARK = "# Written by regiopop solve."
#: Where the search starts, if the scenario does not set the key: the first that it allows.
_STARTS = (1.0, 30.0)


@dataclass(frozen=True, repr=False)
class Solution:
    """What `regiopop.solve` found. Printing it says so in a sentence.

    Attributes
    ----------
    value : float
        The value of the setting that was varied.
    reached : float
        The indicator in the central run, with that value.
    scenario : dict
        The scenario with that value, which `regiopop.project` and `regiopop.compare` take.

    Examples
    --------
    >>> import regiopop
    >>> aim = {"indicator": "tfr", "year": 2026, "equals": 1.3}
    >>> regiopop.solve("default", vary="fertility.tfr", **aim).scenario["fertility"]
    {'tfr': 1.3}
    """

    value: float
    reached: float
    scenario: dict[str, Any]
    _words: str = field(compare=False)

    def __repr__(self) -> str:
        return self._words


def solve(  # noqa: PLR0913
    scenario: ScenarioSource,
    *,
    vary: str,
    equals: float | str,
    region: str | None = None,
    year: int | None = None,
    indicator: str = "population",
    area: str = "all",
    out: str | Path | None = None,
    model: Model | str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
    update: str | Path | None = None,
    lang: str = "en",
) -> Solution:
    """Find the value of one setting at which the central run meets an aim.

    The search starts from the scenario's own value, and takes about five central runs. About half
    of the random paths end on each side of the aim.

    Parameters
    ----------
    scenario
        A preset's name, a TOML file, or a dictionary laid out like one.
    vary
        The dotted key of one number, such as ``"changes.1.add"`` or ``"fertility.tfr.2040"``.
    equals
        The aim, or ``"launch"`` for the indicator's own value in the launch year.
    region
        A region or group, by name or code. By default the country.
    year
        The year in which to meet the aim. By default the scenario's last.
    indicator
        Its name in `regiopop.list_indicators`, or that of one of the scenario's own.
    area
        ``"all"``, ``"rural"`` or ``"urban"``.
    out
        A TOML file in which to write the scenario with the value found.
    model, settings, update
        As for `regiopop.project`.
    lang
        The language of the answer: ``"en"`` or ``"es"``.

    Returns
    -------
    Solution
        The value, what it reaches, and the scenario that has it.

    Raises
    ------
    InputError
        If no value meets the aim. The message gives the nearest.

    Examples
    --------
    >>> import regiopop
    >>> more = {"changes": [{"what": "immigration", "regions": ["Zamora"], "add": 100}]}
    >>> found = regiopop.solve(more, vary="changes.1.add", region="Zamora", year=2027, equals=17e4)
    >>> round(found.reached, -1)
    170000.0
    """
    check_language(lang)
    if equals != AT_ONCE and not (isinstance(equals, Real) and math.isfinite(equals)):
        raise InputError(f'equals must be a number, or "{AT_ONCE}", not {equals!r}.')
    (asked,) = prepare([scenario], settings, update=update)
    file = None if out is None else _checked_file(Path(out).expanduser(), scenario)
    if not isinstance(model, Model):
        model = load_model(model)
    year = asked.to if year is None else year
    stated = asked.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    stated |= {"to": year} if isinstance(year, int) and year > asked.to else {}
    place, trials = find_place(model.territory, region), _Trials(model, stated, vary, year)

    def figure(value: float, when: int = year) -> float:
        return _figure(trials.outcome(value), indicator, place, area, when)

    start = _own_value(stated, vary)
    if start is None:
        start = next(filter(trials.is_allowed, _STARTS), _STARTS[0])
    aim = figure(start, model.launch) if equals == AT_ONCE else float(equals)
    first = trials.outcome(start)
    shown = first.catalogue[check_indicator(first, indicator)]
    tolerance = max(10.0**-shown.decimals / (2 if shown.kind == "count" else 200), 1e-7 * abs(aim))
    value = find_root(lambda value: figure(value) - aim, start, tolerance, trials.is_allowed)
    name = place_name(model.territory, place, lang)
    fields = {
        "key": vary,
        "value": f"{value:.{decimals_needed(value)}f}",
        "indicator": translate(shown.label, lang),
        "place": name if area == "all" else f"{name}, {translate(f'{area} zone', lang)}",
        "year": year,
        "aim": format_number(aim, shown.decimals, lang),
        "reached": format_number(figure(value), shown.decimals, lang),
    }
    if abs(figure(value) - aim) > tolerance:
        raise InputError(_failure(fields, lang, is_idle=len(set(map(figure, trials.warned))) == 1))
    for caught in trials.warned[value]:
        warnings.warn(caught.message, stacklevel=1)
    words = f"{vary} = {fields['value']}\n" + translate(
        "{indicator} of {place} in {year}: {reached} in the central run, for an aim of {aim}.",
        lang,
        **fields,
    )
    solved = overridden(stated, {vary: value})
    if file:
        _write(solved, file)
    return Solution(value, figure(value), solved, words)


class _Trials:
    """Central runs of a scenario up to one year, each with another value for one key."""

    def __init__(self, model: Model, stated: dict[str, Any], key: str, year: int) -> None:
        asked = load_scenario(stated)
        self._model, self._key, self._settings = model, key, stated | {"paths": 0}
        # The spread behind a percentile is sampled, and so depends a little on the last year.
        parts = (asked.fertility, asked.mortality, asked.international)
        if not any(part.percentile for part in parts):
            self._settings["to"] = year
        self._settings["update"] = with_totals(asked.update, model).model_dump(exclude_none=True)
        self._outcomes: dict[float, Outcome] = {}
        #: What the run of each value warned of.
        self.warned: dict[float, list[warnings.WarningMessage]] = {}

    def is_allowed(self, value: float) -> bool:
        try:
            with warnings.catch_warnings(action="ignore"):
                scenario = load_scenario(self._settings, {self._key: value})
                Changes(self._model, resolve(scenario, self._model))
        except InputError:
            return False
        return True

    def outcome(self, value: float) -> Outcome:
        from regiopop.engine.simulate import simulate

        if value not in self._outcomes:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                scenario = load_scenario(self._settings, {self._key: value})
                self._outcomes[value] = simulate(self._model, scenario)
            self.warned[value] = caught
        return self._outcomes[value]


def _own_value(stated: Mapping[str, Any], key: str) -> float | None:
    """Give the number that a scenario has under a dotted key, if it sets that key."""
    found: Any = stated
    for step in steps_of(key):
        if isinstance(found, list):
            found = {str(number): each for number, each in enumerate(found, start=1)}
        if not isinstance(found, dict) or step not in found:
            return None
        found = found[step]
    if isinstance(found, dict) and list(found) == [AT_ONCE]:
        found = found[AT_ONCE]
    if isinstance(found, dict) and found:
        raise InputError(f"{key} is a table. Vary one entry, such as {key}.{list(found)[-1]}.")
    if not isinstance(found, float):
        raise InputError(f"{key} is no quantity. Vary one such as changes.1.add or fertility.tfr.")
    return found


def _figure(outcome: Outcome, indicator: str, place: str, area: str, year: int) -> float:
    found = outcome.indicators.sel(
        indicator=check_indicator(outcome, indicator),
        place=place,
        area=check_area(outcome, area),
        year=check_year(outcome, year),
        statistic="central",
    )
    if math.isnan(found):
        raise InputError(f"The central run has no {indicator} there in {year}. Aim at another.")
    return float(found)


def _failure(fields: Mapping[str, object], lang: str, *, is_idle: bool) -> str:
    if is_idle:
        return translate(
            "{indicator} of {place} in {year} stays at {reached} as {key} changes, so no value "
            "gives {aim}. Vary another setting, or check its regions and years.",
            lang,
            **fields,
        )
    return translate(
        "No value of {key} meets the aim of {aim}. The nearest found is {value}. {indicator} of "
        "{place} in {year} is then {reached}. Change the aim, or vary another setting.",
        lang,
        **fields,
    )


def _checked_file(file: Path, scenario: ScenarioSource) -> Path:
    if file.suffix != ".toml":
        raise InputError(f"A scenario is a TOML file: end the name {file} with .toml.")
    inputs = [] if isinstance(scenario, Mapping) else [Path(scenario).expanduser()]
    check_folder(
        file.parent, [file.name], lambda old: old.read_bytes().startswith(_MARK.encode()), inputs
    )
    return file


def _write(scenario: dict[str, Any], file: Path) -> None:
    """Write a scenario that takes its file's name, and still finds its tables."""
    settings = {key: value for key, value in scenario.items() if key != "name"}
    for section in FILES:
        if table := settings.get(section, {}).get("file"):
            path = Path(table).expanduser().resolve()
            if path.anchor == file.resolve().anchor:
                path = Path(os.path.relpath(path, file.resolve().parent))
            settings = overridden(settings, {f"{section}.file": path.as_posix()})
    with staged_file(file) as stage:
        stage.write_text(f"{_MARK}\n{tomli_w.dumps(settings)}", encoding="utf-8")
