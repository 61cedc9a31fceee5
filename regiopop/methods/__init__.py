"""Classical stand-alone methods, as functions on arrays."""

from regiopop.methods.cohort_change import grade_progression, hamilton_perry, participation
from regiopop.methods.growth import growth_curve, miranda
from regiopop.migration.markov import (
    markov,
    master_equation,
    mcfarland,
    mover_stayer,
    transition_matrix,
)
from regiopop.migration.urbanisation import cross, todaro
from regiopop.timeseries.registry import fit_process

__all__ = [
    "cross",
    "fit_process",
    "grade_progression",
    "growth_curve",
    "hamilton_perry",
    "markov",
    "master_equation",
    "mcfarland",
    "miranda",
    "mover_stayer",
    "participation",
    "todaro",
    "transition_matrix",
]
