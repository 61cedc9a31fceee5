"""The atlas's panel of uncertainty, accuracy, assumptions and sources, as plain text."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from regiopop.accuracy import (
    MEASURES,
    PARTS,
    headline,
    is_variant,
    method_name,
    method_of,
    track_record,
)
from regiopop.atlas.data import Figures
from regiopop.i18n.language import (
    NO_NUMBER,
    country_name,
    credits_of,
    format_number,
    name_with_unit,
    translate,
)
from regiopop.outcome import Outcome
from regiopop.plotting.captions import scenario_label
from regiopop.scenario.keys import Change
from regiopop.scenario.wording import change_in_words

SETTINGS = {
    "fertility.process": "Course of fertility",
    "fertility.by_age": "Fertility has a course for each age group",
    "fertility.percentile": "Percentile of fertility",
    "fertility.tfr": "Target: children per woman",
    "fertility.mean_age": "Target: mean age of mothers",
    "mortality.process": "Course of mortality",
    "mortality.by_age": "Mortality has a course for each age group",
    "mortality.percentile": "Percentile of life expectancy",
    "mortality.e0.female": "Target: life expectancy, women",
    "mortality.e0.male": "Target: life expectancy, men",
    "international.process": "Course of migration abroad",
    "international.by_age": "Migration abroad has a course for each age group",
    "international.percentile": "Percentile of net migration",
    "international.net": "Target: net migration from abroad",
    "international.immigration": "Target: immigrants",
    "international.emigration": "Target: emigrants",
    "migration.law": "Law of moves within the country",
    "migration.anchor": "Those moves start from the observed pattern, if known",
    "urbanisation.model": "Model of moves between rural and urban",
    "urbanisation.anchor": "Those moves start from the recent balance",
    "urbanisation.un": "Settings of the UN's method",
    "urbanisation.todaro": "Settings of Todaro's model",
    "urbanisation.cross": "Settings of Cross's model",
    "control.population": "Target: total population",
    "control.file": "File of the total population",
    "update.source": "Updated with the totals of",
    "rural.max_population": "Rural: fewer people than",
    "rural.max_density": "Rural: fewer people per km² than",
    "rural.file": "File of rural and urban municipalities",
    "changes": "Shocks and policies",
    "rates": "Added indicators",
    "paths": "Simulated futures",
    "seed": "Random seed",
}
#: Plain words for the names of processes, laws and models.
CHOICES = {
    "mean-reverting": "Returns towards a long-run level",
    "random-walk": "Follows its past trend",
    "holt": "Follows its recent trend, by Holt's smoothing",
    "arima": "Follows an ARIMA model of its past",
    "bounded-steps": "Takes random steps of a bounded size",
    "constant": "Stays at its last value",
    "logistic": "Rises ever more slowly towards a ceiling",
    "lee-carter": "Death rates keep their past trend, age by age",
    "generalized-radiation": "People go where opportunities are large and near",
    "published-radiation": "People go where opportunities are, with the published parameters",
    "radiation": "People go to the nearest large places",
    "gravity": "Moves grow with size and fall with distance",
    "master-equation": "Moves follow the gaps in attractiveness between regions",
    "observed": "Past destinations keep their shares",
    "un": "The urban share nears the UN's world pattern",
    "todaro": "People move to town for the wage that they expect there",
    "cross": "People learn from their wages whether to move to town",
    "trend": "Past net moves continue",
    "none": "There are none",
}
_CHOSEN = (".process", ".law", ".model")
#: The keys of a table whose values the user wrote, and are not words of ours.
_USERS_OWN = ("name", "regions")
_TARGETS = (
    "fertility.tfr", "mortality.e0.female", "mortality.e0.male", "international.net",
    "international.immigration",
)  # fmt: skip
_DRIVERS = ("population", "tfr", "e0", "net_international_rate", "urban_share")


@dataclass(frozen=True)
class Topic:
    """One part of the panel: some paragraphs, and perhaps a table.

    A part that `is_english` has rows that could not be translated, and is folded away.
    """

    key: str
    title: str
    paragraphs: Sequence[str]
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    is_english: bool = False


def topics(outcomes: Sequence[Outcome], figures: Figures, lang: str) -> list[Topic]:
    """Write the panel, leaving out the parts that have nothing to say."""
    notes = outcomes[0].notes
    english = [
        note for note in notes if not (lang == "en" or note.fallback or note.is_translated())
    ]
    worded = replace(outcomes[0], notes=tuple(note for note in notes if note not in english))
    parts = [
        _uncertainty(outcomes, figures, lang),
        _accuracy(outcomes, lang),
        _drivers(outcomes, figures.years, lang),
        _differences_first(settings_topic(outcomes, lang)),
        *source_topics(worded, lang),
        Topic(
            "untranslated",
            translate("Technical notes, in English", lang),
            [],
            _translated(["Part", "Method", "Source"], lang),
            [note.worded(lang)[:3] for note in english],
            is_english=True,
        ),
    ]
    return [part for part in parts if part.paragraphs or part.rows]


def _uncertainty(outcomes: Sequence[Outcome], figures: Figures, lang: str) -> Topic:
    texts = [
        translate(
            "This is a projection: it shows what follows from its assumptions. The maps show "
            "its central course. Populations are at 1 January; births, deaths and moves are those "
            "of the calendar year.",
            lang,
        )
    ]
    if any(outcome.paths.sizes["path"] for outcome in outcomes):
        texts += [
            translate(
                "The projection was also run many times with random swings in births, deaths and "
                "migration. The 80% range holds eight in ten of these simulated futures: one in "
                "ten ends above it, and one in ten below. The chance of decline is the share of "
                "them with fewer people than in {launch}.",
                lang,
                launch=figures.years[0],
            ),
            translate(
                "Ranges come from the swings of the past, and leave out events with no precedent. "
                "Even a chance of 0% or 100% is no certainty. Small places and distant years are "
                "the least sure.",
                lang,
            ),
        ]
    else:
        texts.append(
            translate(
                "No random futures were simulated, so there are no ranges. The figures are less "
                "certain than they look, above all for small places and distant years.",
                lang,
            )
        )
    if outcomes[0].indicators.sizes["area"] > 1:
        texts.append(
            translate(
                "A place stays rural or urban as it was in {launch}. Net moves between the two are "
                "not observed: they are estimated as what births, deaths and other moves leave "
                "unexplained.",
                lang,
                launch=figures.years[0],
            )
        )
    if any(note.fallback for note in outcomes[0].notes):
        texts.append(translate("Some data were lacking, which adds to the doubt.", lang))
    if len(figures.years) <= figures.years[-1] - figures.years[0]:
        texts.append(
            translate("To keep this file small, it skips years. The full result has them.", lang)
        )
    if figures.lacks_ranges:
        texts.append(
            translate(
                "To keep this file small, some indicators lack their range. The full result has "
                "them.",
                lang,
            )
        )
    return Topic("uncertainty", translate("How sure is this?", lang), texts)


def _accuracy(outcomes: Sequence[Outcome], lang: str) -> Topic:
    """Tabulate each method's error in totals, and for a comparison that in the urban share."""
    title, scores = translate("How accurate has the method been?", lang), outcomes[0].scores
    if scores is None or not (record := track_record(scores, lang)):
        untested = translate("This model has not been tested against past years.", lang)
        return Topic("accuracy", title, [untested])
    table = headline(scores)
    horizons = table.index.unique("horizon")
    columns = [("total_error", horizon) for horizon in horizons]
    every = table.index.unique("method")
    methods = list(every[~is_variant(every)])
    for part, measure in PARTS.items():
        used = dict.fromkeys(method_of(each.scenario, part) for each in outcomes)
        if len(used) > 1 and measure in table:
            columns.append((measure, horizons[-1]))
            methods += [method for method in used if method in every]
    texts = [
        translate(
            "A backtest starts the method in past years and compares it with what then happened. "
            "Simpler methods stand beside it; a lower error is better.",
            lang,
        ),
        record,
    ]
    errors = table.unstack("horizon").loc[methods, columns]
    if len(errors.filter(like="regiopop", axis=0).drop_duplicates()) > 1:
        texts.append(
            translate(
                "Some settings were chosen with those years known; the row with no hindsight "
                "estimates them from earlier data.",
                lang,
            )
        )
    texts.append(
        translate("The method was refined on Spain's past, so future errors may be larger.", lang)
    )
    header = [
        translate(
            "{error}, {years} years on", lang, error=translate(MEASURES[name], lang), years=on
        )
        for name, on in columns
    ]
    rows = [
        [method_name(name, lang), *(format_number(v, 1, lang) for v in values)]
        for name, values in errors.iterrows()
    ]
    return Topic("accuracy", title, texts, [translate("Method", lang), *header], rows)


def _drivers(outcomes: Sequence[Outcome], years: list[int], lang: str) -> Topic:
    """Tabulate the country's trajectory in the first, a middle and the last year."""
    first = outcomes[0]
    middle = [year for year in years if year % 5 == 0] or years
    shown = sorted({years[0], middle[len(middle) // 2], years[-1]})
    rows = []
    for name in _DRIVERS:
        for outcome in outcomes:
            if indicator := outcome.catalogue.get(name):
                country = outcome.indicators.isel(place=0, area=0)
                values = country.sel(indicator=name, statistic="central", year=shown).to_numpy()
                label = name_with_unit(indicator.label, indicator.unit, lang)
                numbers = [format_number(value, indicator.decimals, lang) for value in values]
                if len(outcomes) == 1:
                    rows.append([label, *numbers])
                else:
                    called = scenario_label(outcome, lang)
                    rows.append([label if outcome is first else "", called, *numbers])
    header = ["Indicator", "Scenario"][: min(len(outcomes), 2)]
    country_text = country_name(first.territory, lang)
    title = translate("The central course for {country}", lang, country=country_text)
    return Topic("drivers", title, [], [*_translated(header, lang), *map(str, shown)], rows)


def settings_topic(outcomes: Sequence[Outcome], lang: str) -> Topic:
    """Tabulate the settings in force, a column a scenario."""
    settings = [dict(_flatten(outcome.scenario, "", lang)) for outcome in outcomes]
    for outcome, each in zip(outcomes, settings, strict=True):
        if changes := [Change(**change) for change in outcome.scenario.get("changes", ())]:
            said = (change_in_words(change, outcome.territory, lang) for change in changes)
            each["changes"] = "\n".join(text[0].upper() + text[1:] for text in said)
        for target in set(_TARGETS) & set(each):
            each[target.partition(".")[0] + ".process"] = translate("Follows its target", lang)
    keys = {key for each in settings for key in each} - {"format", "name", "country", "to"}
    if outcomes[0].indicators.sizes["area"] == 1:
        keys -= {"urbanisation.model", "urbanisation.anchor"}
    rows = [
        [translate(SETTINGS.get(key, key), lang), *(each.get(key, NO_NUMBER) for each in settings)]
        for key in [*(key for key in SETTINGS if key in keys), *sorted(keys - set(SETTINGS))]
    ]
    names = [scenario_label(each, lang) for each in outcomes]
    header = [translate("Setting", lang), *(names if names[1:] else [translate("Value", lang)])]
    return Topic("settings", translate("Assumptions", lang), [], header, rows)


def _differences_first(settings: Topic) -> Topic:
    """Write a value that all scenarios share once, after those that differ."""
    rows = [row if len(set(row[1:])) > 1 else row[:2] for row in settings.rows]
    return replace(settings, rows=sorted(rows, key=len, reverse=True))


def _flatten(table: Mapping[str, object], prefix: str, lang: str) -> Iterator[tuple[str, str]]:
    """Yield the dotted key and the text of each setting that is in force."""
    for name, value in table.items():
        key = prefix + name
        if key in ("update.population", "changes"):
            continue  # The notes sum up the one, and the other is put in sentences.
        if isinstance(value, Mapping) and key not in SETTINGS:
            yield from _flatten(value, f"{key}.", lang)
        elif key.endswith(_CHOSEN) and isinstance(value, str) and value in CHOICES:
            # The name that a scenario file takes is an English word.
            yield key, translate(CHOICES[value], lang) + (f" ({value})" if lang == "en" else "")
        elif value not in (None, {}, [], ()) and (value is not False or name == "anchor"):
            yield key, _text(value, lang)


def _text(value: object, lang: str) -> str:
    if isinstance(value, bool):
        return translate("Yes" if value else "No", lang)
    if isinstance(value, float):
        return format_number(value, len(f"{value:.8f}".rstrip("0").partition(".")[2]), lang)
    if isinstance(value, Mapping):
        given = {key: _entry(key, item, lang) for key, item in value.items() if item is not None}
        return "; ".join(f"{_word(key, lang)}: {text}" for key, text in given.items())
    if isinstance(value, list | tuple):
        separator = {int: "\N{EN DASH}", str: ", "}.get(type(value[0]), "\n")
        return separator.join(_text(item, lang) for item in value)
    return str(value)


def _entry(key: str, value: object, lang: str) -> str:
    if isinstance(value, str) and key not in _USERS_OWN:
        return _word(value, lang)
    return f"({_text(value, lang)})" if isinstance(value, Mapping) else _text(value, lang)


def _word(key: object, lang: str) -> str:
    """Put a key or a value of a scenario file in words."""
    return translate(str(key).replace("_", " "), lang)


def source_topics(outcome: Outcome, lang: str) -> list[Topic]:
    """Tabulate the Model's fallbacks, then its other methods and sources."""
    header = _translated(["Part", "Method", "Source"], lang)
    rows: dict[bool, list[list[str]]] = {True: [], False: []}
    for note in outcome.notes:
        rows[note.fallback].append(list(note.worded(lang)[:3]))
    lacking = translate(
        "The data did not allow the usual method for these parts, so a simpler one stands in.", lang
    )
    remarks = [" ".join(f"{part}." for part in credits_of(outcome.territory, lang) if part)]
    if lang != "en" and not all(note.is_translated() for note in outcome.notes):
        remarks.append(translate("Some technical notes are in English.", lang))
    fallbacks = translate("Where data were lacking", lang)
    sources = translate("Methods and sources", lang)
    return [
        Topic("fallbacks", fallbacks, [lacking] if rows[True] else [], header, rows[True]),
        Topic("sources", sources, [remark for remark in remarks if remark], header, rows[False]),
    ]


def _translated(texts: Sequence[str], lang: str) -> list[str]:
    return [translate(text, lang) for text in texts]
