"""The engine against projections that others made."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from regiopop.demography.cohorts import events_by_cohort, rates_by_cohort
from regiopop.demography.fertility import moments
from regiopop.engine.cohort_component import Rates, project_year
from regiopop.engine.simulate import simulate
from regiopop.model.model import SEXES
from regiopop.scenario.loading import load_scenario
from tests.toy import toy_model


def by_year_sex_age(frame, column):
    table = frame.pivot_table(column, ["year", "sex"], "age").to_numpy()
    return table.reshape(-1, 2, table.shape[1])


def death_rates(ex):
    dying = (1 + ex[..., 1:] - ex[..., :-1]) / (0.5 + ex[..., 1:])
    return np.concatenate([-np.log1p(-dying), 1 / ex[..., -1:]], axis=-1)


def migrants_by_cohort(by_age, population):
    """Spread 90+ as the population is, and give each cohort half of each of its two ages."""
    old = population[..., 90:] / population[..., 90:].sum(axis=-1, keepdims=True)
    halves = np.concatenate([by_age[..., :90], by_age[..., 90:] * old], axis=-1) / 2
    cohorts = halves.copy()
    cohorts[..., 1:] += halves[..., :-1]
    cohorts[..., -1] += halves[..., -1]
    return cohorts


@pytest.fixture(scope="module")
def ine(shared):
    """Ours and INE's population, by sex and age in 2074, from INE's assumptions."""
    official = shared / "data" / "official"
    population = by_year_sex_age(pd.read_csv(official / "ine2024_population.csv"), "population")
    ex = by_year_sex_age(pd.read_csv(official / "ine2024_life_expectancy.csv"), "ex")
    summary = pd.read_csv(official / "ine2024_summary.csv").set_index(["indicator", "sex", "year"])
    summary = summary["value"].sort_index()
    components = pd.read_csv(official / "ine2024_components.csv")
    by_age = {
        name: by_year_sex_age(rows, "value") for name, rows in components.groupby("component")
    }
    immigrants = migrants_by_cohort(by_age["immigration"], population[0])
    fertility = pd.read_csv(shared / "data/spain/vital/fertility_national_age1.csv")
    latest = fertility[(fertility.year == 2023) & fertility.age.between(15, 49)]["asfr"].to_numpy()

    def levels(by_year):
        return np.stack([by_year[0], by_year[10:].mean(axis=0)])[:, None, None]

    log_rates = np.log(death_rates(ex))
    toy = toy_model(regions=1, areas=1, launch=2024)
    model = replace(
        toy,
        population=population[0][None, None],
        fertility=replace(
            toy.fertility,
            variance=float(moments(latest)[2]),
            male_share=summary["births", "male", 2024] / summary["births", "total", 2024],
        ),
        mortality=replace(
            toy.mortality,
            log_rates=log_rates[0],
            improvement=np.maximum(log_rates[0] - log_rates[-1], 1e-3) / 50,
        ),
        international=replace(
            toy.international,
            immigrant_shares=levels(immigrants / immigrants.sum(axis=(1, 2), keepdims=True)),
            emigration_rates=np.full((2, 1, 1, 2, 101), 0.01),
        ),
    )
    targets = {
        "fertility.tfr": ("tfr", "total"),
        "fertility.mean_age": ("mean_age_at_maternity", "total"),
        "mortality.e0.female": ("e0", "female"),
        "mortality.e0.male": ("e0", "male"),
        "international.immigration": ("immigration", "total"),
    }
    settings = {key: summary[rows].to_dict() for key, rows in targets.items()}
    # A Model has rates, and INE gives emigrants: turn them into rates on our own population.
    groups = np.arange(0, 91, 5)
    leaving = np.add.reduceat(by_age["emigration"], groups, axis=-1)
    ours = np.repeat(population[:1], len(population), axis=0)
    for _ in range(4):
        multiples = leaving / np.add.reduceat(0.01 * (ours[:-1] + ours[1:]) / 2, groups, axis=-1)
        changes = [
            {
                "what": "emigration",
                "years": 2024 + step,
                "sex": SEXES[sex],
                "ages": [5 * group, 100 if group == 18 else 5 * group + 4],
                "multiply": float(multiple),
            }
            for (step, sex, group), multiple in np.ndenumerate(multiples)
        ]
        scenario = load_scenario({"to": 2074, "paths": 0, "changes": changes}, settings)
        ours = simulate(model, scenario).population.to_numpy()[:, 0, 0]
    return ours[-1], population[-1]


def test_ines_assumptions_give_ines_total_in_2074(ine):
    ours, theirs = ine
    print(f"total: {100 * (ours.sum() / theirs.sum() - 1):+.3f}%")  # noqa: T201
    assert theirs.sum() == pytest.approx(54_588_195, abs=1)
    assert ours.sum() == pytest.approx(54_588_195, rel=0.0025)


def test_ines_assumptions_give_ines_five_year_groups_under_90(ine):
    ours, theirs = (people[:, :90].reshape(2, 18, 5).sum(axis=2) for people in ine)
    print(f"worst group of one sex: {100 * abs(ours / theirs - 1).max():.2f}%")  # noqa: T201
    np.testing.assert_allclose(ours, theirs, rtol=0.01)


def test_the_step_reproduces_prestons_sweden(shared):
    """One cell stands for five years of age, and one step for five years."""
    box = pd.read_csv(shared / "data/official/preston_sweden_1993.csv")

    def of_women(values):
        return np.array([[[values, np.zeros(len(box))]]])

    survival, nothing = box.survival_ratio_f, of_women(np.zeros(len(box)))
    rates = Rates(
        fertility=of_women(5 * rates_by_cohort(box.asfr.to_numpy())),
        mortality=of_women(2 * (1 - survival) / (1 + survival)),
        emigration=nothing,
        out_migration=nothing,
        immigrants=of_women(events_by_cohort(box.net_migrants_f.to_numpy(float))),
        destinations=np.eye(1),
        attractiveness=1 + nothing[0],
        arrival_shares=1 + nothing,
        birth_shares=np.array([1, 1.05]) / 2.05,
    )
    ours = project_year(of_women(box.pop_f_1993), rates).end[0, 0, 0]
    print(f"worst cell: {100 * abs(ours / box.expected_pop_f_1998 - 1).max():.2f}%")  # noqa: T201
    np.testing.assert_allclose(ours, box.expected_pop_f_1998, rtol=0.01)
