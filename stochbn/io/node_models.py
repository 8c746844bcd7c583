"""The member of a model file that holds node models of any kind: "node_models"."""

from __future__ import annotations

import json
import zlib
from collections.abc import Sequence
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from stochbn.data.dataset import KINDS, Column
from stochbn.errors import InputError
from stochbn.fitting.parameters import GeneralParameters
from stochbn.gaussian.statistics import Statistics
from stochbn.graphs.labels import Labels
from stochbn.inference.forecasts import Predictor
from stochbn.io.documents import check_depth, field, numbers, pack, unpack
from stochbn.io.names import read_name, write_name
from stochbn.nodes.additive import Additive, Term
from stochbn.nodes.levels import Logistic, Table
from stochbn.nodes.marginals import Marginal
from stochbn.nodes.measurements import Axis, Measurement
from stochbn.nodes.networks import Family, Model, Network, Node
from stochbn.nodes.noise import Noise
from stochbn.nodes.recalibration import Recalibration
from stochbn.nodes.trees import MOST_DEPTH, Trees
from stochbn.support import Floats

Inputs = tuple[Marginal, ...]

# The members of a column or a model that version 3 added. Each is left out if it says nothing.
_VERSION_3 = {"rows", "precision", "pooled_shares", "recalibration", "exact"}


def write_node_models(parameters: GeneralParameters) -> dict[str, Any]:
    """Plain data for everything but the linear statistics."""
    places = {family: at for at, family in enumerate(parameters.fitted)}
    member = {
        "count": parameters.count,
        "counts": parameters.counts.tolist(),
        "columns": list(map(_write_marginal, parameters.marginals)),
        "models": list(map(_write_node, parameters.fitted.values())),
        "reference": [places[family] for family in parameters.reference],
        "predictors": [_write_node(n) | {"weight": w} for n, w in parameters.predictors.values()],
    }
    return member | {"checksum": _checksum(member)}


def read_node_models(
    member: dict[str, Any], labels: Labels, statistics: Statistics | None
) -> GeneralParameters:
    """Check and read what :func:`write_node_models` wrote."""
    check_depth(member)
    if field(member, "checksum", int) != _checksum(member):
        raise InputError("'node_models' does not match its checksum, so it is damaged")
    size, count, columns = len(labels), field(member, "count", int), field(member, "columns", list)
    counts = numbers(member, "counts", (size,))
    _require(0 < count < 2**53 and (counts > 0).all() and len(columns) == size, "count")
    marginals = tuple(map(_read_marginal, columns, labels.names))
    nodes = [_read_node(entry, marginals) for entry in field(member, "models", list)]
    reference = [nodes[at] for at in _positions(member, "reference", len(nodes))]
    _require([node.child for node in reference] == list(range(size)), "reference")
    Network(marginals, reference)  # Refuses a cycle.
    predictors = {}
    for entry in field(member, "predictors", list):
        node, weight = _read_node(entry, marginals), field(entry, "weight", float)
        _require(0 <= weight <= 1 and len(node.parents) > 0, "predictors")
        predictors[node.child] = Predictor(node, weight)
    fitted = {Family(node.child, node.parents): node for node in nodes}
    families = tuple(Family(node.child, node.parents) for node in reference)
    return GeneralParameters(marginals, count, counts, fitted, families, predictors, statistics)


def fits_version_2(member: dict[str, Any]) -> bool:
    """Whether a reader of version 2 would miss nothing of what was written."""
    entries = *member["columns"], *member["models"], *member["predictors"]
    return all(map(_VERSION_3.isdisjoint, entries))


def _checksum(member: dict[str, Any]) -> int:
    content = {key: value for key, value in member.items() if key != "checksum"}
    return zlib.crc32(json.dumps(content, sort_keys=True, separators=(",", ":")).encode("ascii"))


def _require(holds: Any, key: str) -> None:
    if not holds:
        raise InputError(f"{key!r} of 'node_models' is out of range")


def _packed(array: np.ndarray, dtype: str = "<f8") -> dict[str, Any]:
    return {"shape": list(array.shape), "bytes": pack(array.astype(dtype))}


def _array(member: Any, key: str, shape: Sequence[int | None], dtype: str = "<f8") -> Floats:
    """A packed array of finite numbers; None in the shape allows any positive length."""
    found = field(entry := field(member, key, dict), "shape", list)
    _require(len(found) == len(shape) and all(type(n) is int and n > 0 for n in found), key)
    _require(all(size in (None, n) for size, n in zip(shape, found, strict=True)), key)
    array = unpack(entry, "bytes", dtype, prod(found)).reshape(found).copy()
    _require(np.isfinite(array).all(), key)
    return array


def _positions(member: Any, key: str, size: int) -> list[int]:
    found = field(member, key, list)
    _require(all(type(at) is int and 0 <= at < size for at in found), key)
    return found


def _write_marginal(marginal: Marginal) -> dict[str, Any]:
    column = marginal.column
    member = {
        "kind": column.kind,
        "levels": list(map(write_name, column.levels)),
        "pooled": list(map(write_name, column.pooled)),
        "whole": bool(column.whole),
        "knots": _packed(marginal.knots),
        "shares": _packed(marginal.shares),
        "centre": float(marginal.centre),
        "scale": float(marginal.scale),
        "limits": [float(x) if np.isfinite(x) else None for x in (marginal.low, marginal.high)],
    }
    if marginal.rows is not None:
        member["rows"] = _packed(marginal.rows)
    if marginal.precision:
        member["precision"] = marginal.precision
    if column.pooled_shares:
        member["pooled_shares"] = list(column.pooled_shares)
    return member


def _read_marginal(member: Any, name: Any) -> Marginal:
    kind = next((kind for kind in KINDS if kind == field(member, "kind", str)), None)
    if kind is None:
        raise InputError(f"{member['kind']!r} is not a kind of column")
    levels, pooled = (tuple(map(read_name, field(member, k, list))) for k in ("levels", "pooled"))
    column = Column(name, kind, levels, pooled, field(member, "whole", bool))
    if "pooled_shares" in member:
        shares = numbers(member, "pooled_shares", (len(pooled),))
        _require((shares > 0).all() and abs(shares.sum() - 1) < 1e-9, "pooled_shares")
        column = replace(column, pooled_shares=tuple(shares.tolist()))
    knots = _array(member, "knots", (None,))
    shares = _array(member, "shares", knots.shape)
    centre, scale = field(member, "centre", float), field(member, "scale", float)
    limits = field(member, "limits", list)
    _require(len(limits) == 2 and all(x is None or type(x) is float for x in limits), "limits")
    low, high = (far if x is None else x for x, far in zip(limits, (-np.inf, np.inf), strict=True))
    _require((np.diff(knots) > 0).all() and low <= knots[0] and knots[-1] <= high, "knots")
    _require(
        knots.tolist() == list(range(len(levels))) if column.is_discrete else not levels, "levels"
    )
    named = [(type(label) is str, label) for label in (*levels, *pooled)]
    _require(len(set(named)) == len(named) and (kind == "category" or not pooled), "levels")
    _require((shares > 0).all() and abs(shares.sum() - 1) < 1e-9, "shares")
    _require(0 < scale < np.inf and np.isfinite(centre), "scale")
    rows = _array(member, "rows", knots.shape) if "rows" in member else None
    _require(rows is None or (rows >= 0).all(), "rows")
    precision = field(member, "precision", float) if "precision" in member else 0.0
    _require(precision == 0 or 1e-15 <= precision <= 1.001 * np.ptp(knots), "precision")
    return Marginal(column, knots, shares, centre, scale, low, high, rows, precision)


def _write_node(node: Node) -> dict[str, Any]:
    return {"child": node.child, "parents": list(node.parents), **_write_model(node.model)}


def _read_node(member: Any, marginals: Inputs) -> Node:
    child, parents = field(member, "child", int), _positions(member, "parents", len(marginals))
    _require(0 <= child < len(marginals) and parents == sorted(set(parents) - {child}), "parents")
    marginal, inputs = marginals[child], tuple(marginals[at] for at in parents)
    model: Model
    if not marginal.column.is_discrete:
        model = _read_measurement(member, marginal, inputs)
    elif "table" not in member:
        model = _read_logistic(member, len(marginal.knots), inputs)
    else:
        shares = _array(member, "table", (len(marginal.knots), prod(len(m.knots) for m in inputs)))
        _require((shares > 0).all() and np.allclose(shares.sum(axis=0), 1), "table")
        _require(all(other.column.is_discrete for other in inputs), "table")
        model = Table(inputs, shares)
    if "exact" in member and not isinstance(model, Table):
        model = replace(model, exact=field(member, "exact", bool))
    return Node(child, tuple(parents), model)


def _write_model(model: Model) -> dict[str, Any]:
    if isinstance(model, Table):
        return {"table": _packed(model.shares)}
    member: dict[str, Any] = {"sums": _write_additive(model.additive)}
    if model.exact:
        member["exact"] = True
    if (trees := model.trees) is not None:
        member["trees"] = {
            "splits": _packed(trees.splits, "<i4"),
            "leaves": _packed(trees.leaves, "<f4"),
        }
    if isinstance(model, Logistic):
        return member | {"contrasts": _packed(model.contrasts), "offsets": _packed(model.offsets)}
    member["axis"] = [float(part) for part in model.axis[:3] if part is not None]
    member["noise"] = _packed(np.array([model.noise.scores, model.noise.values]))
    if (found := model.recalibration) is not None:
        knots = _packed(np.array([found.drawn, found.values]))
        member["recalibration"] = {
            "knots": knots,
            "tails": [*found.tails],
            "closed": [*found.closed],
        }
        if found.noise_scale != 1:
            member["recalibration"]["noise_scale"] = found.noise_scale
    if model.log_spread is not None:
        member["log_spread"] = _write_additive(model.log_spread)
        member["spread_range"] = list(model.spread_range)
    return member if model.pile is None else member | {"pile": _write_model(model.pile)}


def _read_logistic(member: Any, levels: int, inputs: Inputs) -> Logistic:
    contrasts, offsets = (
        _array(member, "contrasts", (levels, None)),
        _array(member, "offsets", (levels,)),
    )
    outputs = contrasts.shape[1]
    additive = _read_additive(field(member, "sums", dict), outputs, inputs)
    return Logistic(contrasts, offsets, additive, _read_trees(member, outputs, inputs))


def _read_measurement(member: Any, marginal: Marginal, inputs: Inputs) -> Measurement:
    axis, noise = numbers(member, "axis", (None,)).tolist(), _array(member, "noise", (2, None))
    _require(
        len(axis) in (2, 3) and axis[1] > 0 and all(x < marginal.knots[-1] for x in axis[2:]),
        "axis",
    )
    _require(noise.shape[1] > 1 and (np.diff(noise) > 0).all(), "noise")
    additive = _read_additive(field(member, "sums", dict), 1, inputs)
    spread, low, high = None, 0.0, 0.0
    if "log_spread" in member:
        spread = _read_additive(member["log_spread"], 1, inputs)
        low, high = numbers(member, "spread_range", (2,)).tolist()
        _require(-100 < low <= high < 100, "spread_range")
    pile = _read_logistic(member["pile"], 2, inputs) if "pile" in member else None
    trees = _read_trees(member, 1, inputs)
    return Measurement(
        marginal,
        Axis(*axis)._replace(greatest=float(marginal.knots[-1])),
        additive,
        Noise(*noise),
        trees,
        spread,
        (low, high),
        pile,
        _read_recalibration(member["recalibration"]) if "recalibration" in member else None,
    )


def _read_recalibration(member: Any) -> Recalibration:
    knots, tails = _array(member, "knots", (2, None)), numbers(member, "tails", (2,))
    closed = field(member, "closed", list)
    rising = (np.diff(knots) >= 0).all() and (tails > 1e-300).all()
    scale = field(member, "noise_scale", float) if "noise_scale" in member else 1.0
    _require(
        rising and 0.01 < scale <= 1 and list(map(type, closed)) == [bool, bool], "recalibration"
    )
    return Recalibration(knots[0], knots[1], tuple(tails.tolist()), (closed[0], closed[1]), scale)


def _write_additive(additive: Additive) -> dict[str, Any]:
    return {
        "terms": [[term.form, *map(int, term[1:])] for term in additive.terms],
        "coefficients": _packed(additive.coefficients),
        "penalties": _packed(additive.penalties),
    }


def _read_additive(member: Any, outputs: int, inputs: Inputs) -> Additive:
    terms = []
    for entry in field(member, "terms", list):
        _require(type(entry) is list and list(map(type, entry)) == [str, *[int] * 4], "terms")
        _require(entry[0] in ("line", "curve", "product"), "terms")
        for at, feature in (entry[1:3], entry[3:]):
            _require(0 <= at < len(inputs) and 0 <= feature < len(inputs[at].lines), "terms")
        terms.append(Term(*entry))
    width = 1 + sum(term.width(inputs) for term in terms)
    coefficients = _array(member, "coefficients", (outputs, width))
    penalties = _array(member, "penalties", (width,))
    _require((penalties > 0).all() and len(set(terms)) == len(terms), "penalties")
    return Additive(inputs, tuple(terms), coefficients, penalties)


def _read_trees(member: dict[str, Any], outputs: int, inputs: Inputs) -> Trees | None:
    if "trees" not in member:
        return None
    splits = _array(member["trees"], "splits", (None, None, 2), "<i4").astype(np.int64)
    count, depth, _ = splits.shape
    _require(
        depth <= MOST_DEPTH and splits.min() >= 0 and splits[..., 0].max() < len(inputs), "splits"
    )
    bins = np.array([len(marginal.knots) for marginal in inputs])
    _require((splits[..., 1] < bins[splits[..., 0]]).all(), "splits")
    return Trees(
        inputs, splits, _array(member["trees"], "leaves", (outputs, count, 1 << depth), "<f4")
    )
