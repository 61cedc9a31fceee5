import pandas as pd
import pytest

from regiopop.io.totals import prefer_totals


@pytest.mark.parametrize(
    ("labels", "values", "kept"),
    [
        ("T F M", [80, 83, 77], "T"),
        ("T B L", [1, 9, 7], "T B L"),
        ("T B L", [50, 9, 7], "T B L"),
        ("T U R", [16, 9, 7], "T"),
        ("T Total", [4, 9], "Total"),
        ("Nacional Extranjero", [9, 7], "Nacional Extranjero"),
        ("Nacional Norte Sur", [90, 9, 7], "Nacional"),
    ],
)
def test_a_doubtful_label_is_a_total_only_if_the_others_say_so(labels, values, kept):
    frame = pd.DataFrame({"kind": labels.split()})
    is_kept, _ = prefer_totals([0] * len(frame), frame, values)
    assert list(frame["kind"][is_kept]) == kept.split()
