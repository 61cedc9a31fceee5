import numpy as np
import pytest
from numpy.testing import assert_allclose

from regiopop import InputError
from regiopop.methods import grade_progression, hamilton_perry, participation
from tests.reference import reference

ANDALUSIA = reference("diaz_hamilton_perry_andalusia")


def test_hamilton_perry_gives_diaz_s_ages_and_corrects_his_children():
    in_2026, in_2031 = hamilton_perry(
        ANDALUSIA["observed_2016"], ANDALUSIA["observed_2021"], steps=2
    )
    assert_allclose(in_2026[1:], ANDALUSIA["printed_2026"][1:], atol=0.5)
    assert_allclose(in_2031[2:], ANDALUSIA["printed_2031"][2:], atol=0.5)
    assert (in_2026[0], in_2026.sum()) == pytest.approx((355_265, 8_522_079), abs=0.5)


@pytest.mark.parametrize(("gap", "width", "groups"), [(5, 5, 18), (10, 5, 18), (5, 1, 91)])
def test_a_stable_population_keeps_growing_at_its_rate(gap, width, groups):
    ages = np.random.default_rng(0).uniform(1, 9, (3, 2, groups))
    projected = hamilton_perry(ages, 1.1 * ages, gap=gap, width=width, steps=2)
    assert_allclose(projected, [1.1**2 * ages, 1.1**3 * ages])


def test_over_ten_years_a_cohort_moves_two_groups_and_the_open_group_pools_three():
    earlier = np.full(18, 100.0)
    later = np.r_[80, 90, 200, [100] * 12, 40, 50, 150]
    (projected,) = hamilton_perry(earlier, later, gap=10)
    assert projected[[2, 3, 4, 17]] == pytest.approx([80 * 2, 90, 200, 240 * 0.5])
    assert projected[1] == pytest.approx(190 / 1200 * (90 + 200 + 400))


def test_children_of_both_sexes_can_follow_the_women_of_the_later_count():
    earlier, later = np.full((2, 2, 18), 100.0)
    later[:, 0], later[0, 2], later[1, 2] = (30, 60), 200, 900
    (projected,) = hamilton_perry(earlier, later, women=0, pooled=False)
    assert projected[:, 0] == pytest.approx([30 / 600 * 700, 60 / 600 * 700])


def test_an_empty_cohort_gives_no_infinity():
    earlier, later = np.full((2, 18), 10.0)
    earlier[4] = 0
    assert_allclose(hamilton_perry(earlier, later)[0, 5], 10)


@pytest.mark.parametrize(
    ("earlier", "later", "gap", "words"),
    [
        (np.ones(18), np.ones(18), 7, "gap of 7"),
        (np.ones(18), np.ones(17), 5, "same groups"),
        (np.ones(5), np.ones(5), 5, "45"),
        (np.ones(18), -np.ones(18), 5, "negative"),
    ],
)
def test_counts_that_do_not_line_up_are_refused(earlier, later, gap, words):
    with pytest.raises(InputError, match=words):
        hamilton_perry(earlier, later, gap=gap)


def test_grade_progression_takes_each_grade_from_the_one_below():
    table = reference("diaz_grade_progression")
    (pupils,) = grade_progression(table["enrolled_2019"], table["enrolled_2020"])
    right = [447_079, 447_105, 471_306, 483_582, 496_407, 525_256, 533_837, 504_446, 475_535]
    assert_allclose(pupils[1:], right, atol=0.5)
    assert pupils[0] / pupils[1:].sum() == pytest.approx(893_559 / 8_911_453)


def test_participation_gives_the_workers_of_diaz():
    table = reference("diaz_participation_andalusia")
    future = table[["population_2026", "population_2031"]].T
    workers = participation(table["employed_2021"], table["population_2021"], future)
    assert_allclose(workers, table.filter(like="printed").T, atol=1)


def test_workers_in_a_group_with_no_people_are_refused():
    with pytest.raises(InputError, match="no population"):
        participation([1], [0], [5])
