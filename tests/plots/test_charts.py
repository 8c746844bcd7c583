"""The figures with axes: the matrix, the strengths and an optimizer's run."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.optimize import OptimizeResult

from algorithms import minimize
from stochbn import InputError, StochasticBayesianNetwork
from stochbn.plots import plot_convergence, plot_edge_history, plot_matrix, plot_strengths


def texts(labels):
    return [label.get_text() for label in labels]


def run_with(best, **columns):
    nfev = 10 * np.arange(1, len(best) + 1)
    history = pd.DataFrame({"nfev": nfev, "best": best, "median": best, **columns})
    return OptimizeResult(history=history, nfev=10 * len(best), method="test", preset="paper")


def test_matrix_cells_match_their_labels(garden):
    ax = plot_matrix(garden)
    names = texts(ax.get_yticklabels())
    assert names == texts(ax.get_xticklabels())
    assert sorted(names) == sorted(garden.nodes)
    wanted = garden.edge_probabilities.loc[names, names].to_numpy()
    assert ax.images[0].get_array().filled(0) == pytest.approx(wanted)
    assert sorted(texts(plot_matrix(garden, focus="sun").get_yticklabels())) == ["rain", "sun"]


@pytest.mark.parametrize(("count", "size"), [(1, None), (40, None), (20, (5, 4))])
def test_matrix_labels_neither_clip_nor_overlap(count, size):
    ax = size and Figure(size, layout="constrained").subplots()
    names = [f"a rather long name, number {index:03}" for index in range(count)]
    ax = plot_matrix(StochasticBayesianNetwork(names, np.eye(count, k=1)), ax)
    ax.figure.draw_without_rendering()
    for labels in ax.get_xticklabels(), ax.get_yticklabels():
        boxes = [label.get_window_extent() for label in labels]
        assert len(boxes) == count
        assert not any(first.overlaps(second) for first, second in pairwise(boxes))
    drawn, page = ax.get_tightbbox(), ax.figure.bbox
    assert page.contains(*drawn.min)
    assert page.contains(*drawn.max)


@pytest.mark.parametrize(("threshold", "kept"), [(None, 3), (0.2, 4), (0.61, 2), (1, 1)])
def test_strengths_count_every_pair_and_split_at_the_threshold(garden, threshold, kept):
    ax = plot_strengths(garden, threshold=threshold)
    every, above = (bars.datavalues for bars in ax.containers)
    assert (every.sum(), above.sum()) == (10, kept)
    assert ((above == every) | (above == 0)).all()
    assert ax.lines[0].get_xdata()[0] == (threshold or garden.threshold)


def test_convergence_draws_the_history(run):
    ax = plot_convergence(run, optimum=5)
    evaluations, errors = ax.lines[0].get_data()
    assert evaluations.tolist() == run.history["nfev"].tolist()
    assert errors == pytest.approx(run.history["best"] - 5)
    assert ax.get_yscale() == "log"


def test_runs_on_one_axes_differ_and_all_show(run):
    ax = plot_convergence(run_with([3.0, 0.0]), plot_convergence(run))
    assert ax.lines[0].get_color() != ax.lines[2].get_color()
    assert texts(ax.get_legend().texts)[:2] == ["egna (default preset)", "test (paper preset)"]
    assert ax.get_xlim()[1] >= run.nfev
    assert ax.get_ylim()[0] <= 0


@pytest.mark.parametrize(
    "best",
    [
        [1.0],
        [0.0, 0.0],
        [5, 1e-9, 0],
        [1e9, 10, -450],
        [-1e-3, -1e6],
        [np.nan, np.inf, 3, 2],
        [1.7e308, 1e140, 1e-320],
    ],
)
@pytest.mark.parametrize("optimum", [None, 0])
def test_the_last_value_is_always_in_view(best, optimum):
    ax = plot_convergence(run_with(np.array(best, float)), optimum=optimum)
    ax.figure.canvas.draw()
    low, high = ax.get_ylim()
    assert low <= best[-1] <= high


def test_infeasible_values_are_not_drawn_as_progress():
    ax = plot_convergence(run_with([1.0, 7.0, 6.0], violation=[0.5, 0, 0]))
    assert ax.lines[0].get_ydata() == pytest.approx([np.nan, 7, 6], nan_ok=True)


def test_a_long_history_is_thinned_but_keeps_its_end():
    line = plot_convergence(run_with(np.geomspace(1e3, 1e-8, 50_000))).lines[0]
    assert len(line.get_xdata()) <= 2000
    assert line.get_xydata()[-1] == pytest.approx([500_000, 1e-8])


def test_a_run_that_found_nothing_says_so():
    result = minimize(lambda x: np.nan, [(0, 1)], method="umda", max_evals=60, seed=0)
    assert "no feasible point" in plot_convergence(result).texts[0].get_text()
    assert "no links" in plot_edge_history(result).texts[0].get_text()


def test_edge_history_draws_the_strongest_links(run):
    ax = plot_edge_history(run, count=2)
    ax.figure.canvas.draw()
    assert texts(ax.get_yticklabels())[0] == "$x^ – <b>"
    assert np.array_equal(ax.collections[0].get_array(), run.edge_history.strengths[:, :2].T)


def test_the_wrong_kind_of_object_is_named(garden):
    with pytest.raises(InputError, match="result of minimize"):
        plot_convergence(garden)
    with pytest.raises(InputError, match="not a DataFrame"):
        plot_matrix(garden.edge_probabilities)
