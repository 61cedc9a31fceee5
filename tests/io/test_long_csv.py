import csv
import math

import numpy as np
import pandas as pd
from hypothesis import example, given
from hypothesis import strategies as st

from regiopop.io.long_csv import write_long_csv
from regiopop.io.writing import as_text

LABELS = st.text(st.characters(codec="utf-8", min_codepoint=1), max_size=6)
NUMBERS = st.floats(-1e17, 1e17) | st.floats(-2, 2) | st.just(math.nan)


def rows_of(frame, folder, decimals):
    write_long_csv(frame, folder / "table.csv", decimals)
    with (folder / "table.csv").open(newline="", encoding="utf-8") as stream:
        return list(csv.reader(stream))[1:]


@given(st.lists(st.tuples(LABELS, NUMBERS), min_size=1), st.integers(0, 9))
@example([('a,"b"\r\n', 9.9999999), ("=1+1", -1e-9), ("", math.nan)], 6)
def test_pythons_csv_reader_gets_back_every_label_and_number(tmp_path_factory, rows, decimals):
    frame = pd.DataFrame(rows, columns=["label", "value"])
    written = rows_of(frame, tmp_path_factory.getbasetemp(), decimals)
    assert [label for label, _ in written] == as_text(frame)["label"].tolist()
    values = [float(text or "nan") for _, text in written]
    np.testing.assert_allclose(values, frame["value"], rtol=3e-16, atol=0.500001 * 10**-decimals)


def test_numbers_are_spelled_plainly(tmp_path):
    values = [0.0, -1e-9, 1e-6, 2031.0, -0.25, 99.9999999, 1000.5]
    written = rows_of(pd.DataFrame({"value": values}), tmp_path, 6)
    assert [text for (text,) in written] == ["0", "0", "0.000001", "2031", "-0.25", "100", "1000.5"]


def test_zeros_inside_a_long_number_are_kept(tmp_path):
    texts = ["10000", "100000001", "-20000.000000005", "0.00001", "7.100000001", "0.00000001"]
    written = rows_of(pd.DataFrame({"value": map(float, texts)}), tmp_path, 9)
    assert [text for (text,) in written] == texts


def test_no_row_is_lost_between_batches_or_invented_in_an_empty_table(tmp_path):
    frame = pd.DataFrame({"row": np.arange(45_000) % 7, "value": np.arange(45_000.0)})
    assert np.array_equal(np.array(rows_of(frame, tmp_path, 2), dtype=float), frame.to_numpy())
    assert rows_of(frame[:0], tmp_path, 2) == []


def test_numbers_past_64_bits_are_written_too(tmp_path):
    assert rows_of(pd.DataFrame({"value": [1e30, math.inf]}), tmp_path, 2) == [["1e+30"], ["inf"]]


def test_categories_and_missing_labels_are_written_as_their_texts(tmp_path):
    frame = pd.DataFrame({"name": ["b,c", None, "=a", "b,c"], "year": [2030, 2025, 2025, 5]})
    expected = [["b,c", "2030"], ["", "2025"], ["'=a", "2025"], ["b,c", "5"]]
    assert rows_of(frame, tmp_path, 2) == rows_of(frame.astype("category"), tmp_path, 2) == expected
