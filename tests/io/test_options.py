import pytest

from regiopop.errors import InputError
from regiopop.io.options import ReadingOptions
from regiopop.io.reader import read_columns


def test_labels_and_headings_are_renamed_and_own_marks_are_missing(tmp_path):
    (file := tmp_path / "t.csv").write_text("SEX,POP2020\n1,5\n2,-9\n")
    options = ReadingOptions(labels={"sex": {1: "male"}, "POP2020": 2020}, missing=-9)
    table = read_columns(file, options).tidy().to_frame().fillna(0)
    assert table.to_numpy().tolist() == [["male", "2020", 5], ["2", "2020", 0]]


@pytest.mark.parametrize(
    "wrong",
    [
        {"header_rows": "5-4"},
        {"cells": "F1:A9"},
        {"labels": ["male"]},
        {"cells": "A4:B9", "header_rows": 1},
    ],
)
def test_an_option_that_makes_no_sense_is_refused(wrong):
    with pytest.raises(InputError):
        ReadingOptions(**wrong)


def test_marks_are_noted_before_the_table_is_made_tidy(save):
    assert "'n.s.'" in read_columns(save("r,rate\nA,n.s.\nB,2\n")).notes[0]
