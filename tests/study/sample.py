"""Small made-up studies over the simulated country's eight regions."""

from itertools import product

from regiopop.study.loading import load_study
from tests.simulated import CODES, SEXES, write_country

AGES = ("0-39", "40-79", "80+")


def population_rows(regions=CODES, sexes=SEXES, ages=AGES, years=(2019, 2020), value=100):
    return [",".join(map(str, (*cell, value))) for cell in product(years, regions, sexes, ages)]


def study_with(folder, quantity, lines, keys="", extras=()):
    """Open a study whose only table of `quantity` has these lines and keys."""
    file = write_country(folder, *extras, years=(2019, 2020), step=40, open_age=80)
    sections = file.read_text(encoding="utf-8").split("\n\n")
    kept = "\n\n".join(each for each in sections if not each.startswith(f"[[{quantity}]]"))
    (folder / "table.csv").write_text("\n".join(lines), encoding="utf-8")
    file.write_text(f'{kept}\n[[{quantity}]]\nfile = "table.csv"\n{keys}\n', encoding="utf-8")
    return load_study(file)


def population(folder, rows, keys="", header="year,region,sex,age,population"):
    study = study_with(folder, "population", [header, *rows], keys)
    return study.table("population", "region", "sex", "age").frame
