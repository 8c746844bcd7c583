import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from algorithms.studies import compare_methods
from stochbn import InputError


def frame_of(errors):
    """Runs from an array (problems, methods, seeds)."""
    errors = np.asarray(errors, dtype=float)
    return pd.DataFrame(
        {"problem": f"p{p}", "dim": 2, "method": f"m{m}", "value": error, "error": error}
        | {"solved": False, "evals": 10, "max_evals": 100, "seconds": 1.0}
        for (p, m, _), error in np.ndenumerate(errors)
    )


@pytest.fixture(scope="module")
def errors():
    return np.random.default_rng(0).lognormal(np.arange(4)[:, None] / 3, 1, (8, 4, 6))


def test_welch_is_the_papers_formula(errors):
    welch = compare_methods(frame_of(errors)).welch.set_index(["problem", "method"])
    first, second = errors[3, 0], errors[3, 2]
    t = (first.mean() - second.mean()) / np.sqrt((first.var(ddof=1) + second.var(ddof=1)) / 6)
    assert welch.loc[("p3", "m2"), "t"] == pytest.approx(t)
    expected = scipy.stats.ttest_ind(first, second, equal_var=False).pvalue
    assert welch.loc[("p3", "m2"), "p"] == pytest.approx(expected)


def test_wilcoxon_and_friedman_agree_with_scipy(errors):
    result, means = compare_methods(frame_of(errors), control="m1"), errors.mean(axis=2)
    row = result.wilcoxon.set_index("method").loc["m3"]
    assert row.p == pytest.approx(scipy.stats.wilcoxon(means[:, 3], means[:, 1]).pvalue)
    one_sided = scipy.stats.wilcoxon(means[:, 3], means[:, 1], alternative="greater")
    assert (row.r_plus, row.r_plus + row.r_minus) == (one_sided.statistic, 36)
    tied = np.round(means)
    friedman = compare_methods(frame_of(tied[:, :, None])).friedman.iloc[0]
    expected = scipy.stats.friedmanchisquare(*tied.T)
    assert (friedman.chi2, friedman.chi2_p) == pytest.approx(tuple(expected))


def test_ranks_worked_out_by_hand():
    # Mean ranks 1.25, 2 and 2.75; chi2 = 4 (0.75^2 + 0.75^2) = 4.5; F = 3 * 4.5 / (8 - 4.5).
    table = np.array([[1, 2, 3], [1, 2, 3], [2, 1, 3], [1, 3, 2]])
    result = compare_methods(frame_of(table[:, :, None]))
    assert result.ranks["rank"].tolist() == [1.25, 2, 2.75]
    assert result.friedman.f[0] == pytest.approx(27 / 7)
    assert result.friedman.f_p[0] == pytest.approx((1 + 27 / 7 / 3) ** -3)  # F(2, 6)
    assert result.ranks.z[2] == pytest.approx(1.5 / np.sqrt(0.5))
    p = result.ranks.p
    assert p[2] == pytest.approx(0.033895, rel=1e-4)
    assert result.ranks.holm[1:].tolist() == pytest.approx([p[1], 2 * p[2]])


def test_errors_below_the_target_are_equal():
    runs = frame_of([[[1e-9, 2e-9], [8e-9, 9e-9]]]).assign(solved=True)
    result = compare_methods(runs)
    assert result.welch.p.tolist() == [1.0]
    assert result.ranks["rank"].tolist() == [1.5, 1.5]


def test_giving_up_early_does_not_win_on_evaluations():
    runs = frame_of([[[5.0], [0.0]]]).assign(solved=[False, True], evals=[10, 90])
    assert compare_methods(runs, metric="evals").ranks["method"].tolist() == ["m1", "m0"]


@given(arrays(float, (3, 3, 2), elements=st.sampled_from([0, 1e-300, 1, 2, 1e300, np.inf])))
def test_awkward_errors_give_probabilities_without_a_warning(errors):
    result = compare_methods(frame_of(errors))
    for table in (result.welch, result.wilcoxon, result.ranks):
        made = table.dropna()
        assert ((made.p >= 0) & (made.p <= made.holm) & (made.holm <= 1)).all()
    assert 0 <= result.friedman.f_p[0] <= 1


def test_refuses_what_cannot_be_compared(errors):
    runs = frame_of(errors)
    for bad, message in [
        (runs.drop(columns="solved"), "lacks the columns solved"),
        (runs[runs.method == "m0"], "two methods"),
        (runs[6:], "every problem"),
        (runs.assign(experiment=runs.problem), "several experiments"),
    ]:
        with pytest.raises(InputError, match=message):
            compare_methods(bad)
