"""One made-up table, laid out in many ways: each gives the same figures, or is refused."""

import csv
import random
from collections import Counter
from itertools import product

import openpyxl
import pandas as pd

from regiopop import InputError, read_table

LABELS = {
    "Region": ["Alder", "Birch upon Sea", "Cedar", "Dogwood", "Elm"],
    "Sex": ["Males", "Females"],
    "Year": [2019, 2020, 2021],
}
TITLES = [
    [["Residents"]],
    [["Table 7", "Residents by region, sex and year"], []],
    [["Census office"], ["Unit: persons"], []],
    [["Residents, 2019 to 2021"], ["Revision:", 3], []],
]
NOTES = [
    [["Source: the register"]],
    [[], [1, "Provisional figures"], [2, "Revised in 2022"]],
    [["__________"], ["Since 2021: counted in a new way."], ["© Office, 2024"]],
    [[], ["Notes"], ["(1) Rounded"], [], ["Table number:", 4711]],
]


def figures(rng):
    """Give each key a figure of its own: small ones, ones that look like years, or any."""
    keys = list(product(*LABELS.values()))
    span = rng.choice([range(131), range(1900, 2100), range(131, 900_000), range(131, 900_000)])
    values = dict(zip(keys, rng.sample(span, len(keys)), strict=True))
    return values | dict.fromkeys(rng.sample(keys, rng.choice([0, 0, 1, 3])))


def once(labels, rng):
    """Write each of a run of equal labels once, or leave them repeated."""
    if rng.random() < 0.3:
        return labels
    return [label if labels[at - 1 : at] != [label] else "" for at, label in enumerate(labels)]


def with_numbers(regions, rng):
    """Put a counter, a code or the numbers of footnotes beside the regions, or nothing."""
    codes = [1001, 1004, 2017, 3002, 3050]
    before = {"No.": [1, 2, 3, 4, 5], "": [0, 1, 2, 3, 4], "Clave": codes, "Kennung": codes}
    choices = [([heading, "Region"], [cells, regions]) for heading, cells in before.items()]
    noted = (["Region", "Note"], [regions, ["", 1, "", 2, 1]])
    return rng.choice([*choices, noted, (["Region"], [regions])])


def lay_out(values, rng):
    """Return the rows of a sheet. A dimension goes down, across, or into blocks or sections."""
    names = rng.sample(list(LABELS), 3)
    outer = names.pop() if rng.random() < 0.45 else None
    cut = rng.randint(1, len(names))
    down, across = names[:cut], names[cut:]
    mark, flag = rng.choice(["..", ":", "x", "n.s.", "[c]"]), rng.choice(["", "", " (p)", "e", "*"])
    keys, columns = (list(product(*(LABELS[name] for name in side))) for side in (down, across))
    stub = [[key[at] for key in keys] for at in range(len(down))]
    stub[:-1] = [once(labels, rng) for labels in stub[:-1]]
    corner = down if not across or rng.random() < 0.7 else [""] * len(down)
    if corner == ["Region"]:
        corner, stub = with_numbers(stub[0], rng)
    levels = [[column[at] for column in columns] for at in range(len(across))] or [["People"]]
    levels[:-1] = [once(labels, rng) for labels in levels[:-1]]
    named = rng.randrange(len(levels))
    headings = [
        [*(corner if at == named else [""] * len(corner)), *level]
        for at, level in enumerate(levels)
    ]
    if len(headings[0]) > 2 and "Region" in down and rng.random() < 0.2:
        headings.append(list(range(1, len(headings[0]) + 1)))

    def body(part, indent=""):
        for at, key in enumerate(keys):
            row = [labels[at] for labels in stub]
            for column in columns:
                chosen = dict(zip([*down, *across, outer], [*key, *column, part], strict=True))
                value = values[tuple(chosen[name] for name in LABELS)]
                is_flagged = flag and chosen["Year"] == 2021
                row.append(mark if value is None else f"{value}{flag}" if is_flagged else value)
            yield [f"{indent}{row[0]}" if indent else row[0], *row[1:]]

    rows = list(rng.choice([[], *TITLES]))
    way = rng.choice(["sections", "indented", "titled", "keyed"]) if outer else None
    if way in {"titled", "keyed"}:
        gap = rng.choice([[], [[]]])
        for part in LABELS[outer]:
            rows += [[outer, part] if way == "keyed" else [part], *gap, *headings, *body(part), []]
    elif way:
        rows += headings
        for part in LABELS[outer]:
            rows += [[part], *body(part, "  " * (way == "indented"))]
    else:
        rows += [*headings, *body(None)]
    return rows + rng.choice([[], *NOTES])


def write(rows, folder, rng):
    if rng.random() < 0.25:
        book = openpyxl.Workbook()
        margin = [None] * rng.randrange(2)
        for row in rows:
            book.active.append([*margin, *(None if cell == "" else cell for cell in row)])
        book.save(folder / "table.xlsx")
        return folder / "table.xlsx"
    width = rng.choice([0, max(map(len, rows))])
    with (folder / "table.csv").open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, delimiter=rng.choice(",;\t"))
        writer.writerows([*row, *[""] * (width - len(row))] for row in rows)
    return folder / "table.csv"


def found_in(table):
    """Count each figure under its region, sex and year, in whichever columns those stand."""
    found = Counter()
    for *labels, value in table.itertuples(index=False):
        key = (next((x for x in each if str(x) in labels), None) for each in LABELS.values())
        found[tuple(key), None if pd.isna(value) else value] += 1
    return found


def test_any_layout_gives_the_same_figures_or_a_refusal(tmp_path):
    refused = []
    for seed in range(80):
        rng = random.Random(seed)  # noqa: S311
        values = figures(rng)
        try:
            table = read_table(write(lay_out(values, rng), tmp_path, rng))
        except InputError:
            refused.append(seed)
        else:
            assert found_in(table) == Counter(values.items()), f"seed {seed}"
    assert len(refused) <= 5, refused
