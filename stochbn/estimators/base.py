"""What the estimators share: their parameters, the checks of X, and the call of `discover`."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from stochbn.data.dataset import Column
from stochbn.data.frames import as_frame
from stochbn.errors import InputError
from stochbn.estimators.weighting import weighted_table
from stochbn.graphs.constraints import Edges
from stochbn.graphs.labels import Labels
from stochbn.learning import discover
from stochbn.summaries.shapes import marginal_columns


class NetworkEstimator(BaseEstimator):
    """The parameters are those of `discover`, with `random_state` for its seed."""

    def __init__(
        self,
        *,
        kinds: Mapping[Any, str] | None = None,
        required: Edges = (),
        forbidden: Edges = (),
        tiers: Iterable[Iterable[Hashable]] | None = None,
        exogenous: Iterable[Hashable] = (),
        prior: Any = None,
        max_parents: int | None = None,
        learner: Any = None,
        resamples: int | None = None,
        workers: int = 1,
        random_state: Any = 0,
    ) -> None:
        self.kinds = kinds
        self.required = required
        self.forbidden = forbidden
        self.tiers = tiers
        self.exogenous = exogenous
        self.prior = prior
        self.max_parents = max_parents
        self.learner = learner
        self.resamples = resamples
        self.workers = workers
        self.random_state = random_state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "network_")

    def _training_table(self, data: Any) -> pd.DataFrame:
        """X as a frame. Its names are kept; the columns of an array are named 0, 1, 2..."""
        frame = _as_table(data)
        validate_data(self, frame, skip_check_array=True)
        if len(frame) == 1:
            raise InputError("X has only one sample; at least 2 are needed.")
        self._names = list(frame.columns)
        return frame.set_axis(Labels(self._names).index, axis=1)

    def _new_table(self, data: Any) -> pd.DataFrame:
        """X as a frame with the names of the training table, whose columns it must match."""
        check_is_fitted(self)
        frame = _as_table(data)
        validate_data(self, frame, skip_check_array=True, reset=False)
        # scikit-learn compares names only if they are text.
        if isinstance(data, pd.DataFrame) and set(frame.columns) == set(self._names):
            frame = frame[self._names]
        return frame.set_axis(Labels(self._names).index, axis=1)

    def _discover(self, table: pd.DataFrame, sample_weight: Any, kinds: Any) -> None:
        """Set `network_`."""
        options = self.get_params(deep=False) | {"kinds": kinds}
        seed = options.pop("random_state")
        if isinstance(seed, np.random.RandomState):
            seed = int(seed.randint(np.iinfo(np.int32).max))
        table, frequencies = weighted_table(table, sample_weight)
        self.network_ = discover(table, seed=seed, **options, **frequencies)

    def _columns(self) -> dict[Hashable, Column]:
        """The kind and levels of each node."""
        return {column.name: column for column in marginal_columns(self.network_._state)}


def _as_table(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame) or (hasattr(data, "to_pandas") and hasattr(data, "columns")):
        if len(data.columns) == 0:
            raise InputError("X has no columns.")
        return as_frame(data)
    # In a list of rows, numpy would turn the numbers beside a label into text.
    cells = np.array(data, dtype=object) if isinstance(data, list | tuple) else data
    array = check_array(cells, dtype=None, ensure_all_finite=False, input_name="X")
    return as_frame(pd.DataFrame(array)).infer_objects()
