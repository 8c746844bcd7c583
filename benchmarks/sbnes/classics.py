"""Classic test functions that played no part in tuning SBN-ES, and problems made from them.

Each function takes offsets (n, d) from its minimum, which has the value 0, and is scaled so that
its usual box is about [-5, 5]^d. The definitions follow Jamil and Yang 2013 and Andrei 2008.
"""

from collections.abc import Callable

import numpy as np
from scipy.stats import ortho_group

from stochbn.support import Floats

Function = Callable[[Floats], Floats]


def _ranks(z: Floats) -> Floats:
    return np.arange(1.0, z.shape[1] + 1)


def zakharov(z: Floats) -> Floats:
    tilt = z @ _ranks(z) / 2
    return (z**2).sum(axis=1) + tilt**2 + tilt**4


def dixon_price(z: Floats) -> Floats:
    x = z + 2.0 ** (2.0 ** (1 - _ranks(z)) - 1)
    return (x[:, 0] - 1) ** 2 + (2 * x[:, 1:] ** 2 - x[:, :-1]) ** 2 @ _ranks(z)[1:]


def white_holst(z: Floats) -> Floats:
    u, v = z[:, :-1:2] / 2 + 1, z[:, 1::2] / 2 + 1
    return (100 * (v - u**3) ** 2 + (1 - u) ** 2).sum(axis=1) + z[:, -1] ** 2 * (z.shape[1] % 2)


def beale(z: Floats) -> Floats:
    u, v = z[:, :-1:2] / 2 + 3, z[:, 1::2] / 2 + 0.5
    parts = ((c - u * (1 - v**k)) ** 2 for k, c in ((1, 1.5), (2, 2.25), (3, 2.625)))
    return np.sum(list(parts), axis=(0, 2))


def qing(z: Floats) -> Floats:
    return (((z + np.sqrt(_ranks(z))) ** 2 - _ranks(z)) ** 2).sum(axis=1)


def schwefel_222(z: Floats) -> Floats:
    return np.abs(z).sum(axis=1) + np.abs(z).prod(axis=1)


def styblinski_tang(z: Floats) -> Floats:
    x = z - 2.903534027771177
    return (x**4 - 16 * x**2 + 5 * x + 78.33233140754282).sum(axis=1) / 2


def levy(z: Floats) -> Floats:
    w = 1 + z / 2
    inner = ((w - 1) ** 2 * (1 + 10 * np.sin(np.pi * w + 1) ** 2))[:, :-1].sum(axis=1)
    last = (w[:, -1] - 1) ** 2 * (1 + np.sin(2 * np.pi * w[:, -1]) ** 2)
    return np.sin(np.pi * w[:, 0]) ** 2 + inner + last


def alpine(z: Floats) -> Floats:
    return np.abs(2 * z * np.sin(2 * z) + z / 5).sum(axis=1)


def griewank(z: Floats) -> Floats:
    return 1 + 3.6 * (z**2).sum(axis=1) - np.cos(120 * z / np.sqrt(_ranks(z))).prod(axis=1)


def salomon(z: Floats) -> Floats:
    radius = 4 * np.linalg.norm(z, axis=1)
    return 1 - np.cos(2 * np.pi * radius) + radius / 10


def bohachevsky(z: Floats) -> Floats:
    u, v = 3 * z[:, :-1], 3 * z[:, 1:]
    waves = 0.7 - 0.3 * np.cos(3 * np.pi * u) - 0.4 * np.cos(4 * np.pi * v)
    return (u**2 + 2 * v**2 + waves).sum(axis=1)


def wavy(z: Floats) -> Floats:
    return (1 - np.cos(6 * z) * np.exp(-0.18 * z**2)).sum(axis=1)


def wells(z: Floats) -> Floats:
    """Thirty wells with no trend among them, like Shekel's; the deepest lies at zero."""
    rng = np.random.default_rng(z.shape[1])
    centres, floors = rng.uniform(-3, 3, (30, z.shape[1])), rng.uniform(0.2, 2, 30)
    centres[0] = floors[0] = 0
    return np.log1p((((z[:, None] - centres) ** 2).sum(axis=2) + floors).min(axis=1))


VALLEYS = (zakharov, dixon_price, white_holst, beale, qing)
MULTIMODAL = (styblinski_tang, levy, alpine, griewank, salomon, bohachevsky, wavy, wells)
CLASSICS = (*VALLEYS, schwefel_222, *MULTIMODAL)


def moved(function: Function, dim: int, seed: int, rotated: bool = False) -> Function:
    """The function with its minimum at a random point of [-2, 2]^d, and perhaps rotated."""
    rng = np.random.default_rng([dim, seed])
    shift = rng.uniform(-2, 2, dim)
    if not rotated:
        return lambda x: function(x - shift)
    rotation = ortho_group.rvs(dim, random_state=rng)
    return lambda x: function((x - shift) @ rotation)


def summed(function: Function, dim: int, size: int, overlap: int, seed: int) -> Function:
    """A weighted sum of the rotated function over shuffled groups of `size` variables."""
    rng = np.random.default_rng([dim, seed])
    firsts = np.arange(0, dim - overlap, size - overlap).clip(max=dim - size)
    groups = rng.permutation(dim)[firsts[:, None] + np.arange(size)]
    shift, weights = rng.uniform(-2, 2, dim), 10 ** rng.uniform(-2, 2, len(groups))
    rotation = ortho_group.rvs(size, random_state=rng)

    def total(x: Floats) -> Floats:
        parts = function((x - shift)[:, groups].reshape(-1, size) @ rotation)
        return parts.reshape(len(x), -1) @ weights

    return total
