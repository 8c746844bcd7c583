"""How well a classifier tells simulated rows from real ones, beside sequential trees."""

import shutil
import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

import stochbn
from benchmarks.common import publish
from benchmarks.discovery import r_datasets, real_tables
from benchmarks.discovery.prediction import PROGRESS, remembered

MOST_ROWS, MOST_COLUMNS = 1200, 25  # The rows are those of each half.
MOST_GAPS = 0.1  # A column with a larger share of gaps is left out, and then incomplete rows.
LEAST_ROWS = 120  # In each half; the classifier can hardly split fewer.
SPREAD_ROWS = 5000
LEAF_ROWS = 5  # The default of synthpop.


def split(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Two halves of a table's complete rows. Gaps would give the real rows away."""
    table = table.loc[:, table.isna().mean() <= MOST_GAPS].iloc[:, :MOST_COLUMNS].dropna()
    # `discover` trims labels, which alone would give its rows away.
    table = table.map(lambda cell: cell.strip() if isinstance(cell, str) else cell)
    table = table.sample(frac=1, random_state=0).reset_index(drop=True)
    size = min(len(table) // 2, MOST_ROWS)
    return table[:size], table[size : 2 * size]


def sequential_trees(train: pd.DataFrame, count: int) -> pd.DataFrame:
    """The method of synthpop (Nowok, Raab and Dibben, 2016).

    Each column gets a tree on the earlier ones, and takes a real value from the row's leaf.
    """
    rng = np.random.default_rng(0)
    real, made, columns = np.ones((len(train), 1)), np.ones((count, 1)), {}
    for name, cells in train.items():
        numeric = pd.api.types.is_numeric_dtype(cells)
        kind = DecisionTreeRegressor if numeric else DecisionTreeClassifier
        tree = kind(min_samples_leaf=LEAF_ROWS, random_state=0)
        leaves = tree.fit(real, cells if numeric else pd.factorize(cells)[0]).apply(real)
        donors = [rng.choice(np.flatnonzero(leaves == leaf)) for leaf in tree.apply(made)]
        features = (cells.to_frame() if numeric else pd.get_dummies(cells)).to_numpy(float)
        real, made = np.hstack([real, features]), np.hstack([made, features[donors]])
        columns[name] = cells.to_numpy()[donors]
    return pd.DataFrame(columns)


def detection_auc(real: pd.DataFrame, simulated: pd.DataFrame) -> float:
    """The cross-validated AUC of boosted trees that tell two tables apart; 0.5 is best."""
    rows = pd.get_dummies(pd.concat([real, simulated]).infer_objects()).to_numpy(float)
    is_real = np.arange(len(rows)) < len(real)
    model = HistGradientBoostingClassifier(early_stopping=False, random_state=0)
    folds = StratifiedKFold(3, shuffle=True, random_state=0)
    scores = cross_val_predict(model, rows, is_real, cv=folds, method="decision_function")
    return float(roc_auc_score(is_real, scores))


def measure(table: pd.DataFrame) -> dict[str, float]:
    """Both AUCs, and the greatest ratio of a simulated standard deviation to the real one."""
    train, test = split(table)
    net = stochbn.discover(train)
    train, test, rows = train[net.nodes], test[net.nodes], net.simulate(SPREAD_ROWS)
    numeric = [name for name, kind in net.kinds.items() if kind == "continuous"]
    ratios = rows[numeric].std() / train[numeric].apply(pd.to_numeric, errors="coerce").std()
    return {
        "own": detection_auc(test, rows[: len(test)]),
        "peer": detection_auc(test, sequential_trees(train, len(test))),
        "spread": float(ratios.max()),
    }


def main() -> None:
    """Publish a row for each group of tables. A run that was stopped resumes."""
    warnings.simplefilter("ignore")
    groups = {
        "Public, tuned on": (
            (name.partition(".")[0], real_tables.load(name)) for name in real_tables.names()
        ),
        "From R packages, held out": (
            pair for pair in r_datasets.drawn() if len(split(pair[1])[0]) >= LEAST_ROWS
        ),
    }
    rows, folder = [], PROGRESS / "simulation"
    for group, tables in groups.items():
        found = {}
        for name, table in tables:
            try:
                found[name] = remembered(folder / name, partial(measure, table))
            except stochbn.InputError as error:
                print(f"{name}: {error}", file=sys.stderr)
        scores = pd.DataFrame(found).T
        print(scores.round(2), file=sys.stderr)
        lead = scores.peer - scores.own
        means = [f"{scores[side].mean():.3f}" for side in ("own", "peer")]
        record = f"{lead.mean():.3f} ± {lead.sem():.3f}; {(lead > 0).sum()} to {(lead < 0).sum()}"
        rows.append([group, len(scores), *means, record, f"{scores.spread.max():.2f}"])
    headings = [
        "Tables",
        "Number",
        "AUC, ours",
        "AUC, sequential trees",
        "Our lead",
        "Widest spread",
    ]
    publish("simulation", "rows", pd.DataFrame(rows, columns=headings))
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
