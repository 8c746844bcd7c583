"""Families of problems with a known structure. Each has its minimum, 0, inside [-5, 5]^d."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import ortho_group

from stochbn.support import Bools, Floats

Function = Callable[[Floats], Floats]
Groups = Sequence[Sequence[int]]
Definition = tuple[Function, Groups]  # of (n, d) offsets from the optimum; interacting variables


@dataclass(frozen=True)
class Instance:
    """A problem with shuffled variables and a shifted optimum, and a point to start from."""

    function: Function
    links: Bools
    start: Floats

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(-5.0, 5.0)] * len(self.start)


def instance(family: str, dim: int, seed: int) -> Instance:
    """Draw one problem of a family."""
    rng = np.random.default_rng([dim, seed])
    shift, start, order = rng.uniform(-2, 2, dim), rng.uniform(-4, 4, dim), rng.permutation(dim)
    function, groups = FAMILIES[family](dim, rng)
    links = np.zeros((dim, dim), dtype=bool)
    for group in groups:
        links[np.ix_(order[list(group)], order[list(group)])] = True
    np.fill_diagonal(links, False)
    return Instance(lambda x: function((x - shift)[:, order]), links, start)


def _split(dim: int, size: int) -> Groups:
    return [range(first, min(first + size, dim)) for first in range(0, dim, size)]


def _ellipsoids(groups: Groups, condition: float, rng: np.random.Generator) -> Function:
    """Return a function giving each group's own rotated ellipsoid, (n, d) -> (n, groups)."""
    from scipy.sparse import block_diag

    roots = [
        np.geomspace(1, condition**0.5, len(group))[:, None]
        * ortho_group.rvs(len(group), random_state=rng)
        for group in groups
    ]
    root, members = block_diag(roots, format="csr"), np.concatenate(groups)
    firsts = np.cumsum([0] + [len(group) for group in groups[:-1]])
    return lambda z: np.add.reduceat((root @ z.T[members]) ** 2, firsts).T


def _sum_of_ellipsoids(groups: Groups, rng: np.random.Generator) -> Definition:
    parts = _ellipsoids(groups, 1e6, rng)
    return lambda z: parts(z).sum(axis=1), groups


def _plus_sphere(definition: Definition) -> Definition:
    function, groups = definition
    return lambda z: function(z) + (z**2).sum(axis=1), groups


def _springs(pairs: Iterable[tuple[int, int]], rng: np.random.Generator) -> Definition:
    """A sphere plus a spring on each pair, with a stiffness from 1 to 1e6."""
    groups = list(pairs)
    first, second = np.transpose(groups)
    stiffness = 10 ** rng.uniform(0, 6, len(groups))
    return _plus_sphere((lambda z: (z[:, first] - z[:, second]) ** 2 @ stiffness, groups))


def _rosenbrocks(pairs: Sequence[tuple[int, int]]) -> Definition:
    first, second = np.transpose(pairs)

    def function(z: Floats) -> Floats:
        u, v = z[:, first] + 1, z[:, second] + 1
        return (100 * (u**2 - v) ** 2 + (u - 1) ** 2).sum(axis=1)

    return function, pairs


def _rotated(function: Function, dim: int, rng: np.random.Generator) -> Definition:
    rotation = ortho_group.rvs(dim, random_state=rng)
    return lambda z: function(z @ rotation), [range(dim)]


def _blocks(dim: int, rng: np.random.Generator) -> Definition:
    return _sum_of_ellipsoids(_split(dim, 5), rng)


def _chain(dim: int, _: np.random.Generator) -> Definition:
    return _rosenbrocks([(i, i + 1) for i in range(dim - 1)])


def _overlap(dim: int, rng: np.random.Generator) -> Definition:
    triples = [range(first, min(first + 3, dim)) for first in range(0, dim - 1, 2)]
    return _plus_sphere(_sum_of_ellipsoids(triples, rng))


def _grid(dim: int, rng: np.random.Generator) -> Definition:
    side = round(dim**0.5)
    across = [(i, i + 1) for i in range(dim - 1) if (i + 1) % side]
    return _springs(across + [(i, i + side) for i in range(dim - side)], rng)


def _uneven(dim: int, rng: np.random.Generator) -> Definition:
    cuts = np.cumsum(rng.integers(1, 13, dim))
    groups = [part.tolist() for part in np.split(np.arange(dim), cuts[cuts < dim])]
    return _sum_of_ellipsoids(groups, rng)


def _powers(dim: int, rng: np.random.Generator) -> Definition:
    groups = _split(dim, 4)
    parts, powers = _ellipsoids(groups, 1e4, rng), np.resize([0.75, 1.25, 1.5], len(groups))
    return lambda z: (parts(z) ** powers).sum(axis=1), groups


def _log_blocks(dim: int, rng: np.random.Generator) -> Definition:
    function, groups = _blocks(dim, rng)
    return lambda z: np.log1p(function(z)), groups


def _leaky_blocks(dim: int, rng: np.random.Generator) -> Definition:
    function, groups = _blocks(dim, rng)
    leak, _ = _rotated(lambda z: z**2 @ np.geomspace(0.3, 3, dim), dim, rng)
    return lambda z: function(z) + leak(z), groups


def _noisy_blocks(dim: int, rng: np.random.Generator) -> Definition:
    function, groups = _blocks(dim, rng)
    return lambda z: function(z) * np.exp(1e-4 * rng.standard_normal(len(z))), groups


def _ellipsoid(z: Floats) -> Floats:
    return z**2 @ np.geomspace(1, 1e6, z.shape[1])


def _different_powers(z: Floats) -> Floats:
    return (np.abs(z) ** np.linspace(2, 6, z.shape[1])).sum(axis=1)


FAMILIES: dict[str, Callable[[int, np.random.Generator], Definition]] = {
    "Blocks": _blocks,
    "Pairs": lambda dim, _: _rosenbrocks([(i, i + 1) for i in range(0, dim - 1, 2)]),
    "Chain": _chain,
    "Overlap": _overlap,
    "Tree": lambda dim, rng: _springs([(int(rng.integers(i)), i) for i in range(1, dim)], rng),
    "Stars": lambda dim, rng: _springs([(i - i % 10, i) for i in range(dim) if i % 10], rng),
    "Grid": _grid,
    "Uneven": _uneven,
    "Powers": _powers,
    "Log blocks": _log_blocks,
    "Leaky blocks": _leaky_blocks,
    "Noisy blocks": _noisy_blocks,
    "Sphere": lambda dim, _: (lambda z: (z**2).sum(axis=1), []),
    "Separable ellipsoid": lambda dim, _: (_ellipsoid, []),
    "Rotated ellipsoid": lambda dim, rng: _rotated(_ellipsoid, dim, rng),
    "Rotated powers": lambda dim, rng: _rotated(_different_powers, dim, rng),
    "Rotated chain": lambda dim, rng: _rotated(_chain(dim, rng)[0], dim, rng),
    "Largest": lambda dim, _: (lambda z: np.abs(z).max(axis=1), [range(dim)]),
}
