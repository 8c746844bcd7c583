"""The result of a layout, and the few operations on lines that every drawing needs.

Lengths are in points, and y grows downward.
"""

from dataclasses import dataclass

import numpy as np

from stochbn.support import Floats

ARROW_ROOM = 9.0  # an edge runs straight for this long before it meets a node


@dataclass(frozen=True)
class Layout:
    """A box for each node and a polyline, from border to border, for each edge."""

    centers: Floats  # (d, 2)
    sizes: Floats  # (d, 2): width and height
    routes: list[Floats]  # m arrays (k, 2), from source to target

    @property
    def boxes(self) -> Floats:
        """The left, top, width and height of each node, (d, 4)."""
        return np.hstack([self.centers - self.sizes / 2, self.sizes])

    @property
    def bounds(self) -> Floats:
        """The least and greatest x and y, (2, 2)."""
        corners = [self.centers - self.sizes / 2, self.centers + self.sizes / 2]
        points = np.concatenate([*corners, *self.routes])
        return np.array([points.min(axis=0), points.max(axis=0)])

    @property
    def extent(self) -> Floats:
        """Width and height."""
        return np.ptp(self.bounds, axis=0)

    def moved_to(self, corner: Floats) -> "Layout":
        """The same drawing with its top left corner at `corner`."""
        shift = corner - self.bounds[0]
        return Layout(self.centers + shift, self.sizes, [route + shift for route in self.routes])

    def transposed(self) -> "Layout":
        """The same drawing with x and y swapped."""
        routes = [route[:, ::-1] for route in self.routes]
        return Layout(self.centers[:, ::-1], self.sizes[:, ::-1], routes)


def bezier(controls: Floats, count: int) -> Floats:
    """`count` points on each cubic curve with `controls` (..., 4, 2): (..., count, 2)."""
    t = np.linspace(0, 1, count)[:, None]
    return np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3]) @ controls


def with_arrowhead(route: Floats, width: float) -> tuple[Floats, Floats]:
    """Split a route into a shorter line and the triangle (3, 2) that ends it."""
    along = np.append(0, np.cumsum(np.hypot(*np.diff(route, axis=0).T)))
    length = min(4.6 + 1.1 * width, 0.6 * along[-1])
    cut = along[-1] - length
    base = np.array([np.interp(cut, along, route[:, 0]), np.interp(cut, along, route[:, 1])])
    dx, dy = 0.4 * (route[-1] - base)
    side = np.array([-dy, dx])
    return np.vstack([route[along < cut], base]), np.array([route[-1], base + side, base - side])
