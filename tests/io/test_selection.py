import pandas as pd
import pytest

from regiopop import InputError
from regiopop.io.selection import choose_rows, labels_by_column, open_table

TABLE = pd.DataFrame(
    {
        "Provincia": ["42 Soria", "05 Ávila", "44 Teruel", "42 Soria"],
        "age": ["5", "5+", "5", "5+"],
        "value": [1, 2, 3, 4],
    }
)


def kept(where):
    table = choose_rows(open_table(TABLE, "region"), labels_by_column(where))
    return table.cells["value"].tolist()


@pytest.mark.parametrize("label", ["42 Soria", "SORIA", "42", 42])
def test_a_label_is_found_whole_or_by_its_code_or_name(label):
    assert kept({"provincia": label}) == [1, 4]


def test_labels_of_one_column_add_rows_and_another_column_narrows_them():
    assert kept({"provincia": ["avila", "teruel"]}) == [2, 3]
    assert kept({"provincia": ["avila", "teruel"], "age": "5"}) == [3]


def test_an_age_is_not_taken_for_the_open_group_that_starts_at_it():
    assert kept({"age": 5}) == [1, 3]
    assert kept({"age": "5+"}) == [2, 4]


def test_one_wrong_label_among_right_ones_is_refused():
    with pytest.raises(InputError, match="Unknown label 'Sorya'"):
        kept({"provincia": ["Teruel", "Sorya"]})
