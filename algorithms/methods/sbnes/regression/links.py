"""The probability of each link, from noisy values at scattered points."""

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.findings import MixedCurvatures
from stochbn.support import Floats


def mixed_curvatures(
    offsets: Floats, values: Floats, errors: Floats, own: Floats
) -> MixedCurvatures:
    """Regress `values` (n,) with some `errors` (n,) on products of the `offsets` (n, d).

    `own` (d,) is roughly each variable's own curvature. The powers of single variables up to the
    fourth are in the regression too, so that the shape of a separable function makes no link.

    A pair's coefficient, in units of its typical size, has a standard normal prior, so there may be
    fewer points than pairs. From its posterior N(m, v), the data alone say m / (1 - v), with the
    variance v / (1 - v).
    """
    first, second = np.triu_indices(len(own), 1)
    scaled, standard = offsets * np.sqrt(own), offsets / np.sqrt((offsets**2).mean(axis=0))
    products = parameters.TYPICAL_LINK * scaled[:, first] * scaled[:, second]
    broad = 10 * max(np.sqrt((scaled**4).mean(axis=0)).max(), np.ptp(values))
    singles = [np.ones((len(values), 1)), *(standard**power for power in range(1, 5))]
    features = np.hstack([products, broad * np.hstack(singles)]) / errors[:, None]
    left, singular, right = np.linalg.svd(features, full_matrices=False)
    right, shrunk = right[:, : len(first)], singular / (1 + singular**2)
    means = ((values - values.mean()) / errors @ left * shrunk) @ right
    explained = ((singular * shrunk) @ right**2).clip(parameters.EPSILON, 1)
    return MixedCurvatures(means / explained, np.sqrt(1 / explained - 1), parameters.WEAK_LINK)
