"""Predicting one column from a network of all the columns."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_consistent_length, column_or_1d

from stochbn.data.dataset import Column, Kind
from stochbn.data.levels import label_key
from stochbn.data.rows import LevelFinder
from stochbn.errors import InputError
from stochbn.estimators.base import NetworkEstimator
from stochbn.estimators.weighting import unused_name
from stochbn.queries.general.prediction import predict_mean
from stochbn.support import Floats


class _Supervised(NetworkEstimator):
    """A network in which y is one more node."""

    def _target(self, frame: pd.DataFrame, y: Any) -> np.ndarray:
        """y as a checked (n,) array. This also sets `target_`, the name of its node."""
        if y is None:
            raise InputError("The estimator requires y to be passed, but the target y is None.")
        values = column_or_1d(y, warn=True)
        check_consistent_length(frame, values)
        if pd.isna(values).any():
            raise InputError("y has missing values; leave those rows out.")
        name = getattr(y, "name", None)
        own = name is not None and name not in self._names
        self.target_: Hashable = name if own else unused_name("target", self._names)
        return values

    def _fit(self, frame: pd.DataFrame, cells: Any, kind: Kind, sample_weight: Any) -> Self:
        table = frame.copy(deep=False)
        table.insert(table.shape[1], self.target_, cells)
        kinds = {} if self.kinds is None else self.kinds
        if isinstance(kinds, Mapping | pd.Series):  # `discover` explains what is wrong with others.
            kinds = {self.target_: kind, **kinds}
            if (kinds[self.target_] == "continuous") != (kind == "continuous"):
                raise InputError(
                    f"The target of a {type(self).__name__} cannot be {kinds[self.target_]!r}."
                )
        self._discover(table, sample_weight, kinds)
        return self


class NetworkClassifier(ClassifierMixin, _Supervised):
    """Predict a class from a table with labels and gaps, by a network of all its columns.

    The parameters are those of :func:`stochbn.discover`; ``random_state`` is its ``seed``. They
    name the target as ``y.name``, or as ``"target"`` if y has no name of its own.

    Attributes:
        network_: The fitted network, with the target among its nodes.
        target_: The name of the target's node.
        classes_: The classes, sorted.

    >>> import pandas as pd
    >>> from stochbn.estimators import NetworkClassifier
    >>> X = pd.DataFrame({"sky": ["rain"] * 60 + ["sun"] * 40})
    >>> model = NetworkClassifier().fit(X, ["wet"] * 65 + ["dry"] * 35)
    >>> model.predict(pd.DataFrame({"sky": ["sun", None]})).tolist()
    ['dry', 'wet']
    """

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Discover the network of X and y. Whole weights are counts, and others a survey's."""
        frame = self._training_table(X)
        values = self._target(frame, y)
        check_classification_targets(values)
        self.classes_, codes = np.unique(values, return_inverse=True)
        # An empty label would be read as a gap.
        self._labels = [c if label_key(c) else repr(c) for c in self.classes_.tolist()]
        cells = pd.Categorical.from_codes(codes, pd.Index(self._labels))
        kind: Kind = "binary" if len(self.classes_) == 2 else "category"
        if getattr(getattr(y, "dtype", None), "ordered", False) and len(self.classes_) > 2:
            places = pd.Index(y.dtype.categories).get_indexer(pd.Index(self.classes_))
            order = [self._labels[at] for at in np.argsort(places)]
            cells, kind = cells.reorder_categories(order, ordered=True), "ordinal"
        return self._fit(frame, cells, kind, sample_weight)

    def predict_proba(self, X: Any) -> Floats:
        """(n, k) the probability of each of ``classes_``, given each row's known cells."""
        frame = self._new_table(X)
        inputs = frame.loc[:, frame.columns.isin(self.network_.nodes)]
        shares = self.network_.predict_proba(inputs, self.target_).to_numpy()
        return shares @ self._class_shares()

    def predict(self, X: Any) -> np.ndarray:
        """(n,) the likeliest class of each row."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def _class_shares(self) -> Floats:
        """(levels, k) each class's share of each level of the node. Rare classes share a level."""
        column = self._columns()[self.target_]
        classes = LevelFinder(Column(self.target_, "category", tuple(self._labels)))
        shares = np.zeros((len(column.levels), len(self._labels)))
        for position, level in enumerate(column.levels[:-1] if column.pooled else column.levels):
            shares[position, classes.position(level)] = 1.0
        for label, share in zip(column.pooled, column.pooled_shares, strict=True):
            shares[-1, classes.position(label)] = share
        return shares


class NetworkRegressor(RegressorMixin, _Supervised):
    """Predict a number from a table with labels and gaps, by a network of all its columns.

    The parameters are those of :class:`NetworkClassifier`.

    Attributes:
        network_: The fitted network, with the target among its nodes.
        target_: The name of the target's node.

    >>> import numpy as np
    >>> from stochbn.estimators import NetworkRegressor
    >>> x, noise = np.random.default_rng(0).normal(size=(2, 200))
    >>> model = NetworkRegressor().fit(x[:, None], 3 * x + noise / 10)
    >>> model.predict([[1.0]]).round().tolist()
    [3.0]
    """

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Discover the network of X and y. Whole weights are counts, and others a survey's."""
        frame = self._training_table(X)
        values = self._target(frame, y)
        values = check_array(values, dtype=np.float64, ensure_2d=False, input_name="y")
        return self._fit(frame, values, "continuous", sample_weight)

    def predict(self, X: Any) -> Floats:
        """(n,) the target's mean given each row's known cells. That of a count is not rounded."""
        frame = self._new_table(X)
        node = self.network_.nodes.index(self.target_)
        return predict_mean(self.network_._answers(), frame, node)
