"""Rows' keys, against pandas' own sorting and grouping."""

import numpy as np
import pandas as pd
import pytest

from regiopop.io.row_keys import distinct_rows, has_repeats, row_keys


def labels(rows, columns):
    rng = np.random.default_rng(0)
    kinds = (
        lambda: rng.integers(-2, 3, rows),
        lambda: rng.choice([4.0, 9.0, np.inf, -1.0], rows),
        lambda: np.sort(rng.choice(["b", "a", "10", "9"], rows)),
        lambda: pd.Categorical(rng.choice(["male", "female"], rows)),
        lambda: rng.integers(0, 10**12, rows),
    )
    return pd.DataFrame({at: kinds[at % len(kinds)]() for at in range(columns)})


# Sixty columns have more combinations than a 64-bit number can count.
@pytest.mark.parametrize(("rows", "columns"), [(0, 4), (1, 4), (500, 4), (500, 5), (500, 60)])
def test_rows_are_sorted_and_grouped_as_pandas_does(rows, columns):
    frame = labels(rows, columns)
    keys, (found, positions) = row_keys(frame), distinct_rows(frame)
    assert keys.argsort(kind="stable").tolist() == frame.sort_values(list(frame)).index.tolist()
    assert has_repeats(keys) == frame.duplicated().any()
    assert found.equals(frame.drop_duplicates().sort_values(list(frame), ignore_index=True))
    assert found.iloc[positions].reset_index(drop=True).equals(frame)


def test_a_missing_label_is_one_of_its_own():
    frame = pd.DataFrame({"year": [1, 2, 2, 1], "sex": pd.Categorical(["m", None, "m", None])})
    assert not has_repeats(row_keys(frame))
