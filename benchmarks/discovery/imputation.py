"""Hidden cells of the public tables, filled by `NetworkImputer` and by `IterativeImputer`.

`python -m benchmarks.discovery.imputation` resumes where it stopped, and publishes when every
method has every table. Given the keys of some methods, it only measures those.
"""

import json
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.ensemble import ExtraTreesClassifier, ExtraTreesRegressor
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer

from benchmarks.common import cpu_seconds, publish
from benchmarks.discovery import real_tables
from stochbn.data.dataset import Column
from stochbn.data.preparation import prepare
from stochbn.data.rows import encode_rows
from stochbn.estimators import NetworkImputer
from stochbn.support import Floats

MOST_ROWS, MOST_COLUMNS, HIDDEN_SHARE = 1000, 20, 0.2
TREES, ROUNDS = 100, 5
PROGRESS = Path(tempfile.gettempdir()) / "stochbn-imputation"

Method = Callable[[pd.DataFrame, Sequence[Column]], Floats]


def network(table: pd.DataFrame, columns: Sequence[Column]) -> Floats:
    """The imputer with its defaults. It is not told the kinds."""
    return encode_rows(NetworkImputer().fit_transform(table), columns)


class ExtraTrees(BaseEstimator):
    """Extra trees that classify a column of level codes and regress any other, as in missForest."""

    def fit(self, inputs: Floats, target: Floats) -> Self:
        kind = ExtraTreesRegressor if (target % 1).any() else ExtraTreesClassifier
        self.trees_ = kind(TREES, random_state=0).fit(inputs, target)
        return self

    def predict(self, inputs: Floats) -> Floats:
        return self.trees_.predict(inputs)


def iterative(table: pd.DataFrame, columns: Sequence[Column]) -> Floats:
    """scikit-learn's imputer, on standardised measurements and the codes of the levels."""
    values = encode_rows(table, columns)
    discrete = np.array([column.is_discrete for column in columns])
    centres = np.where(discrete, 0, np.nanmean(values, axis=0))
    scales = np.where(discrete, 1, np.nanstd(values, axis=0) + 1e-12)
    imputer = IterativeImputer(ExtraTrees(), max_iter=ROUNDS, random_state=0)
    return imputer.fit_transform((values - centres) / scales) * scales + centres


METHODS: dict[str, Method] = {"network": network, "trees": iterative}


def measure(method: Method, table: pd.DataFrame) -> dict[str, float]:
    """The mean errors over the columns of a sample of the table, and the time."""
    rng = np.random.default_rng(0)
    table = table.iloc[rng.permutation(len(table))[:MOST_ROWS]]
    dataset = prepare(table).dataset
    varying = np.flatnonzero(np.nanstd(dataset.values, axis=0) > 0)
    chosen = np.sort(rng.permutation(varying)[:MOST_COLUMNS])
    columns, truth = [dataset.columns[at] for at in chosen], dataset.values[:, chosen]
    hidden = (rng.random(truth.shape) < HIDDEN_SHARE) & ~np.isnan(truth)
    gappy = table[[column.name for column in columns]].mask(hidden)
    seconds, filled = cpu_seconds(lambda: method(gappy, columns))
    errors = pd.DataFrame(filled - truth).where(hidden)
    discrete = np.array([column.is_discrete for column in columns])
    relative = np.sqrt(errors.pow(2).mean()) / np.nanstd(truth, axis=0)
    wrong = errors.ne(0).where(hidden).astype(float).mean()
    return {"RMSE": relative[~discrete].mean(), "Wrong": wrong[discrete].mean(), "Seconds": seconds}


def summary(results: dict[tuple[str, str], dict[str, float]]) -> pd.DataFrame:
    """A row a table, and the mean of the tables."""
    figures = pd.DataFrame(results).T.unstack()
    figures.loc["**Mean**"] = figures.mean()
    formats = {"RMSE": "{:.3f}", "Wrong": "{:.1%}", "Seconds": "{:.1f}"}
    shown = {
        f"{figure}, {method}": figures[figure, method].map(form.format, "ignore")
        for figure, form in formats.items()
        for method in METHODS
    }
    return pd.DataFrame(shown).fillna("").rename_axis("Table").reset_index()


def main(methods: list[str]) -> None:
    """Measure the named methods, or else all that is still to do and then publish."""
    warnings.simplefilter("ignore")
    PROGRESS.mkdir(exist_ok=True)
    results = {}
    for name in real_tables.names():
        for method in methods or METHODS:
            path = PROGRESS / f"{name}.{method}"
            if not path.exists():
                path.write_text(json.dumps(measure(METHODS[method], real_tables.load(name))))
                print(name, method, path.read_text(), flush=True)
            results[name.partition(".")[0], method] = json.loads(path.read_text())
    if not methods:
        publish("imputation", "tables", summary(results))
        shutil.rmtree(PROGRESS)


if __name__ == "__main__":
    main(sys.argv[1:])
