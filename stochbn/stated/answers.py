"""The queries of a network of stated tables, which are exact wherever that fits in memory."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.dataset import Column
from stochbn.data.frames import column_places, row_name
from stochbn.errors import InputError, warn_about_data
from stochbn.graphs.labels import Labels
from stochbn.inference.exact import exact_shares
from stochbn.nodes.networks import Network, families
from stochbn.queries.answers import LevelTable
from stochbn.queries.arguments import as_table, beside_others, tails
from stochbn.queries.general.answers import GeneralAnswers
from stochbn.queries.general.frames import labelled, read_rows
from stochbn.queries.results import Effect
from stochbn.stated.effects import exact_effect
from stochbn.stated.tables import StatedTables
from stochbn.support import Bools, Floats
from stochbn.support.text import counted

_TOO_LARGE = "Exact inference would not fit in memory, so the result is sampled, and approximate."


class StatedAnswers(GeneralAnswers):
    """Answers from the tables alone. A row's known cells are evidence, as in `marginals`."""

    parameters: StatedTables

    def for_other_structures(self) -> StatedTables:
        return self.parameters.restated(self.structures)

    def networks(self, held: Sequence[int]) -> list[tuple[Network, float]]:
        network = self.parameters.averaged(self.structures)
        return super().networks(held) if network is None else [(network, 1.0)]

    def predict(self, data: Any) -> pd.DataFrame:
        frames = self._filled(data, [lambda _, shares: shares.argmax(axis=0)])
        return super().predict(data) if frames is None else frames[0]

    def predict_interval(self, data: Any, level: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        def end(share: float) -> Callable[[Column, Floats], Any]:
            return lambda column, shares: (
                np.nan if column.kind == "category" else (shares.cumsum(axis=0)[:-1] < share).sum(0)
            )

        frames = self._filled(data, list(map(end, tails(level))))
        return super().predict_interval(data, level) if frames is None else (frames[0], frames[1])

    def predict_proba(self, data: Any, node: int) -> pd.DataFrame:
        others = table = as_table(self.labels, data)
        index = table.index if isinstance(table, pd.DataFrame) else None
        if index is not None:
            own = column_places(table, self.labels.names).get(self.labels.names[node])
            others = table.iloc[:, [at for at in range(table.shape[1]) if at != own]]
        values = read_rows(self.parameters.marginals, others)
        values[node] = np.nan
        if (shares := self._posterior(values, [node], index)) is None:
            return super().predict_proba(data, node)
        return pd.DataFrame(shares[node].T, index, Labels(self.columns[node].levels).index)

    def log_likelihood(self, data: Any) -> float:
        found = self._solve(read_rows(self.parameters.marginals, data, allow_absent=False), [])
        return super().log_likelihood(data) if found is None else float(found[1].sum())

    def effect(self, cause: int, outcome: int, level: float, contrast: Any) -> Effect:
        found = exact_effect(self, cause, outcome, level, contrast)
        return super().effect(cause, outcome, level, contrast) if found is None else found

    def level_tables(self, dag: Bools) -> list[LevelTable]:
        return list(map(self.parameters.level_table, families(dag)))

    def _filled(
        self, data: Any, summaries: Sequence[Callable[[Column, Floats], Any]]
    ) -> list[pd.DataFrame] | None:
        """The table once for each way of picking levels from a column's (k, n) probabilities."""
        marginals, columns = self.parameters.marginals, self.columns
        values = read_rows(marginals, data := as_table(self.labels, data))
        gaps, index = np.isnan(values), data.index if isinstance(data, pd.DataFrame) else None
        shares = self._posterior(values, np.flatnonzero(gaps.any(axis=1)).tolist(), index)
        if shares is None:
            return None
        frames = []
        for summary in summaries:
            for node, found in shares.items():
                values[node] = np.where(gaps[node], summary(columns[node], found), values[node])
            frames.append(
                beside_others(self.labels, data, labelled(self.labels, marginals, values))
            )
        return frames

    def _posterior(
        self, values: Floats, targets: list[int], index: pd.Index | None
    ) -> dict[int, Floats] | None:
        """The targets' (k, n) probabilities. A row with a gap must have possible known cells."""
        if (found := self._solve(values, targets)) is None:
            return None
        if (wrong := (found[1] == -np.inf) & np.isnan(values).any(axis=0)).any():
            first = row_name(pd.RangeIndex(len(wrong)) if index is None else index, wrong.argmax())
            raise InputError(
                f"The known cells of {counted(int(wrong.sum()), 'row')} are impossible: the "
                f"network gives them probability 0. The first is {first}."
            )
        return found[0]

    def _solve(self, values: Floats, targets: list[int]) -> tuple[dict[int, Floats], Floats] | None:
        """Those probabilities and each row's log probability; None if they cannot be exact."""
        log_total = np.full(values.shape[1], -np.inf)
        parts = []
        for network, weight in self.networks([]):
            if (exact := exact_shares(network, values, targets)) is None:
                warn_about_data(_TOO_LARGE)
                return None
            parts.append((exact.shares, np.log(weight) + exact.log_known))
            log_total = np.logaddexp(log_total, parts[-1][1])
        scale = np.where(log_total == -np.inf, 0.0, log_total)
        return {
            node: np.sum([shares[node] * np.exp(logs - scale) for shares, logs in parts], axis=0)
            for node in targets
        }, log_total
