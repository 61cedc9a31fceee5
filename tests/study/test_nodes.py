import numpy as np
import pandas as pd
import pytest

from regiopop import InputError
from regiopop.study.loading import load_study
from regiopop.study.observations import flow_matrix, study_nodes
from tests import simulated

FLOWS = pd.DataFrame(
    [(2001, "b", "a", 1), (2002, "b", "a", 2), (2002, "a", "a", 4), (2003, "a", "b", 8)],
    columns=["year", "origin", "destination", "value"],
)


def test_nodes_hold_the_population_of_the_year_asked_and_the_studys_factors(tmp_path):
    observations = load_study(simulated.write_country(tmp_path, "factors"))
    nodes, notes = study_nodes(observations, 2010)
    truth = simulated.history().population[2010 - simulated.FIRST_YEAR]
    assert nodes.population == pytest.approx(truth.reshape(8, -1).sum(axis=1), rel=1e-4)
    assert np.corrcoef(nodes.factors["wage"], simulated.WAGE)[0, 1] == pytest.approx(1)
    assert nodes.pairs["border"][0].tolist() == [0, 1, 0, 0, 1, 1, 0, 0]
    assert not notes
    with pytest.raises(InputError, match="1990 or before"):
        study_nodes(observations, 1990)


def test_flows_are_summed_over_years_and_joined_by_code():
    assert flow_matrix(FLOWS, ("b", "a"), [2001, 2002]).tolist() == [[0, 3], [0, 0]]
    with pytest.raises(InputError, match="not among the nodes: b"):
        flow_matrix(FLOWS, ("a", "c"), [2001])
