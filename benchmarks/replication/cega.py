"""The claims and tables of the CEGA paper."""

import pandas as pd
import scipy
from statsmodels.stats.multitest import multipletests

from algorithms.studies import Comparison, compare_methods
from algorithms.studies.plan import Place
from algorithms.studies.tables import number
from benchmarks.replication import layout, published
from benchmarks.replication.layout import against, grid, only, paper_presets
from benchmarks.replication.measured import Measured
from benchmarks.replication.verdicts import (
    FAILS,
    HOLDS,
    IMPOSSIBLE,
    LEVEL,
    Claim,
    by_share,
    flaws,
    is_as_quick,
    reproduces,
)

_OURS = {
    name: f"cega preset=paper neighborhood={name}"
    for name in ("One", "L5", "L9", "C9", "C13", "C25", "C41")
}
_RIVALS = paper_presets(RECEDA="receda", EMNA="emna", sEDA="seda", UMDA="umda", MIMIC="mimic") | {
    "EGNA BGe": "egna preset=paper variant=bge",
    "EGNA ee": "egna preset=paper variant=ee",
    "EBCOA naive": "ebcoa preset=paper classifier=naive",
    "CMA-ES": "ipop-cma-es",
}
_PROBLEMS = [(name, 10) for name in ("griewank", "rastrigin", "rosenbrock", "sphere", "ackley")]
_TABLE_5_P = (
    *(0.000047, 0.000173, 0.000203, 0.003443, 0.015899, 0.021868, 0.026857),
    *(0.029700, 0.048107, 0.178959, 0.304072, 0.476767, 0.579991, 0.635256),
)


def claims(measured: Measured) -> list[Claim]:
    """The verdicts."""
    figures = published.load("cega", 2)
    ours = only(figures, _OURS.values())
    least_p = scipy.stats.wilcoxon(range(1, len(_PROBLEMS) + 1)).pvalue
    rejected = multipletests(_TABLE_5_P, LEVEL, "holm")[0].sum()
    return [
        reproduces("CEGA's errors (Tables 1 and 2)", ours, measured),
        is_as_quick("CEGA's evaluations", ours, measured),
        reproduces("Its rivals' errors (Table 2)", only(figures, _RIVALS.values()), measured),
        *flaws(figures, _OURS | _RIVALS),
        *_rank_claims(measured),
        Claim(
            "Wilcoxon's test separates some neighbourhoods at p = 0.031 (Table 3)",
            IMPOSSIBLE,
            f"With five functions the exact two-sided p is at least {least_p}.",
        ),
        Claim(
            "Holm's test rejects nine hypotheses (Table 5)",
            HOLDS if rejected == 9 else IMPOSSIBLE,
            f"On the table's own p-values it rejects {rejected}.",
        ),
    ]


def _rank_claims(measured: Measured) -> list[Claim]:
    comparison = _compare(measured, _OURS | _RIVALS)
    ranks = comparison.ranks.set_index("method")
    rank, rivals = ranks["rank"], ranks.loc[list(_RIVALS)]
    ahead = int((rank[list(_OURS)] < rivals["rank"].min()).sum())
    behind = int(((rivals["z"] > 0) & (rivals["holm"] < LEVEL)).sum())
    among_ours = _compare(measured, _OURS).friedman["f_p"][0]
    return [
        Claim(
            "C41 ranks first by evaluations (Table 4)",
            HOLDS if rank["C41"] == rank.min() else FAILS,
            f"Its mean rank is {number(rank['C41'])} of {len(rank)}; "
            f"the best is {rank.idxmin()}'s, {number(rank.min())}.",
        ),
        Claim(
            "Every neighbourhood ranks ahead of every other method",
            by_share(ahead, len(_OURS)),
            f"{ahead} of {len(_OURS)} do.",
        ),
        Claim(
            "C41 is significantly better than the other methods",
            by_share(behind, len(_RIVALS)),
            f"By Holm's test, than {behind} of {len(_RIVALS)}. "
            f"Iman and Davenport's p is {number(comparison.friedman['f_p'][0], 2)}.",
        ),
        Claim(
            "The neighbourhoods do not differ significantly",
            HOLDS if among_ours >= LEVEL else FAILS,
            f"Among the seven, Iman and Davenport's p is {number(among_ours, 2)}.",
        ),
    ]


def _compare(measured: Measured, methods: dict[str, str]) -> Comparison:
    runs = pd.concat(
        pd.DataFrame({"error": sample.error, "evals": sample.evals, "seconds": sample.seconds})
        .assign(problem=problem, dim=dim, method=name, max_evals=sample.max_evals)
        .assign(value=sample.error, solved=sample.error == 0)
        for problem, dim in _PROBLEMS
        for name, label in methods.items()
        for sample in [measured[Place(problem, dim, label)]]
    )
    return compare_methods(runs.reset_index(drop=True), control="C41", metric="evals")


def tables(measured: Measured) -> list[str]:
    """The figures behind them."""
    figures, rivals = published.load("cega", 2), list(_RIVALS.items())
    return [
        layout.side_by_side("CEGA (Tables 1 and 2):", figures, measured, _PROBLEMS, _OURS),
        grid("Its rivals (Table 2):", measured, _PROBLEMS, dict(rivals[:5]), against(figures)),
        grid("Continued:", measured, _PROBLEMS, dict(rivals[5:]), against(figures)),
    ]
