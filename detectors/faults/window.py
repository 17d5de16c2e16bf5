"""A vessel's last hours of dead reckoning, in nodes that start at half a minute and are joined as they age."""

import math
from typing import Annotated

from detectors.core.compiled import kernel
from detectors.core.records import F4, U1, Record, Table
from detectors.faults.reckoning import POSITION_M, TIMESTAMP_S, squared
from detectors.tracking.fixes import UNDER_WAY_MPS

C8 = Annotated[complex, "c8"]

NODES = 24
NODE_S = 29.5
SPAN_S = 4 * 3600.0  # the slowest creep, and as long again to compare it with

# The accelerations that a step may hide at worst. From rest, a ferry may dash to the next pier.
UNSEEN_MPS2, UNSEEN_FROM_REST_MPS2 = 0.002, 0.04


class Node(Record):
    duration_s: F4
    step: C8  # between the reported positions
    residual: C8  # the step less the way by dead reckoning
    variance: F4  # of that way
    doubt_m: F4  # see `reckoning.doubt_mps`
    turn_mps: F4  # speed times the change of course, anticlockwise
    slip_mps: F4  # the change of velocity that no hull accounts for
    slip_variance: F4  # from the turn's unsteadiness


class Window(Record):
    nodes: Annotated[Table[Node], NODES]  # oldest first
    open: Node
    usual_slip_mps: F4
    count: U1


@kernel
def velocity_of(node: Node) -> complex:
    return node.step * (1.0 / node.duration_s)


@kernel
def variance_of(node: Node) -> float:
    """Errors of position and timestamp enter only at the two ends, however long the node."""
    return node.variance + POSITION_M**2 + TIMESTAMP_S**2 * squared(velocity_of(node))


@kernel
def close_node(window: Window) -> None:
    """When the window is full, it joins the two nodes that are shortest for their age."""
    nodes = window.nodes
    if window.count == NODES:
        age_s, least, shortest = nodes[NODES - 1].duration_s + 0.0, math.inf, 0
        for at in range(NODES - 2, -1, -1):
            age_s += nodes[at].duration_s
            share = (nodes[at].duration_s + nodes[at + 1].duration_s) / age_s
            if share < least:
                least, shortest = share, at
        if age_s - nodes[0].duration_s > SPAN_S:
            _remove(window, 0)
        else:
            join(window, shortest)
    nodes[window.count] = window.open
    window.count += 1
    empty(window.open)


@kernel
def empty(node: Node) -> None:
    node.duration_s = node.variance = node.doubt_m = node.turn_mps = node.slip_mps = node.slip_variance = 0.0
    node.step = node.residual = 0j


@kernel
def join(window: Window, at: int) -> None:
    """With the next node."""
    node, later = window.nodes[at], window.nodes[at + 1]
    node.duration_s += later.duration_s
    node.step += later.step
    node.residual += later.residual
    node.variance += later.variance
    node.doubt_m += later.doubt_m
    node.turn_mps += later.turn_mps
    node.slip_mps += later.slip_mps
    node.slip_variance += later.slip_variance
    _remove(window, at + 1)


@kernel
def _remove(window: Window, at: int) -> None:
    window.count -= 1
    for place in range(at, window.count):
        window.nodes[place] = window.nodes[place + 1]


@kernel
def reckon_from_neighbours(window: Window) -> None:
    """With positions only, the last node but one gets the median velocity of three, which no single jump can move."""
    node = window.nodes[window.count - 2]
    before, own = velocity_of(window.nodes[window.count - 3]), velocity_of(node)
    after, seconds = velocity_of(window.nodes[window.count - 1]), node.duration_s
    east = min(max(own.real, min(before.real, after.real)), max(before.real, after.real))
    north = min(max(own.imag, min(before.imag, after.imag)), max(before.imag, after.imag))
    unseen = UNSEEN_MPS2 if min(abs(before), abs(after)) > UNDER_WAY_MPS else UNSEEN_FROM_REST_MPS2
    node.residual = (own - complex(east, north)) * seconds
    node.variance = squared(0.5 * (after - before) * seconds) + (unseen * seconds**2) ** 2
