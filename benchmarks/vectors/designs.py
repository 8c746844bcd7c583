"""Four classic engineering designs, each with its best known value. None has a start point."""

import numpy as np

from benchmarks.vectors.problems import Problem
from stochbn.support import Floats


def welded_beam(x: Floats) -> Floats:
    """The cost, and limits on shear, bending, deflection and buckling (Coello 2000)."""
    weld, length, height, width = x
    load, span, young, shear = 6000, 14, 30e6, 12e6
    radius = np.hypot(length, weld + height) / 2
    inertia = 2 * np.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, twist = (
        load / (np.sqrt(2) * weld * length),
        load * (span + length / 2) * radius / inertia,
    )
    buckling = 4.013 * young * height * width**3 / 6 / span**2
    buckling *= 1 - height / (2 * span) * np.sqrt(young / (4 * shear))
    bar = 0.04811 * height * width * (span + length)
    return np.array([
        1.10471 * weld**2 * length + bar,
        np.sqrt(direct**2 + direct * twist * length / radius + twist**2) - 13600,
        6 * load * span / (width * height**2) - 30000,
        weld - width,
        0.10471 * weld**2 + bar - 5,
        0.125 - weld,
        4 * load * span**3 / (young * height**3 * width) - 0.25,
        load - buckling,
    ])  # fmt: skip


def pressure_vessel(x: Floats) -> Floats:
    """The plates come in whole sixteenths of an inch (Sandgren 1990)."""
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return np.array([
        material + shell**2 * (3.1661 * length + 19.84 * radius),
        0.0193 * radius - shell,
        0.00954 * radius - head,
        1296000 - np.pi * radius**2 * (length + 4 / 3 * radius),
        length - 240,
    ])  # fmt: skip


def spring(x: Floats) -> Floats:
    """The weight, and limits on deflection, shear, surge and diameter (Arora 1989)."""
    wire, coil, turns = x
    return np.array([
        (turns + 2) * coil * wire**2,
        1 - coil**3 * turns / (71785 * wire**4),
        coil * (4 * coil - wire) / (12566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ])  # fmt: skip


def speed_reducer(x: Floats) -> Floats:
    """The number of teeth is whole (Golinski 1973)."""
    face, module, teeth, span_1, span_2, shaft_1, shaft_2 = x
    pitch = module * teeth
    weight = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    weight += 7.4777 * (shaft_1**3 + shaft_2**3) - 1.508 * face * (shaft_1**2 + shaft_2**2)
    ratios = np.array([
        27 / (face * module * pitch),
        397.5 / (face * pitch**2),
        1.93 * span_1**3 / (pitch * shaft_1**4),
        1.93 * span_2**3 / (pitch * shaft_2**4),
        np.sqrt((745 * span_1 / pitch) ** 2 + 16.9e6) / (110 * shaft_1**3),
        np.sqrt((745 * span_2 / pitch) ** 2 + 157.5e6) / (85 * shaft_2**3),
        pitch / 40,
        5 * module / face,
        face / (12 * module),
        (1.5 * shaft_1 + 1.9) / span_1,
        (1.1 * shaft_2 + 1.9) / span_2,
    ])  # fmt: skip
    return np.append(weight + 0.7854 * (span_1 * shaft_1**2 + span_2 * shaft_2**2), ratios - 1)


_DESIGNS = (
    (welded_beam, [0.1, 0.1, 0.1, 0.1], [2, 10, 10, 2], (), 1.724852),
    (pressure_vessel, [1, 1, 10, 10], [99, 99, 200, 200], (0, 1), 6059.714335),
    (spring, [0.05, 0.25, 2], [2, 1.3, 15], (), 0.01266523),
    (
        speed_reducer,
        [2.6, 0.7, 17, 7.3, 7.3, 2.9, 5],
        [3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5],
        (2,),
        2994.471066,
    ),
)


def designs() -> list[tuple[Problem, float]]:
    """Each design, and its best known value."""
    made = []
    for outputs, low, high, integers, best in _DESIGNS:
        lower, upper = np.array(low, dtype=float), np.array(high, dtype=float)
        none = np.zeros(len(outputs(upper)) - 1, dtype=bool)
        name = outputs.__name__.replace("_", " ")
        made.append((Problem(name, outputs, None, lower, upper, False, none, none, integers), best))
    return made
