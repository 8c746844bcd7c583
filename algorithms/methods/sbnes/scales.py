"""What a start point says about the size of each variable."""

import numpy as np

from algorithms.methods.sbnes.base import parameters
from stochbn.support import Bools, Floats


def neighbourhood(start: Floats, unit: Floats, logarithmic: Bools) -> Floats:
    """The width (d,) of the region to search first, as a share of each variable's range.

    A start of 3 in a range of 2,000 says that the variable is about 3, not anywhere in the range.
    An entry somewhat below the others may be small by chance, so it gets their typical size. Zero
    says nothing, and neither does a logarithm: they get one of the user's own `unit` (d,).
    """
    sizes = np.where(logarithmic, 0, np.abs(start))
    if (known := sizes > 0).any():
        typical = np.median(sizes[known])
        chance = sizes > parameters.SMALL_BY_CHANCE / len(sizes) * typical
        sizes = np.where(chance, np.maximum(sizes, typical), sizes)
    widths = 2 * np.where(known, sizes, unit)
    widths = np.maximum(widths, parameters.NARROWEST_NEIGHBOURHOOD)
    return np.where(widths < parameters.GENEROUS_RANGE, widths, 1.0)
