"""`solve`: the value of one setting at which the central run meets an aim."""

import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from numbers import Real
from pathlib import Path
from typing import Any

import tomli_w

from regiopop.errors import InputError, listed
from regiopop.geography.places import find_place, place_name
from regiopop.i18n.language import (
    check_language,
    country_name,
    decimals_needed,
    format_number,
    translate,
)
from regiopop.io.files import check_folder, staged_file
from regiopop.io.toml import leaves, overridden, steps_of
from regiopop.model.folder import load_model
from regiopop.model.model import Model
from regiopop.naming import regions_only
from regiopop.outcome import Outcome, check_area, check_indicator, check_year
from regiopop.results.api import ScenarioSource, prepare
from regiopop.results.root_finding import find_root
from regiopop.scenario.changes import Changes
from regiopop.scenario.keys import AT_ONCE, FILES
from regiopop.scenario.loading import load_scenario
from regiopop.scenario.resolving import resolve
from regiopop.scenario.update import with_totals
from regiopop.scenario.wording import change_in_words

_MARK = "# Written by regiopop solve."
#: Where the search starts, if the scenario does not set the key: the first that it allows.
_STARTS = (1.0, 30.0)
#: The national targets, which can be varied whether or not the scenario sets them.
_TARGETS = {
    "fertility.tfr": "{size} children per woman",
    "fertility.mean_age": "a mean age at childbearing of {size} years",
    "mortality.e0.female": "a life expectancy of {size} years for women",
    "mortality.e0.male": "a life expectancy of {size} years for men",
    "international.net": "net migration from abroad of {size} people a year",
    "international.immigration": "{size} immigrants a year",
    "international.emigration": "{size} emigrants a year",
}
_ANSWER = (
    "In round figures, it takes {assumption}.",
    "{indicator} of {place} in {year}: {reached} in the central run, for an aim of {aim}.",
    "It is the central run that meets the aim. About half of the random paths end on each side.",
)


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
    with regions_only(model):
        place, trials = find_place(model.territory, region), _Trials(model, stated, vary, year)
        start = trials.start()
        first = trials.outcome(start)

    def figure(value: float, when: int = year) -> float:
        return _figure(trials.outcome(value), indicator, place, area, when)

    aim = figure(start, model.launch) if equals == AT_ONCE else float(equals)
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
    fields["assumption"] = _assumption(stated, vary, value, model, lang)
    words = "\n".join(translate(line, lang, **fields) for line in _ANSWER)
    solved = overridden(stated, {vary: value})
    if file:
        _write(solved, file)
    return Solution(value, figure(value), solved, f"{vary} = {fields['value']}\n{words}")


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

    def start(self) -> float:
        """Give the scenario's own value or else one that it allows, or refuse the key."""
        key = ".".join(steps_of(self._key))
        own = _numbers(self._settings, key)
        if list(own) in ([key], [f"{key}.{AT_ONCE}"]):
            return own.popitem()[1]
        if own:
            raise InputError(f"{key} is a table. Vary one entry, such as {list(own)[-1]}.")
        for value in filter(self.is_allowed, _STARTS):
            # A number can also pass for a region's code.
            if _numbers(load_scenario(self._settings, {key: value}).model_dump(mode="json"), key):
                return value
        # The fault may be the scenario's own, or a target's clash with another setting.
        target, _ = _target(key)
        likely = _STARTS[0] if target == "fertility.tfr" else _STARTS[1]
        self._check({key: likely} if target in _TARGETS else {})
        raise _not_variable(self._key, list(_numbers(self._settings | {"update": {}})))

    def is_allowed(self, value: float) -> bool:
        try:
            self._check({self._key: value})
        except InputError:
            return False
        return True

    def _check(self, overrides: dict[str, float]) -> None:
        with warnings.catch_warnings(action="ignore"):
            Changes(self._model, resolve(load_scenario(self._settings, overrides), self._model))

    def outcome(self, value: float) -> Outcome:
        from regiopop.engine.simulate import simulate

        if value not in self._outcomes:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                scenario = load_scenario(self._settings, {self._key: value})
                self._outcomes[value] = simulate(self._model, scenario)
            self.warned[value] = caught
        return self._outcomes[value]


def _numbers(stated: Mapping[str, Any], under: str = "") -> dict[str, float]:
    """Give the quantities that a scenario sets, by dotted key: all, or those `under` one key."""
    return {
        ".".join(steps): value
        for steps, value in leaves(stated)
        if isinstance(value, float) and f"{'.'.join(steps)}.".startswith(under and f"{under}.")
    }


def _target(key: str) -> tuple[str, str]:
    """Split a key from the year that ends it, if one does.

    >>> _target("fertility.tfr.2040"), _target("fertility.tfr.launch")
    (('fertility.tfr', '2040'), ('fertility.tfr', ''))
    """
    *steps, last = steps_of(key.removesuffix(f".{AT_ONCE}"))
    return (".".join(steps), last) if last.isdecimal() else (".".join([*steps, last]), "")


def _not_variable(key: str, own: list[str]) -> InputError:
    choices, last = list(dict.fromkeys([*own, *_TARGETS])), steps_of(key)[-1]
    nearest = [each for each in choices if last in steps_of(each)]
    nearest = nearest or get_close_matches(key, choices, n=1)
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    if not hint and not any(each.startswith("changes.") for each in own):
        hint = " It has no [[changes]]: to vary one, write it in a scenario file."
    return InputError(
        f"{key} is no quantity that this scenario can vary.{hint} Vary one such as: "
        f"{listed(choices, most=40)}."
    )


def _assumption(stated: dict[str, Any], key: str, value: float, model: Model, lang: str) -> str:
    """Put the setting in words, with three digits of its value, or of a multiplier's effect."""
    steps, (target, year) = steps_of(key), _target(key)
    neutral = "multiply" in steps
    value = float(f"{value - neutral:.3g}") + neutral
    if steps[0] == "changes":
        change = load_scenario(stated, {key: value}).changes[int(steps[1]) - 1]
        return change_in_words(change, model.territory, lang)
    size = format_number(value, decimals_needed(value), lang)
    if target not in _TARGETS:
        return translate("a value of {size} for {key}", lang, size=size, key=key)
    words = translate(_TARGETS[target], lang, size=size)
    when = " " + translate("by {year}", lang, year=year) if year else ""
    country = country_name(model.territory, lang)
    return f"{words}{when}, {translate('in {places}', lang, places=country)}"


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
