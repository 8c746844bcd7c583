"""The formulas. Each maps a batch (n, d) to (n,), and lower is better."""

import numpy as np

from stochbn.support import Floats

TRAP_EDGE = 0.8


def sphere(z: Floats) -> Floats:
    """The sum of squares."""
    return np.einsum("ij,ij->i", z, z)


def double_sum(z: Floats) -> Floats:
    """Schwefel's problem 1.2: the sum of squared partial sums."""
    return sphere(z.cumsum(axis=1))


def largest_magnitude(z: Floats) -> Floats:
    """The maximum norm, which under a matrix is Schwefel's problem 2.6."""
    return np.abs(z).max(axis=1)


def elliptic(z: Floats) -> Floats:
    """An ellipsoid of condition 1e6."""
    dim = z.shape[1]
    return (z * z) @ 1e6 ** (np.arange(dim) / (dim - 1))


def _valley(u: Floats, v: Floats) -> Floats:
    return 100.0 * (u * u - v) ** 2 + (u - 1.0) ** 2


def _successors(z: Floats) -> Floats:
    return np.concatenate((z[:, 1:], z[:, :1]), axis=1)


def rosenbrock(z: Floats) -> Floats:
    """A chain of curved valleys, 0 at (1, ..., 1)."""
    return _valley(z[:, :-1], z[:, 1:]).sum(axis=1)


def griewank(z: Floats) -> Floats:
    """A wide bowl under a product of cosines."""
    ripples = np.cos(z / np.sqrt(np.arange(1, z.shape[1] + 1))).prod(axis=1)
    return sphere(z) / 4000.0 + (1.0 - ripples)


def ackley(z: Floats) -> Floats:
    """A narrow funnel in a rippled plain."""
    dim = z.shape[1]
    funnel = np.expm1(-0.2 * np.sqrt(sphere(z) / dim))
    ripples = np.expm1(-2.0 * sphere(np.sin(np.pi * z)) / dim)
    return -20.0 * funnel - np.e * ripples


def rastrigin(z: Floats) -> Floats:
    """A bowl with a local minimum near each integer point; 1 - cos 2a is written 2 sin^2 a."""
    return sphere(z) + 20.0 * sphere(np.sin(np.pi * z))


def weierstrass(z: Floats) -> Floats:
    """Twenty-one harmonics a variable: rough at every scale."""
    from algorithms.problems.kernels import weierstrass_terms

    return weierstrass_terms(z.flatten()).reshape(z.shape).sum(axis=1)


def griewank_of_rosenbrock(z: Floats) -> Floats:
    """CEC 2005's F8F2, on a ring of variables; 0 at (1, ..., 1)."""
    t = _valley(z, _successors(z))
    return (t * t / 4000.0 - np.cos(t) + 1.0).sum(axis=1)


def schaffer(z: Floats) -> Floats:
    """Schaffer's F6, on a ring of variables."""
    squares = z * z
    s = squares + _successors(squares)
    return (0.5 + (np.sin(np.sqrt(s)) ** 2 - 0.5) / (1.0 + 0.001 * s) ** 2).sum(axis=1)


def snap_to_halves(z: Floats, centre: Floats | float = 0.0) -> Floats:
    """Round entries at least 0.5 from `centre` to halves, ties away from zero; keeps the shape."""
    halves = np.copysign(np.floor(2.0 * np.abs(z) + 0.5), z) / 2.0
    return np.where(np.abs(z - centre) < 0.5, z, halves)


def stepped_schaffer(z: Floats) -> Floats:
    """Schaffer's F6, made discontinuous."""
    return schaffer(snap_to_halves(z))


def stepped_rastrigin(z: Floats) -> Floats:
    """Rastrigin's function, made discontinuous."""
    return rastrigin(snap_to_halves(z))


def fletcher_powell(z: Floats, a: Floats, b: Floats, alpha: Floats) -> Floats:
    """Schwefel's problem 2.13, 0 at `alpha` (d,); `a` and `b` are (d, d)."""
    return sphere((np.sin(alpha) - np.sin(z)) @ a.T + (np.cos(alpha) - np.cos(z)) @ b.T)


def michalewicz_terms(z: Floats, position: Floats | int) -> Floats:
    """Each variable's share of Michalewicz's function, with positions counted from 1."""
    return -np.sin(z) * (np.sin(position * z * z / np.pi) ** 2) ** 10


def michalewicz(z: Floats) -> Floats:
    """Steep separable valleys in a flat box."""
    return michalewicz_terms(z, np.arange(1.0, z.shape[1] + 1)).sum(axis=1)


def summation_cancellation(z: Floats) -> Floats:
    """The usual function, which is maximised, negated: -1e5 at the origin."""
    return -1.0 / (1e-5 + np.abs(z.cumsum(axis=1)).sum(axis=1))


def deceptive(z: Floats, block: int) -> Floats:
    """RDP (Ahn, Ramakrishna and Goldberg 2004, equations 8 and 9), negated: -1 a solved block."""
    blocks = z.reshape(len(z), z.shape[1] // block, block)
    solved = ((blocks >= TRAP_EDGE) & (blocks <= 1.0)).all(axis=2)
    slope = TRAP_EDGE - np.sqrt((blocks * blocks).mean(axis=2))
    return -np.where(solved, 1.0, slope).sum(axis=1)


def nonlinear(z: Floats, block: int) -> Floats:
    """RNP (the same paper's equation 10): one Rosenbrock function a block."""
    blocks = z.reshape(len(z), z.shape[1] // block, block)
    return _valley(blocks[:, :, :-1], blocks[:, :, 1:]).sum(axis=(1, 2))
