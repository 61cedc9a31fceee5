"""The radiation law (Simini et al. 2012), as published by Barral (2022), and in a fitted form."""

import numpy as np
from numpy.typing import ArrayLike

from regiopop.arrays import Floats, Indices
from regiopop.errors import InputError, listed, unknown
from regiopop.geography.distance import check_coordinates
from regiopop.migration.nodes import Nodes, check_masses
from regiopop.migration.terms import FACTOR, Appeal, Law, Parameters, Terms, attraction

PUBLISHED_WEIGHTS = {"density": 25.0, "unemployment": -10.0, "wage": 25.0, "quality_of_life": 50.0}
NORMALISATIONS = ("logistic", "min-max", "z-score")
MOST_NODES = 20_000  # their matrix takes 3.2 GB


def radiation(mass: ArrayLike, lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Return the probability that a mover from each place goes to each other place.

    ``p_ij ∝ m_i m_j / ((m_i + s_ij)(m_i + s_ij + m_j))``, where ``s_ij`` is the mass nearer to
    `i` than `j` is, both ends left out. Places at one distance share their ring's probability by
    mass, so the order of the places does not matter.

    Parameters
    ----------
    mass
        Each place's population, or any other measure above zero. At most 20,000 places.
    lat, lon
        Degrees.

    Returns
    -------
    numpy.ndarray
        Axes (origin, destination). Each row sums to 1, and the diagonal is 0.

    Examples
    --------
    >>> radiation([10, 10, 10, 10], lat=[0, 0, 0, 0], lon=[0, 1, -1, 2])[0] * 9
    array([0., 4., 4., 1.])
    """
    from regiopop.migration.opportunities import rank_blocks

    masses, lats, lons = _checked_nodes(mass, lat, lon)
    masses = masses / masses.max()
    probability = np.empty((len(masses), len(masses)))
    for rows, ranks in rank_blocks(lats, lons):
        weights = radiation_weights(masses, ranks)
        np.fill_diagonal(weights[:, rows], 0)
        np.multiply(weights, 1 / weights.sum(axis=1, keepdims=True), out=probability[rows])
    return probability


def radiation_weights(mass: Floats, ranks: Indices, g: float = 1) -> Floats:
    """Return ``(a^-g - (a + r)^-g) / g * m_j / r``, with axes (..., origin, destination).

    ``a = m_i + s_ij``, and ``r`` is the mass at the destination's distance: ``m_j``, unless there
    is a tie. At ``g = 1``, times ``m_i``, this is the radiation law; the limit at ``g = 0`` is
    ``ln(1 + r / a)``. `mass` has axes (..., place), and `ranks` come from `rank_blocks`.
    """
    from regiopop.migration.opportunities import intervening_mass

    nearer, tied = intervening_mass(mass, ranks)
    own = mass[..., None, :]
    ring = own if tied is None else tied
    if g == 1:
        nearer *= nearer + ring
        np.divide(own, nearer, out=nearer)
        return nearer
    # As a^-g (1 - exp(-g ln(1 + r / a))) / g, which does not subtract two nearly equal powers.
    weights: Floats = ring / nearer
    np.log1p(weights, out=weights)
    if abs(g) > 1e-12:
        weights *= -g
        np.expm1(weights, out=weights)
        np.log(nearer, out=nearer)  # NumPy vectorises log and exp, but not power
        nearer *= -g
        weights *= np.exp(nearer, out=nearer)
        weights *= -1 / g
    if tied is not None:
        weights *= own / tied
    return weights


def normalise(scores: Floats, normalisation: str) -> Floats:
    """Turn z-scores, along the last axis, into one of the paper's three normalisations."""
    if normalisation == "logistic":
        logistic: Floats = 1 / (1 + np.exp(-scores))
        return logistic
    if normalisation == "min-max":
        span = np.ptp(scores, axis=-1, keepdims=True)
        scaled: Floats = (scores - scores.min(axis=-1, keepdims=True)) / np.where(span, span, 1)
        return scaled
    if normalisation == "z-score":
        return scores
    raise unknown("normalisation", normalisation, NORMALISATIONS)


class Radiation(Law):
    """The radiation law on populations, with no parameter. Its two variants replace the masses."""

    def start(self, nodes: Nodes, flows: Floats | None, terms: Terms) -> Parameters:
        """Return no parameters."""
        return Parameters()

    def masses(
        self, parameters: Parameters, nodes: Nodes, population: Floats, terms: Terms
    ) -> Floats:
        """Return the masses, with axes (..., R)."""
        masses: Floats = population / population.max(axis=-1, keepdims=True)
        return masses

    def weights(
        self, parameters: Parameters, nodes: Nodes, population: Floats, terms: Terms
    ) -> Floats:
        """Return the law's weights."""
        return self.weights_with_appeal(parameters, nodes, population, terms, np.float32(1))

    def weights_with_appeal(
        self, parameters: Parameters, nodes: Nodes, population: Floats, terms: Terms, appeal: Appeal
    ) -> Floats:
        """Multiply the masses by `appeal`, so that a region also holds back passers-by."""
        masses = self.masses(parameters, nodes, population, terms) * appeal
        return radiation_weights(masses, nodes.ranks, parameters.values.get("g", 1))


class PublishedRadiation(Radiation):
    """The radiation law on the index ``U = sum(w_k f_k)`` of normalised factors."""

    def start(self, nodes: Nodes, flows: Floats | None, terms: Terms) -> Parameters:
        """Return the user's weights, or the paper's for those of its factors that there are."""
        known = nodes.factor_names
        weights = terms.weights or {k: w for k, w in PUBLISHED_WEIGHTS.items() if k in known}
        if not weights:
            raise InputError(
                f"published-radiation needs one of the factors {listed(PUBLISHED_WEIGHTS)}, or "
                "your own factors with a --weight NAME=NUMBER for each."
            )
        for name in weights:
            if name not in known:
                raise unknown("factor", name, known)
        return Parameters({FACTOR + name: float(weight) for name, weight in weights.items()})

    def masses(
        self, parameters: Parameters, nodes: Nodes, population: Floats, terms: Terms
    ) -> Floats:
        """Return the index, or refuse one that is not above zero."""
        index = np.zeros_like(population)
        for factor, weight in parameters.named(FACTOR).items():
            index += weight * normalise(nodes.score(factor, population), terms.normalisation)
        lowest = index.reshape(-1, len(nodes.codes)).min(axis=0)
        if (wrong := np.flatnonzero(~(lowest > 0))).size:
            raise InputError(
                "The index of published-radiation must be above zero, and is not for "
                f"{listed(f'{nodes.codes[k]} ({lowest[k]:.3g})' for k in wrong)}. Use the logistic "
                "normalisation and smaller negative weights, or generalized-radiation."
            )
        return index


class GeneralizedRadiation(Radiation):
    """The fitted form: masses ``U = population^theta exp(w . f)``, and a free exponent ``g``."""

    takes_all_terms = True

    def start(self, nodes: Nodes, flows: Floats | None, terms: Terms) -> Parameters:
        """Return round values near those that Spain and the USA give without factors."""
        values = {"population": 0.9, "g": -0.2}
        values |= {FACTOR + name: 0.0 for name in terms.factors or ()}
        return Parameters(values, free=tuple(values))

    def masses(
        self, parameters: Parameters, nodes: Nodes, population: Floats, terms: Terms
    ) -> Floats:
        """Return ``U``."""
        return attraction(parameters, nodes, population)


def _checked_nodes(
    mass: ArrayLike, lat: ArrayLike, lon: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """Return three checked vectors. Columns of a frame give their labels away, so use those."""
    labels = [list(v.keys()) for v in (mass, lat, lon) if hasattr(v, "keys")]
    if any(other != labels[0] for other in labels):
        raise InputError(
            "mass, lat and lon are labelled with different places, or in different orders. "
            "Join them by code into one frame first."
        )
    if str(getattr(lat, "name", "")).lower() in {"lon", "lng", "long", "longitude", "x"}:
        raise InputError("lat and lon are swapped: the order is radiation(mass, lat, lon).")
    try:
        masses, lats, lons = (np.asarray(values, dtype=float) for values in (mass, lat, lon))
    except (TypeError, ValueError) as error:
        raise InputError(f"mass, lat and lon must be lists of numbers: {error}.") from error
    if masses.ndim != 1 or not masses.shape == lats.shape == lons.shape:
        raise InputError(
            "mass, lat and lon must each hold one number a place, and their shapes are "
            f"{masses.shape}, {lats.shape} and {lons.shape}."
        )
    if not 2 <= len(masses) <= MOST_NODES:
        raise InputError(f"radiation takes 2 to {MOST_NODES:,} places, not {len(masses):,}.")
    names = [str(label) for label in labels[0]] if labels else None
    check_masses(masses, names)
    check_coordinates(lats, lons, names)
    return masses, lats, lons
