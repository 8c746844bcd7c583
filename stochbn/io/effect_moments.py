"""The model file's member "moments", from which a learned network estimates effects."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from stochbn.data.dataset import Column
from stochbn.effects.features import Basis, Features, is_unordered
from stochbn.effects.moments import NO_TIER, Moments, Products, Regime
from stochbn.errors import InputError
from stochbn.io.documents import field, numbers, pack, unpack
from stochbn.support import Floats, Ints

_SLACK = 1e-4  # Rounding cannot make a Gram matrix indefinite by this share of its diagonal.
_LARGEST = 1e100  # No standardised number comes near this, and its square is still finite.


def write_moments(moments: Moments) -> dict[str, Any]:
    """The moments as plain data. A symmetric matrix is packed as its lower triangle."""
    return {
        "features": [_write_basis(basis) for basis in moments.features.bases],
        "regimes": [
            {"held": list(regime.held), "groups": list(regime.groups)}
            | {
                name: _write_grams(gram)
                for name in ("gram", "between", "steps")
                if (gram := getattr(regime, name)) is not None
            }
            for regime in moments.regimes
        ],
        "products": [
            {
                "cause": cause,
                "omitted": np.setdiff1d(np.arange(moments.features.width), found.kept).tolist(),
                "by_arm": found.by_arm,
                "grams": _write_grams(found.grams),
            }
            for cause, found in moments.products.items()
        ],
        "missing": moments.missing.tolist(),
        "fixed_in_groups": np.flatnonzero(~moments.varies).tolist(),
        "tiers": moments.tiers.tolist(),
    }


def read_moments(member: Any, columns: Sequence[Column]) -> Moments:
    """Check and read what `write_moments` wrote, for a network with these columns."""
    size, bases = len(columns), field(member, "features", list)
    _require(len(bases) == size, "features")
    features = Features(tuple(map(_read_basis, bases, columns)))
    regimes = tuple(_read_regime(one, features) for one in field(member, "regimes", list))
    _require(len({(one.between is None, one.steps is None) for one in regimes}) <= 1, "regimes")
    products = dict(_read_products(one, features) for one in field(member, "products", list))
    _require(not products or [one.between for one in regimes] == [None], "products")
    missing, tiers = numbers(member, "missing", (size,)), numbers(member, "tiers", (size,))
    _require(((missing >= 0) & (missing <= 1)).all(), "missing")
    _require(((tiers >= NO_TIER) & (tiers < 2**31) & (tiers % 1 == 0)).all(), "tiers")
    varies = ~np.isin(np.arange(size), _positions(member, "fixed_in_groups", size))
    return Moments(features, regimes, products, missing, varies, tiers.astype(np.int64))


def _write_basis(basis: Basis) -> dict[str, Any]:
    member: dict[str, Any] = {"lines": basis.lines, "support": basis.support.tolist()}
    if len(basis.landmarks):
        member |= {"landmarks": basis.landmarks.tolist()}
        member |= {"centre_and_scale": [basis.centre, basis.scale]}
    if basis.mixing.size:
        member |= {"knots": basis.knots.tolist(), "spike": basis.spike.tolist()}
        member |= {"mixing": basis.mixing.tolist()}
    return member


def _read_basis(member: Any, column: Column) -> Basis:
    lines, support = field(member, "lines", int), numbers(member, "support", (None,))
    _require(len(set(support)) == len(support) and _are_values(support, column), "support")
    if is_unordered(column):
        _require(max(len(support) - 1, 0) <= lines <= len(support), "lines")
    if is_unordered(column) or not lines:
        return Basis(column, lines, support)
    _require(lines == 1, "lines")
    landmarks = numbers(member, "landmarks", (4,))
    _require(_are_values(landmarks, column) and landmarks[1] < landmarks[2], "landmarks")
    centre, scale = numbers(member, "centre_and_scale", (2,)).tolist()
    _require(scale > 0, "centre_and_scale")
    if "knots" not in member:
        return Basis(column, lines, support, landmarks, centre, scale)
    knots = numbers(member, "knots", (None,))
    _require(len(knots) > 1 and (np.diff(knots) > 0).all() and abs(knots).max() < _LARGEST, "knots")
    spike = numbers(member, "spike", (None,))
    mixing = numbers(member, "mixing", (len(knots) + len(spike) + 1, None))
    _require(mixing.size and abs(mixing).max() < _LARGEST, "mixing")
    return Basis(column, lines, support, landmarks, centre, scale, knots, spike, mixing)


def _read_regime(member: Any, features: Features) -> Regime:
    held = tuple(_positions(member, "held", len(features.bases)).tolist())
    gram = _read_gram(member, "gram", features.width)
    between, steps = (
        _read_gram(member, name, features.width) if name in member else None
        for name in ("between", "steps")
    )
    count, effective = numbers(member, "groups", (2,)).tolist()
    _require(gram[0, 0] > 0 and (between is None or between[0, 0] > 0), "gram")
    _require(min(count, effective) >= 0, "groups")
    return Regime(held, gram, between, steps, (count, effective))


def _read_products(member: Any, features: Features) -> tuple[int, Products]:
    cause, by_arm = field(member, "cause", int), field(member, "by_arm", bool)
    _require(0 <= cause < len(features.bases), "cause")
    basis = features.bases[cause]
    _require(basis.lines and (basis.has_arms if by_arm else basis.lines == 1), "by_arm")
    kept = np.setdiff1d(np.arange(features.width), _positions(member, "omitted", features.width))
    _require(np.isin([0, *features.of(cause)], kept).all(), "omitted")
    grams = _read_grams(member, "grams", basis.lines if by_arm else 2, len(kept))
    return cause, Products(kept, by_arm, grams)


def _write_grams(grams: Floats) -> str:
    return pack(grams[..., np.tri(grams.shape[-1], dtype=np.bool_)].astype("<f4"))


def _read_grams(member: Any, name: str, count: int, width: int) -> Floats:
    packed = unpack(member, name, "<f4", count * width * (width + 1) // 2).reshape(count, -1)
    _require(np.isfinite(packed).all(), name)
    grams: Any = np.zeros((count, width, width), np.float32)
    lower = np.tri(width, dtype=np.bool_)
    grams[:, lower] = grams.swapaxes(1, 2)[:, lower] = packed
    return grams


def _read_gram(member: Any, name: str, width: int) -> Floats:
    gram = _read_grams(member, name, 1, width)[0]
    slack = _SLACK * np.maximum(gram.diagonal(), 1e-20 * abs(float(gram[0, 0])) + 1e-30)
    try:
        np.linalg.cholesky(gram.astype(np.float64) + np.diag(slack))
    except np.linalg.LinAlgError:
        raise InputError(f"{name!r} of 'moments' is not a Gram matrix") from None
    return gram


def _positions(member: Any, name: str, count: int) -> Ints:
    found = numbers(member, name, (None,))
    _require(((found >= 0) & (found < count) & (found % 1 == 0)).all(), name)
    return found.astype(np.int64)


def _are_values(values: Floats, column: Column) -> bool:
    return not column.is_discrete or bool(np.isin(values, np.arange(len(column.levels))).all())


def _require(holds: object, name: str) -> None:
    if not holds:
        raise InputError(f"{name!r} of 'moments' is out of range, or does not fit the nodes")
