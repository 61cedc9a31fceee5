"""What `flows` works on with only the install: Spain's Model, and the laws' stored scores."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from regiopop.arrays import Floats, Indices
from regiopop.demography.cohorts import cohort_sizes
from regiopop.errors import InputError
from regiopop.flow_analysis.inputs import FlowData
from regiopop.flow_analysis.observed import read_flows, split_years
from regiopop.flow_analysis.scoring import FlowResult, check_choices, label_of, parameter_table
from regiopop.flow_analysis.source import Source
from regiopop.geography.territory import without
from regiopop.io.files import geodata_folder
from regiopop.io.options import ReadingOptions
from regiopop.migration.fitting import fit_law
from regiopop.migration.laws import DEFAULT_LAW
from regiopop.migration.nodes import Nodes
from regiopop.migration.terms import Terms
from regiopop.model.model import Model, level_in

#: The years on which the stored scores were fitted and tested.
SCORED_FIT, SCORED_TEST = (2016, 2017, 2018), 2019


def scores_file() -> Path:
    """Find the laws' scores on Spain's flows."""
    return geodata_folder() / "spain" / "law_scores.csv"


def stored_flows(
    law: str | None, terms: Terms, leave_out: Sequence[str], *, anchor: bool
) -> FlowResult:
    """Spread the launch year's departures by one law, and give every law's stored scores.

    A law that the Model holds is used as it is. Any other is fitted to the Model's own flows.
    """
    name, model = law or DEFAULT_LAW, Model.load()
    check_choices(name, terms, anchor=anchor, has_flows=True)
    data, moves = _provinces(model, leave_out)
    notes = [f"The departures are those that the Model expects in {model.launch}."]
    if name in model.migration.laws and terms == Terms() and not leave_out:
        fitted = model.migration.laws[name]
    else:
        # The moves are no sample of anything, so they support no standard error.
        fitted = replace(fit_law(name, data.nodes, moves, terms), errors={}, dispersion=None)
        if fitted.parameters.free:
            notes.append(
                f"The Model does not hold this fit of {name}, so it was fitted to those "
                "departures, shared among destinations as the Model's flows were."
            )
    flows = fitted.flows(moves.sum(axis=1), moves.sum(axis=0), anchored=anchor)
    method, scores = label_of(name, anchored=anchor), pd.read_csv(scores_file())
    parameters = parameter_table(method, fitted)
    return FlowResult(data, method, fitted, flows, scores, parameters, (*notes, *fitted.notes))


def from_model(
    observed_file: Source,
    fit: list[int] | None,
    test: int | None,
    options: ReadingOptions,
    leave_out: Sequence[str],
) -> FlowData:
    """Take the user's flows, and the Model's provinces with the last fitting year's people."""
    model = Model.load()
    territory = without(model.territory, leave_out)
    data, moves = _provinces(model, leave_out)
    flows, notes = read_flows(observed_file, data.places, options, territory.left_out, moves)
    observed = split_years(flows, data.nodes.codes, fit, test)
    wanted = (observed.fit_years[-1] if observed else 0) or model.launch
    totals = pd.DataFrame(model.past_totals.sum(axis=2), model.past_years).dropna()
    year = max(totals.index[totals.index <= wanted], default=totals.index[0])
    population = totals.loc[year].to_numpy(float)[_positions(model, data.places)]
    notes.append(
        f"The provinces are the Model's, with their populations of {year} and their latest factors."
    )
    nodes = replace(data.nodes, population=population)
    return replace(data, nodes=nodes, observed=observed, notes=tuple(notes), launch=None)


def refuse_years(fit: list[int] | None, test: int | None) -> None:
    """Refuse a choice of years, which the stored scores cannot heed."""
    if fit or test:
        raise InputError(
            "--fit and --test need observed flows: give --observed FILE, or the study's tables "
            "as --data. Leave them out to see the stored scores."
        )


def _provinces(model: Model, leave_out: Sequence[str]) -> tuple[FlowData, Floats]:
    """Give the provinces at launch, and their departures spread by the observed shares."""
    territory, internal = without(model.territory, leave_out), model.migration
    kept, law = _positions(model, territory.regions), internal.laws["observed"]
    rates = level_in(0, internal.out_migration_rates, internal.persistence)
    departures = (rates * cohort_sizes(model.population)).sum(axis=(1, 2, 3))
    moves = law.flows(departures, departures, anchored=False)[np.ix_(kept, kept)]
    nodes = _some(internal.laws[DEFAULT_LAW].nodes, kept)
    return FlowData(nodes, territory.regions, territory, launch=model.launch), moves


def _positions(model: Model, places: pd.DataFrame) -> Indices:
    return np.asarray(model.territory.regions.index.get_indexer(places.index))


def _some(nodes: Nodes, kept: Indices) -> Nodes:
    return replace(
        nodes,
        codes=tuple(nodes.codes[k] for k in kept),
        population=nodes.population[kept],
        lat=nodes.lat[kept],
        lon=nodes.lon[kept],
        area_km2=None if nodes.area_km2 is None else nodes.area_km2[kept],
        factors={name: values[kept] for name, values in nodes.factors.items()},
        pairs={name: values[np.ix_(kept, kept)] for name, values in nodes.pairs.items()},
    )
