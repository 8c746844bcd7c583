"""Each column of a table predicted from the others, beside models that are made for it alone."""

import json
import tempfile
from collections.abc import Callable
from copy import copy
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.ensemble import (
    ExtraTreesClassifier,
    ExtraTreesRegressor,
    VotingClassifier,
    VotingRegressor,
)
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.metrics import r2_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import stochbn
from stochbn.data.dataset import Column
from stochbn.data.preparation import prepare
from stochbn.data.rows import encode_rows
from stochbn.support import Floats

MOST_TRAINING, MOST_HELD_OUT, HELD_OUT_SHARE = 4000, 1000, 0.25
MOST_COLUMNS = 8  # Scored in a table: so many measurements, and so many columns with levels.
LEAST_PROBABILITY = 1e-4  # For both sides, since a level may be absent from the training rows.
LEAST_R2 = -1.0  # For both sides, so that no single row of one table decides a mean.
PROGRESS = Path(tempfile.gettempdir()) / "stochbn-prediction"

Scores = list[dict[str, float]]  # One record for each scored column.


class Split(NamedTuple):
    """A table's two parts, its columns as `discover` reads them, and the positions to score."""

    train: pd.DataFrame
    test: pd.DataFrame
    columns: tuple[Column, ...]
    scored: list[int]


def split(table: pd.DataFrame) -> Split:
    """Shuffle a table's rows, and draw the columns to score."""
    rng = np.random.default_rng(0)
    table = table.iloc[rng.permutation(len(table))]
    size = min(round(HELD_OUT_SHARE * len(table)), MOST_HELD_OUT)
    train, test = table.iloc[size : size + MOST_TRAINING], table.iloc[:size]
    columns = prepare(train).dataset.columns
    known = pd.DataFrame(encode_rows(test, columns))
    varying = [at for at in rng.permutation(len(columns)) if known[at].nunique() > 1]
    sides = ([at for at in varying if columns[at].is_discrete == side] for side in (False, True))
    return Split(train, test, columns, [int(at) for side in sides for at in side[:MOST_COLUMNS]])


def log_loss(shares: Floats, levels: Floats) -> float:
    """The mean negative log probability of the (n,) true levels under (n, k) probabilities."""
    own = shares[np.arange(len(levels)), levels.astype(int)]
    return float(-np.log(own.clip(LEAST_PROBABILITY)).mean())


def peer_scores(part: Split) -> Scores:
    """The mean of extra trees and a linear model: ridge regression, or logistic for levels."""
    train, test = (encode_rows(rows, part.columns) for rows in (part.train, part.test))
    scores = []
    for at in part.scored:
        (x, y), (new_x, new_y) = (
            (np.delete(rows, at, axis=1)[kept], rows[kept, at])
            for rows in (train, test)
            for kept in [~np.isnan(rows[:, at])]
        )
        usable = ~np.isnan(x).all(axis=0)
        labels = np.delete([column.kind == "category" for column in part.columns], at)[usable]
        features = make_column_transformer(
            (OneHotEncoder(handle_unknown="ignore", sparse_output=False), labels),
            remainder=make_pipeline(SimpleImputer(), StandardScaler()),
        )
        x, new_x = features.fit_transform(x[:, usable]), features.transform(new_x[:, usable])
        if not part.columns[at].is_discrete:
            linear, trees = RidgeCV(np.logspace(-3, 4, 15)), ExtraTreesRegressor(random_state=0)
            model = VotingRegressor([("linear", linear), ("trees", trees)]).fit(x, y)
            scores.append({"peer R2": r2_score(new_y, model.predict(new_x))})
            continue
        shares = np.zeros((len(new_y), len(part.columns[at].levels)))
        if len(seen := np.unique(y).astype(int)) == 1:
            shares[:, seen] = 1.0
        else:
            linear, trees = LogisticRegression(max_iter=500), ExtraTreesClassifier(random_state=0)
            model = VotingClassifier([("linear", linear), ("trees", trees)], voting="soft")
            shares[:, seen] = model.fit(x, y).predict_proba(new_x)
        scores.append({"peer loss": log_loss(shares, new_y)})
    return scores


def own_scores(net: Any, part: Split, intervals: bool = True) -> Scores:
    """One network for all the columns."""
    test, scores = encode_rows(part.test, part.columns), []
    for at in part.scored:
        name, kept = part.columns[at].name, ~np.isnan(test[:, at])
        rows, truth = part.test[kept].drop(columns=[name]), test[kept, at]
        if part.columns[at].is_discrete:
            scores.append({"loss": log_loss(net.predict_proba(rows, name).to_numpy(), truth)})
            continue
        scores.append({"R2": r2_score(truth, net.predict(rows)[name])})
        if intervals:
            lower, upper = (end[name].to_numpy() for end in net.predict_interval(rows))
            scores[-1]["coverage"] = float(((lower <= truth) & (truth <= upper)).mean())
    return scores


def discovered_scores(part: Split) -> Scores:
    """The scores of `discover`, and as "plain" those of the same network without its predictors."""
    net = stochbn.discover(part.train)
    plain = copy(net)
    plain._state.parameters = net._answers().for_other_structures()
    pairs = zip(own_scores(net, part), own_scores(plain, part, intervals=False), strict=True)
    return [own | {f"plain {key}": value for key, value in other.items()} for own, other in pairs]


def remembered(path: Path, compute: Callable[[], Any]) -> Any:
    """What an earlier run left in a file, or else the result, which is then left there."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(compute()))
    return json.loads(path.read_text())


def measure(name: str, table: pd.DataFrame, folder: Path) -> pd.Series:
    """A table's mean scores over its columns."""
    part = split(table)
    records = remembered(folder / "own" / name, lambda: discovered_scores(part))
    records += remembered(folder / "peer" / name, lambda: peer_scores(part))
    return pd.DataFrame(records).clip(lower=LEAST_R2).mean().rename(name)
