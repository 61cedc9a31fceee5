"""What `regiopop flows` says in the terminal."""

import pandas as pd

from regiopop.flow_analysis.scoring import FlowResult

_FORMATS = {"cpc": "{:.3f}", "net_error": "{:.2f}", "net_sign": "{:.0f}%"}
_HEADINGS = {"cpc": "CPC", "net_error": "net error", "net_sign": "net sign"}
_KEY = """\
given: the totals of the test flows that the method is told. CPC: the share of movers put on the
right pair. net error: of net migration, per 1,000 people. net sign: places rightly said to gain or
lose. km: by how much the method overstates the moves of that length."""


def summary(result: FlowResult) -> str:
    """Return the scores, the chosen law's parameters and any notes, as plain text."""
    parts = [_opening(result)]
    if not result.scores.empty:
        parts += [_aligned(_score_cells(result.scores), left=2), _KEY]
    own = result.parameters[result.parameters["method"] == result.method]
    if not own.empty:
        cells = [[result.method, "estimate", "standard error"]]
        cells += [
            [name, f"{value:.3f}", "" if pd.isna(error) else f"{error:.3f}"]
            for _, name, value, error in own.itertuples(index=False)
        ]
        parts.append(_aligned(cells, left=1))
    if result.notes:
        parts.append("\n".join(f"Note: {note}" for note in result.notes))
    return "\n\n".join(parts)


def _opening(result: FlowResult) -> str:
    observed, places = result.data.observed, f"{len(result.data.nodes.codes):,} places"
    if observed is None:
        return f"{places}, {result.flows.sum():,.0f} moves by {result.method}. Nothing to score on."
    moves, years = f"{observed.test.sum():,.0f} moves", observed.fit_years
    is_run = len(years) > 1 and years[-1] - years[0] == len(years) - 1
    span = f"{years[0]}-{years[-1]}" if is_run else ", ".join(map(str, years))
    if observed.test_year not in years:
        return f"{places}. Fitted on {span}; tested on the {moves} of {observed.test_year}."
    return (
        f"{places}, {moves}{f' in {observed.test_year}' if observed.test_year else ''}. Tested on "
        "flows that were also fitted, which flatters every\nfitted law, and most of all the "
        "anchored ones, observed and master-equation."
    )


def _score_cells(scores: pd.DataFrame) -> list[list[str]]:
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for method, given, measure, band, value in scores.itertuples(index=False):
        cell = _FORMATS.get(measure, "{:+z.0f}%").format(value)
        rows.setdefault((method, given), {})[_HEADINGS.get(measure, f"{band} km")] = cell
    headings = max((list(row) for row in rows.values()), key=len)
    body = [
        [*names, *(row.get(heading, "") for heading in headings)] for names, row in rows.items()
    ]
    return [["method", "given", *headings], *body]


def _aligned(cells: list[list[str]], left: int) -> str:
    """Set a table: the first `left` columns flush left, and the rest flush right."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if k < left else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )
