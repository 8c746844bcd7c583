"""The claims and tables of the rBOA paper."""

from algorithms.studies.plan import Place
from benchmarks.replication import layout, published
from benchmarks.replication.layout import grid, only, paper_presets
from benchmarks.replication.measured import Measured, Sample
from benchmarks.replication.verdicts import Claim, beats, by_share, flaws, reproduces

_BOTH = paper_presets(rBOA="rboa", mIDEA="midea")
_LABEL, _RIVAL = _BOTH["rBOA"], {"mIDEA": _BOTH["mIDEA"]}
_COLUMNS = {f"{name}, paper preset": label for name, label in _BOTH.items()} | {
    "rBOA, default": "rboa",
    "mIDEA, default": "midea",
}
_LIGHTER = {
    f"{name}, paper preset, penalty=1": f"{label} penalty=1" for name, label in _BOTH.items()
}
_CLASSIC = [(name, 5) for name in ("sphere", "griewank", "michalewicz", "rosenbrock")]
_RDP, _RNP = ([(name, dim) for dim in range(4, 21, 4)] for name in ("rdp", "rnp"))
_MOST_BLOCKS = 0.9


def claims(measured: Measured) -> list[Claim]:
    """The verdicts."""
    figures = published.load("rboa", 2)
    found = [_found(measured[Place(*problem, _LABEL)]) for problem in _RDP]
    steady = sum(share >= _MOST_BLOCKS for share in found)
    return [
        reproduces("rBOA's means (Table 2)", only(figures, [_LABEL]), measured),
        reproduces("mIDEA's means (Table 2)", only(figures, _RIVAL.values()), measured),
        *flaws(figures, _BOTH),
        beats("rBOA beats mIDEA there, Rosenbrock apart", measured, _CLASSIC[:3], _LABEL, _RIVAL),
        beats("It finds more of RDP's blocks than mIDEA", measured, _RDP, _LABEL, _RIVAL, "missed"),
        Claim(
            "It keeps finding them as RDP grows",
            by_share(steady, len(found)),
            f"At least {_MOST_BLOCKS:.0%} of the blocks at {steady} of {len(found)} sizes.",
        ),
        beats("It beats mIDEA on RNP", measured, _RNP, _LABEL, _RIVAL),
    ]


def tables(measured: Measured) -> list[str]:
    """The figures behind them."""
    return [
        layout.side_by_side("Table 2:", published.load("rboa", 2), measured, _CLASSIC, _BOTH),
        grid(
            "The share of RDP's blocks found (Figure 2a):",
            *(measured, _RDP, _COLUMNS | _LIGHTER),
            lambda _, sample: f"{_found(sample):.0%}",
        ),
        grid("RNP (Figure 2b):", measured, _RNP, _COLUMNS),
    ]


def _found(sample: Sample) -> float:
    if sample.missed is None:
        raise ValueError("only the runs on RDP count blocks")
    return 1 - float(sample.missed.mean())
