"""What a user states about a problem: arguments, variables and constraints, read and checked."""

from algorithms.core.inputs.arguments import (
    as_floats,
    option_names,
    parse_options,
    read_bounds,
    read_selection,
    read_switch,
    reject_unknown,
)

__all__ = [
    "as_floats",
    "option_names",
    "parse_options",
    "read_bounds",
    "read_selection",
    "read_switch",
    "reject_unknown",
]
