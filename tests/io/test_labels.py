import contextlib
from itertools import pairwise
from math import inf, isnan

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regiopop import InputError
from regiopop.io.ages import parse_age, parse_ages, partition
from regiopop.io.labels import is_total, parse_sexes
from regiopop.io.numbers import decimal_evidence, parse_number
from regiopop.io.periods import parse_period, parse_periods


@given(st.integers(-(10**12), 10**12), st.integers(0, 4), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_a_number_is_read_back_in_its_style_and_never_proves_the_other(whole, places, marks):
    number = whole / 10**places
    text = f"{number:,.{places}f}".translate(str.maketrans(".,", marks))
    assert parse_number(text, marks[0]) == number
    assert set(decimal_evidence([text])) <= {marks[0]}


@pytest.mark.parametrize("text", ["1.23.4", "1,5,0", "12 34", "1e999", "1_000", "0x10", "5 m"])
def test_near_numbers_are_not_numbers(text):
    assert parse_number(text, ".") is None
    assert parse_number(text, ",") is None


@pytest.mark.parametrize("text", ["", ".", "..", '".."', ":", ": c", "n/a", "NaN"])
def test_missing_marks_are_nan(text):
    assert isnan(parse_number(text, ","))


@given(st.integers(1700, 2200), st.integers(1, 12))
def test_every_spelling_of_a_month_agrees(year, month):
    date = pd.Timestamp(year, month, 1)
    forms = ["%YM%m", "%Y-%m", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %B %Y", "%b %d, %Y"]
    forms += ["%Y-%m-%dT00:00:00.000+01:00", "%Y-%m-%d 00:00:00"]
    assert {parse_period(date.strftime(form)) for form in forms} == {(year, month)}


@pytest.mark.parametrize(
    ("label", "period"),
    [
        ("1 de enero de 2023", (2023, 1)), ("1 DE OCTUBRE DE 2023", (2023, 10)),
        ("31/12/2023", (2023, 12)), ("2024T4", (2024, 10)), ("2024-Q2", (2024, 4)),
        ("2021S2", (2021, 7)), (2021.0, (2021, 0)), ("2023 (P)", (2023, 0)),
        ("2024T5", None), ("2020-2024", None), ("2020.25", None), ("45292", None), ("", None),
    ],
)  # fmt: skip
def test_periods(label, period):
    assert parse_period(label) == period


@given(st.integers(0, 110), st.integers(1, 15))
def test_every_spelling_of_an_age_group_agrees(start, width):
    end = start + width
    closed = ["De {} a {} años", "{}-{}", "{:02}–{:02}", "Y{}-{}", "From {} to {} years", "Y{}T{}"]
    opened = ["{} y más", "{} y más años", "{}+", "Y_GE{}", "{} years or over", "{} anni e più"]
    assert {parse_age(form.format(start, end))[:2] for form in closed} == {(start, end)}
    assert {parse_age(form.format(start))[:2] for form in opened} == {(start, inf)}
    assert {parse_age(form.format(start))[:2] for form in ("{}", "{} años", "Y{}")} == {
        (start,) * 2
    }


@pytest.mark.parametrize("label", ["05-sep", "oct-14", "2024-09-05", "9-5", "999", "1.5", "-3", ""])
def test_what_is_no_age_is_refused(label):
    with pytest.raises(InputError, match=r"ages\.csv: cannot read"):
        parse_ages([label], "ages.csv")


def test_ages_tell_totals_unknowns_and_eurostats_open_class():
    ages = parse_ages(["Todas las edades", "UNK", "Menos de un año", "Y99", "Y_OPEN"])
    assert ages["kind"].tolist() == ["total", "unknown", "group", "group", "group"]
    assert ages.iloc[2:, :2].to_numpy().tolist() == [[0, 0], [99, 99], [100, inf]]


@given(st.lists(st.sets(st.integers(1, 100), max_size=8), min_size=1, max_size=3))
def test_a_partition_counts_every_age_once_and_is_the_finest(layouts):
    groups = [
        (start, after - 1) for cuts in layouts for start, after in pairwise([0, *sorted(cuts), inf])
    ]
    chosen = partition(groups)
    assert all(sum(start <= age <= end for start, end in chosen) == 1 for age in range(120))
    assert len(chosen) > max(map(len, layouts))


@pytest.mark.parametrize(
    "labels",
    [("Mujeres", "Varones", "Ambos sexos"), "FMT", "MHT", ("FEMALES", "Males", "Both sexes")],
)
def test_sexes(labels):
    assert parse_sexes(labels).tolist() == ["female", "male", "total"]


@pytest.mark.parametrize("labels", [["M"], ["M", "T"], ["1", "2"], ["F", "H", "M"], ["F", ""]])
def test_sexes_that_could_be_either_are_refused(labels):
    with pytest.raises(InputError, match="cannot tell the sex"):
        parse_sexes(labels)


def test_totals_are_told_from_places_that_start_alike():
    assert is_total(["TOTAL", "00 Total Nacional", "Todas las edades", "Both sexes", None]).all()
    assert not is_total(["Totana", "Totalán", "Allariz", "Todolella", "TO"]).any()


def test_labels_keep_their_index():
    labels = pd.Series(["2021", "2020", "2021"], index=[7, 3, 5])
    assert parse_periods(labels)["year"].to_dict() == {7: 2021, 3: 2020, 5: 2021}


@given(st.text() | st.text("0123456789 -+./yYTM²"))
def test_any_label_is_read_or_refused_kindly(text):
    with contextlib.suppress(InputError):
        assert parse_ages([text])["start"].fillna(0).between(0, 130).all()
    with contextlib.suppress(InputError):
        assert parse_periods([text])["month"].between(0, 12).all()
