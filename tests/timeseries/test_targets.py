import pytest
from numpy.testing import assert_allclose

from regiopop import InputError
from regiopop.timeseries.targets import through_targets


def test_targets_in_any_order_are_joined_and_the_last_is_held():
    course = through_targets(2020, 1.0, {2040: 0.0, 2030: 2.0}, [2021, 2030, 2035, 2060])
    assert_allclose(course, [1.1, 2, 1, 0])


def test_with_no_target_the_last_value_is_held():
    assert_allclose(through_targets(2020, 3.0, {}, [2021, 2050]), [3, 3])


def test_a_target_in_the_observed_past_is_refused():
    with pytest.raises(InputError, match="2021 or later"):
        through_targets(2020, 1.0, {2020: 2.0}, [2021])
