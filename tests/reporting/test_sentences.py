import math

import pandas as pd
import pytest

from regiopop.reporting import sentences, what_if


@pytest.mark.parametrize(
    ("ends", "spread", "said"),
    [
        ((136_091, 151_240), 12_000, "grows to 151,000 by 2035 (+11%)"),
        ((136_091, 121_240), 12_000, "falls to 121,000 by 2035 (−11%)"),
        ((136_091, 136_400), 12_000, "is much the same in 2035, at 136,000"),
        ((136_490, 136_510), 12_000, "is much the same in 2035, at 137,000"),
        ((136_091, 136_420), 600, "grows to 136,400 by 2035 (+0.2%)"),
        ((136_091, 121_640), 0, "falls to 122,000 by 2035 (−11%)"),
        ((12, 0.2), 0, "falls to 0 by 2035 (−12)"),
    ],
)
def test_the_verb_follows_the_figures_as_they_are_written(place_with, ends, spread, said):
    text = sentences.outlook(place_with(population=ends, spread=spread))
    assert text == (
        f"On 1 January 2025, Region 1 had a population of {ends[0]:,}. "
        f"In the central projection, its population {said}."
    )


@pytest.mark.parametrize(
    ("ends", "said"),
    [
        ((24.72, 34.81), "sube del 24,7 % en 2025 al 34,8 % en 2035"),
        ((34.81, 24.72), "baja del 34,8 % en 2025 al 24,7 % en 2035"),
        ((24.72, 24.74), "apenas difiere entre 2025 y 2035, año en que es del 24,7 %"),
    ],
)
def test_a_share_moves_either_way_in_spanish(place_with, ends, said):
    text = sentences.movement(place_with("es", share_65=ends), "share_65")
    assert text == f"La proporción de personas de 65 y más años {said}."


def test_a_count_that_starts_from_nothing_has_no_percentage(place_with):
    text = sentences.movement(place_with(school_age=(0.2, 4), spread=3), "school_age")
    assert text.endswith("rises from 0 in 2025 to 4 in 2035 (80% range: 1 to 7).")


def test_a_percentage_is_that_of_the_unrounded_figures(place_with):
    assert place_with(population=(21.4, 15.6)).people.change_text() == "−27%"


def test_a_small_counts_change_is_that_of_its_written_figures(place_with):
    place = place_with(population_80=(3.4, 3.6), spread=3)
    assert "from 3 in 2025 to 4 in 2035" in sentences.movement(place, "population_80")
    assert place.trajectory("population_80").change_text() == "+1"


def test_nothing_is_said_of_an_indicator_that_ends_with_no_figure(place_with):
    assert sentences.movement(place_with(median_age=(70, math.nan)), "median_age") == ""


@pytest.mark.parametrize(
    ("chance", "said"),
    [
        (0, "None of the simulated futures ends with fewer people than in 2025."),
        (0.3, "is under 1%."),
        (2.2, "is about 2%."),
        (66.7, "is about 65%."),
        (97.8, "is about 98%."),
        (99.7, "is over 99%."),
        (100, "All of the simulated futures end with fewer people than in 2025."),
    ],
)
def test_a_chance_is_never_rounded_to_a_certainty(place_with, chance, said):
    assert sentences.doubt(place_with(chance_of_decline=(0, chance))).endswith(said)


@pytest.mark.parametrize(
    ("people", "said"),
    [
        ((1000, 1200, 900), "It peaks around 2026, at 1,200."),
        ((1000, 800, 900), "It is lowest around 2026, at 800."),
        ((1000, 950, 900), ""),
    ],
)
def test_only_a_turn_between_the_ends_is_named(place_with, people, said):
    assert sentences.turning(place_with(population=people)) == said


@pytest.mark.parametrize(
    ("births", "moves", "natural", "migration"),
    [
        (300, 500, "deaths exceed births by about 200", "adds about 500 a year, which more than"),
        (300, 100, "deaths exceed births by about 200", "adds about 100 a year, which does not"),
        (300, 200, "deaths exceed births by about 200", "adds about 200 a year."),
        (300, -100, "deaths exceed births by about 200", "takes away about 100 a year."),
        (700, -100, "births exceed deaths by about 200", "about 100 a year, which is less than"),
        (700, -300, "births exceed deaths by about 200", "about 300 a year, which is more than"),
        (502, 3, "births and deaths nearly balance", "in and out nearly balances."),
    ],
)
def test_births_and_migration_are_weighed_rightly(place_with, births, moves, natural, migration):
    yearly = pd.Series({"births": births, "deaths": -500, "abroad": moves + 50, "internal": -50})
    text = sentences.causes(place_with(), yearly, step=10)
    assert natural in text
    assert migration in text


@pytest.mark.parametrize(
    ("last", "said"),
    [
        (102_540, "is about 2,500 higher than under “default” (+2.5%"),
        (93_760, "is about 6,200 lower than under “default” (−6.2%"),
        (100_030, "is much the same as under “default”."),
    ],
)
def test_a_scenario_adds_or_takes_or_is_no_finding(place_with, last, said):
    first, other = (place_with(population=(100_000, each)) for each in (100_000, last))
    assert said in what_if.effect(first, other)
