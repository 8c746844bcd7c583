"""The one test function that is too slow in arrays."""

import numpy as np

from stochbn.support import Floats, jit

_BLOCK = 256
_HARMONICS = 21


@jit
def weierstrass_terms(t: Floats) -> Floats:
    """W(t) - W(0) for each entry of a flat array.

    That difference equals the sum over k of 2^(1-k) sin^2(pi 3^k t). Cubing cos + i sin triples
    the angle, so one sine and one cosine serve all the harmonics. Blocks let the loop vectorise.
    """
    terms = np.zeros(t.size)
    sines = np.empty(_BLOCK)
    cosines = np.empty(_BLOCK)
    for start in range(0, t.size, _BLOCK):
        block = terms[start : start + _BLOCK]
        for j in range(block.size):
            angle = np.pi * (t[start + j] - np.rint(t[start + j]))
            sines[j] = np.sin(angle)
            cosines[j] = np.cos(angle)
        weight = 2.0
        for _ in range(_HARMONICS):
            for j in range(block.size):
                sin2, cos2 = sines[j] * sines[j], cosines[j] * cosines[j]
                block[j] += weight * sin2
                sines[j] *= 3.0 * cos2 - sin2
                cosines[j] *= cos2 - 3.0 * sin2
            weight *= 0.5
    return terms
