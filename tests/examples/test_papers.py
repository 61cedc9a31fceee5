import runpy
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from regiopop.migration.urbanisation import INTERCEPT, SLOPE, growth_difference
from tests.reference import EXAMPLES


@pytest.fixture(scope="module")
def losada():
    return SimpleNamespace(**runpy.run_path(EXAMPLES / "losada.py"))


def test_losada_s_split_has_too_many_children_and_too_few_old_people(losada):
    spain = losada.SPAIN["population"].to_numpy()
    printed = losada.launch_population(as_printed=True).sum(axis=0)
    assert printed[:3].sum() / spain[:3].sum() - 1 == pytest.approx(0.177, abs=5e-4)
    assert printed[13:].sum() / spain[13:].sum() - 1 == pytest.approx(-0.104, abs=5e-4)
    mended = losada.launch_population()
    assert_allclose(mended.sum(axis=0), spain)
    assert mended[1].sum() / spain.sum() == pytest.approx(0.841)


def test_losada_s_model_gives_the_corrected_values(losada):
    held, drifting = (
        losada.run(mortality, "constant", as_printed=True).loc[0]
        for mortality in ("constant", "random-walk")
    )
    assert drifting.loc[2024, "natural_change"] == pytest.approx(-77_623, abs=1)
    assert held.loc[2073, "population"] == pytest.approx(64.9e6, rel=0.003)
    assert drifting.loc[2073, "population"] == pytest.approx(72.8e6, rel=0.003)
    urban_share = (held["urban"] / held["population"])[[2024, 2033, 2048, 2073]]
    assert_allclose(urban_share, [0.842392, 0.856583, 0.884686, 0.924409], atol=1e-6)


def test_losada_s_script_prints_bands_that_widen_around_the_central_run(losada, capsys):
    losada.main()
    rows = [line.replace(",", "").split() for line in capsys.readouterr().out.splitlines()[2:8]]
    _, central, *_, low, high = np.array(rows, dtype=float).T
    assert np.all((low < central) & (central < high))
    assert np.all(np.diff(high - low) > 0)


def test_losada_s_norm_is_near_the_un_s_own_late_differences(shared):
    table = pd.read_csv(shared / "data/official/un_wup2018.csv", index_col=["year", "entity"])
    end = table.loc[2050]
    kept = (end["urban"] + end["rural"] > 2e6) & (end["percent_urban"] < 99.9)
    earlier, later = (
        table.loc[year, "percent_urban"][kept].to_numpy() / 100 for year in (2046, 2050)
    )
    miss = growth_difference(earlier, later, 4) - (INTERCEPT + SLOPE * (earlier + later) / 2)
    assert np.median(np.abs(miss)) == pytest.approx(0.0007, abs=5e-5)


def test_casas_s_totals_are_within_2_percent_of_the_printed_ones(shared):
    table = runpy.run_path(EXAMPLES / "casas.py")["beside_printed"](shared / "data/spain")
    ours, printed = table[["mean", "p05", "p95"]], table.filter(like="printed")
    for series in ("total", "men", "women", "age_15_64"):
        assert_allclose(ours.loc[series], printed.loc[series], rtol=0.02)
    assert_allclose(ours.loc["total", 2025], [43.8e6, 41.8e6, 46.3e6], rtol=0.005)
