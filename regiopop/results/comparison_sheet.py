"""What a comparison's workbook holds: the scenarios side by side, a row a region."""

from collections.abc import Sequence

from regiopop.i18n.language import country_name, scenario_name, translate
from regiopop.outcome import Outcome, check_year
from regiopop.results.differences import side_by_side
from regiopop.results.sheets import Number, Row, Sheet

#: The heading and the spreadsheet format of each figure of `side_by_side`.
FIGURES = {
    "population": ("Population", "#,##0"),
    "rural_population": ("Rural population", "#,##0"),
    "urban_share": ("Urban share (%)", "0.0"),
    "rural_to_urban": ("Net rural-to-urban moves, yearly mean", "#,##0"),
    "share_65": ("Aged 65 and over (%)", "0.0"),
    "rural_share_65": ("Aged 65 and over in rural zones (%)", "0.0"),
}


def comparison_sheet(outcomes: Sequence[Outcome], lang: str) -> Sheet:
    """Give each figure under each scenario in the last year, and its difference from the first."""
    first, *others = outcomes
    year, country = check_year(first), country_name(first.territory, lang)
    table = side_by_side(outcomes, year)
    called = {outcome.name: scenario_name(outcome.name, lang) for outcome in outcomes}
    header = [translate("Code", lang), translate("Name", lang)]
    rows: list[Row] = [[code, name] for code, name in table.index]
    rows[0][1] = country
    for figure in table.columns.unique("figure"):
        (label, digits), values = FIGURES[figure], table[figure]
        columns = [(name, values[key], digits) for key, name in called.items()]
        for other in others:
            names = {"second": called[other.name], "first": called[first.name]}
            gap = values[other.name] - values[first.name]
            heading = translate("{second} minus {first}", lang, **names)
            columns.append((heading, gap, f"+{digits};-{digits};{digits}"))
        for heading, numbers, shown in columns:
            header.append(f"{translate(label, lang)}\n{heading}")
            for row, number in zip(rows, numbers, strict=True):
                row.append(Number(number, shown))
    title = translate("Side by side", lang)
    remark = translate("The central projection, on 1 January.", lang)
    return Sheet(title, title, [f"{country}, {year}", remark], header, rows, frozen_columns=2)
