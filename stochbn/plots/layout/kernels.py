"""Compiled search for a layered drawing with few crossings.

A *block* is a node (0 ... d - 1) or the straight middle part of an edge (d ... d + m - 1). All
blocks stand in one order, and each layer shows the blocks that touch it in that order, as in the
global sifting of Bachmaier, Brandenburg, Brunner and Hübner (2011). Here a block's new place is
drawn from a Boltzmann distribution that cools, and nodes may change layer as they move.
"""

import numpy as np

from stochbn.support import Bools, Floats, Ints, jit

LAYER_COST = 0.35  # in crossings, for each layer that an edge spans
STRETCH_COST = 0.25  # for an edge from one side to the other, times the root of the block count
CROWD_COST = 0.25  # for joining a layer, times the number of nodes by which it is overfull
FULL_LAYER = 1.6  # times the root of the node count


@jit(no_cpython_wrapper=True)
def _add_crossings(block: int, edge: int, lanes: Ints, place: Ints, steps: Floats) -> None:
    """Add the crossings of `edge`, as differences between successive places of `block`."""
    first, last, top, bottom, middle = _lane(lanes, edge)
    for other in range(len(lanes)):
        start, stop, other_top, other_bottom, other_middle = _lane(lanes, other)
        for layer in range(max(first, start), min(last, stop)):
            above = top if layer == first else middle
            below = bottom if layer + 1 == last else middle
            other_above = other_top if layer == start else other_middle
            other_below = other_bottom if layer + 1 == stop else other_middle
            if above == other_above or below == other_below:
                continue
            upper, lower = place[other_above], place[other_below]
            if above == block and below == block:
                steps[min(upper, lower) + 1] += 1.0
                steps[max(upper, lower) + 1] -= 1.0
            elif above == block or below == block:
                passes = place[below] > lower if above == block else place[above] > upper
                steps[0] += 1.0 if passes else 0.0
                steps[(upper if above == block else lower) + 1] += -1.0 if passes else 1.0
            elif (place[above] > upper) != (place[below] > lower):
                steps[0] += 1.0


@jit(no_cpython_wrapper=True)
def _lane(lanes: Ints, edge: int) -> tuple[int, int, int, int, int]:
    """An edge's first and last layers, then its top, bottom and middle blocks."""
    return lanes[edge, 0], lanes[edge, 1], lanes[edge, 2], lanes[edge, 3], lanes[edge, 4]


@jit(no_cpython_wrapper=True)
def _set_layer(node: int, layer: int, touching: Ints, layers: Ints, lanes: Ints) -> None:
    layers[node] = layer
    for edge in touching:
        top, bottom = lanes[edge, 2], lanes[edge, 3]
        if layers[top] > layers[bottom]:
            top, bottom = bottom, top
        lanes[edge, 0], lanes[edge, 1] = layers[top], layers[bottom]
        lanes[edge, 2], lanes[edge, 3] = top, bottom


@jit(no_cpython_wrapper=True)
def _may_move(node: int, layer: int, touching: Ints, lanes: Ints, directed: Bools) -> bool:
    """Whether every edge would still join two layers, and every directed one point forward."""
    for edge in touching:
        first, last, top, _, _ = _lane(lanes, edge)
        span = last - layer if top == node else layer - first
        if span == 0 or (span < 0 and directed[edge]):
            return False
    return True


@jit(no_cpython_wrapper=True)
def _fill_costs(block: int, touching: Ints, lanes: Ints, place: Ints, costs: Floats) -> None:
    """Set costs[k] to the cost of standing just before the block that is now at place k."""
    size = len(place)
    for slot in range(size + 1):
        costs[slot] = 0.0
    for edge in touching:
        _add_crossings(block, edge, lanes, place, costs)
        costs[0] += LAYER_COST * (lanes[edge, 1] - lanes[edge, 0])
    for slot in range(size):
        costs[slot + 1] += costs[slot]
    rate = STRETCH_COST / np.sqrt(size)
    for edge in touching:
        first, last, top, bottom, middle = _lane(lanes, edge)
        one, two = place[top], place[bottom]
        if block != middle:
            one = two = place[middle if last > first + 1 else top + bottom - block]
        for slot in range(size + 1):
            distance = abs(slot - 0.5 - one) + abs(slot - 0.5 - two)
            costs[slot] += distance * rate * (1.0 if block == middle else 0.5)


@jit(no_cpython_wrapper=True)
def _crowding(layers: Ints, layer: int) -> float:
    """The cost of one more node in `layer`."""
    count = 1
    for other in layers:
        count += other == layer
    return CROWD_COST * max(0.0, count - max(6.0, FULL_LAYER * np.sqrt(len(layers))))


@jit(no_cpython_wrapper=True)
def _draw(costs: Floats, count: int, heat: float, uniform: float) -> int:
    """Draw one of the first `count` indices with weight exp(-cost / heat); spoils `costs`."""
    least, total = np.inf, 0.0
    for index in range(count):
        least = min(least, costs[index])
    for index in range(count):
        excess = (costs[index] - least) / heat
        if excess < 8.0:
            total += np.exp(-excess)
        costs[index] = total
    for index in range(count):
        if costs[index] > uniform * total:
            return index
    return count - 1


@jit(no_cpython_wrapper=True)
def _move(block: int, slot: int, place: Ints) -> None:
    old = place[block]
    new = slot if slot <= old else slot - 1
    for other in range(len(place)):
        rest = place[other] - (place[other] > old)
        place[other] = rest + (rest >= new)
    place[block] = new


@jit
def anneal(
    lanes: Ints,
    directed: Bools,
    starts: Ints,
    incident: Ints,
    layers: Ints,
    place: Ints,
    depth: int,
    heats: Floats,
    uniforms: Floats,
) -> float:
    """Improve `lanes` (m, 5), `layers` (d,) and `place` (d + m,); return the crossings left.

    The edges that touch block b are incident[starts[b]:starts[b + 1]]. There is one sweep over the
    blocks for each of `heats` (s,), with the random numbers `uniforms` (s, d + m, 2).
    """
    slots = len(place) + 1
    costs = np.empty(2 * slots)
    for sweep in range(len(heats)):
        for block in range(len(place)):
            touching = incident[starts[block] : starts[block + 1]]
            _fill_costs(block, touching, lanes, place, costs[:slots])
            old = layers[block] if block < len(layers) else -1
            new = int(uniforms[sweep, block, 0] * depth)
            shifts = old >= 0 and new != old and _may_move(block, new, touching, lanes, directed)
            if shifts:
                crowding = _crowding(layers, new)
                _set_layer(block, new, touching, layers, lanes)
                crowding -= _crowding(layers, old)
                _fill_costs(block, touching, lanes, place, costs[slots:])
                for slot in range(slots, 2 * slots):
                    costs[slot] += crowding
            slot = _draw(costs, slots * (1 + shifts), heats[sweep], uniforms[sweep, block, 1])
            if shifts and slot < slots:
                _set_layer(block, old, touching, layers, lanes)
            _move(block, slot % slots, place)
    costs[0] = 0.0
    for edge in range(len(lanes)):
        _add_crossings(len(place), edge, lanes, place, costs)
    return costs[0] / 2
