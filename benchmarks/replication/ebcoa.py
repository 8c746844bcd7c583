"""The claims and tables of the EBCOA paper."""

from collections import Counter

from benchmarks.replication import layout, published
from benchmarks.replication.layout import against, grid, only, paper_presets
from benchmarks.replication.measured import Measured
from benchmarks.replication.verdicts import (
    Claim,
    as_default,
    by_share,
    contests,
    flaws,
    is_as_quick,
    reproduces,
    score_line,
)

_CLASSIFIERS = ("naive", "semi-naive", "tree-augmented")
_OURS = {name: f"ebcoa preset=paper classifier={name}" for name in _CLASSIFIERS}
_BEST_CLASS = {name: f"ebcoa preset=paper best_share=1 classifier={name}" for name in _CLASSIFIERS}
_RIVALS = paper_presets(UMDA="umda", MIMIC="mimic") | {
    "EGNA ee": "egna preset=paper variant=ee",
    "EGNA BGe": "egna preset=paper variant=bge",
    "CMA-ES": "ipop-cma-es population_size=400",
}
_NAMES = ("ackley", "griewank", "rosenbrock", "sphere", "summation-cancellation")
_PROBLEMS = [(name, dim) for dim in (10, 50) for name in _NAMES]


def claims(measured: Measured) -> list[Claim]:
    """The verdicts."""
    figures = published.load("ebcoa", 1)
    ours = only(figures, _OURS.values())
    relabelled = dict(zip(_OURS.values(), _BEST_CLASS.values(), strict=True))
    best_class = {place._replace(method=relabelled[place.method]): f for place, f in ours.items()}
    cancellation = {place: f for place, f in ours.items() if place.problem == _NAMES[-1]}
    return [
        reproduces("EBCOA's values (Table 1)", ours, measured),
        reproduces("The same, sampling the best class only", best_class, measured),
        is_as_quick("EBCOA's evaluations", ours, measured),
        reproduces("Its rivals' values", only(figures, _RIVALS.values()), measured),
        *flaws(figures, _OURS | _RIVALS),
        reproduces("It solves summation cancellation at d = 10 and 50", cancellation, measured),
        _keeps_up("It does at least as well as the EDAs and CMA-ES", measured, _OURS),
        _keeps_up("The same, sampling the best class only", measured, _BEST_CLASS),
    ]


def _keeps_up(claim: str, measured: Measured, methods: dict[str, str]) -> Claim:
    outcomes = Counter[str]()
    for ours in methods.values():
        for rival in _RIVALS.values():
            outcomes += contests(measured, _PROBLEMS, ours, rival)
    verdict = by_share(outcomes.total() - outcomes["higher"], outcomes.total())
    return Claim(claim, verdict, f"{score_line(outcomes)} over classifiers, rivals and problems.")


def tables(measured: Measured) -> list[str]:
    """The figures behind them."""
    figures = published.load("ebcoa", 1)
    shifted = [(f"{name} shifted", 10) for name in _NAMES]
    defaults = {f"{name}, default": as_default(label) for name, label in _OURS.items()}
    return [
        layout.side_by_side("EBCOA (Table 1):", figures, measured, _PROBLEMS, _OURS),
        grid("Its rivals (Table 1):", measured, _PROBLEMS, _RIVALS, against(figures)),
        grid("The paper preset, sampling the best class only:", measured, _PROBLEMS, _BEST_CLASS),
        grid("Shifted, at d = 10 (not in the paper):", measured, shifted, _OURS | defaults),
    ]
