"""The scikit-learn estimators, as their users meet them."""

import re
import warnings
from contextlib import suppress
from functools import partial
from unittest import SkipTest

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import estimator_checks_generator

from stochbn import DataWarning, InputError
from stochbn.estimators import NetworkClassifier, NetworkImputer, NetworkRegressor

QUICK = {"learner": "chow-liu", "resamples": 2}


@pytest.fixture(scope="module")
def fields():
    rng = np.random.default_rng(0)
    soil, rain = rng.choice(["clay", "loam", "sand"], 240), rng.normal(size=240)
    crop = 4 * (soil == "loam") + 2 * rain + rng.normal(0, 0.3, 240)
    table = {"soil": soil, "rain": rain, "crop": crop, "profit": np.where(crop > 1, "yes", "no")}
    return pd.DataFrame(table, index=np.arange(240)[::-1] * 2)


@pytest.fixture(scope="module")
def gappy(fields):
    inputs = fields[["soil", "rain", "crop"]]
    return inputs.mask(np.random.default_rng(1).random(inputs.shape) < 0.08)


# The regressor shares all but its target and its prediction with the classifier.
@pytest.mark.parametrize(
    ("kind", "pattern"),
    [
        (NetworkClassifier, "check"),
        (NetworkImputer, "check"),
        (NetworkRegressor, "regressors_train|supervised_y|invariance|pickle"),
    ],
)
def test_the_checks_of_scikit_learn_pass(kind, pattern):
    estimator, checks = kind(learner="chow-liu", resamples=1), {}
    for _, check in estimator_checks_generator(estimator):
        function = check
        while isinstance(function, partial):
            function = function.func
        if re.search(pattern, function.__name__):
            checks.setdefault(function.__name__, check)  # The variants for other dtypes are slow.
    assert len(checks) > 4
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for check in checks.values():
            with suppress(SkipTest):
                check(estimator)


def test_the_classifier_gives_its_networks_probabilities(fields, gappy):
    model = NetworkClassifier(exogenous=["soil", "rain"]).fit(gappy, fields["profit"])
    assert (model.target_, model.network_.nodes) == ("profit", list(fields))
    expected = model.network_.predict_proba(gappy, "profit")[model.classes_]
    np.testing.assert_allclose(model.predict_proba(gappy), expected)
    assert model.score(gappy, fields["profit"]) > 0.9


def test_model_selection_takes_labels_and_gaps(fields, gappy):
    inputs = gappy[["soil", "rain"]]
    assert cross_val_score(NetworkRegressor(resamples=8), inputs, fields["crop"], cv=2).mean() > 0.7
    search = GridSearchCV(NetworkClassifier(**QUICK), {"resamples": [1, 2]}, cv=2)
    assert search.fit(gappy, fields["profit"]).best_score_ > 0.85


def test_the_imputer_feeds_a_pipeline(fields, gappy):
    pipeline = make_pipeline(NetworkImputer(**QUICK), LinearRegression())
    inputs = gappy[["rain", "crop"]].to_numpy()
    assert pipeline.fit(inputs, fields["crop"]).score(inputs, fields["crop"]) > 0.9
    filled = pipeline[0].set_output(transform="pandas").transform(inputs)
    assert list(filled) == ["x0", "x1"]


@pytest.mark.parametrize(
    "classes",
    [
        ["AA"] * 30 + ["Aa"] * 29 + ["aa"],
        ["", "NA", "None"],
        ["yes", "Yes", " no"],
        [True, False],
        [7, -1, 100],
        pd.Categorical(["low", "mid", "high"], ["low", "mid", "high"], ordered=True),
    ],
)
def test_any_label_is_a_class(classes):
    y = pd.Series(classes).repeat(240 // len(classes))
    inputs = pd.factorize(y)[0][:, None] + np.random.default_rng(0).normal(0, 0.05, (240, 1))
    model = NetworkClassifier(**QUICK).fit(inputs, y)
    assert model.classes_.tolist() == sorted(set(classes))
    assert model.score(inputs, y) > 0.95


def test_rare_classes_keep_their_shares():
    y = np.repeat(["a", "b", "x", "z"], [150, 146, 1, 3])
    with pytest.warns(DataWarning, match="Pooled"):
        model = NetworkClassifier(**QUICK).fit(np.random.default_rng(0).normal(size=(300, 1)), y)
    shares = model.predict_proba([[0.0]])[0]
    assert (shares.sum(), shares[3] / shares[2]) == pytest.approx((1, 3))


def test_the_mean_of_a_count_is_not_rounded():
    rng = np.random.default_rng(0)
    inputs = pd.DataFrame({"target": rng.choice(["a", "b"], 1000)})
    y = rng.poisson(np.where(inputs["target"] == "a", 0.5, 2.5))
    model = NetworkRegressor(**QUICK).fit(inputs, y)
    predicted = model.predict(pd.DataFrame({"target": ["a", "b"]}))
    np.testing.assert_allclose(predicted, [0.5, 2.5], atol=0.25)


def test_fractional_weights_give_the_populations_shares():
    y = np.repeat([0, 1], 200)
    inputs = np.random.default_rng(0).normal(size=(400, 1))
    model = NetworkClassifier(**QUICK).fit(inputs, y, sample_weight=np.where(y, 0.2, 0.8))
    assert model.predict_proba(inputs)[:, 1].mean() == pytest.approx(0.2, abs=0.05)


def test_an_unseen_label_counts_as_a_gap_and_other_columns_are_not_read(fields):
    inputs = fields[["soil", "rain"]].assign(day=pd.date_range("2020", periods=240))
    with pytest.warns(DataWarning, match="date column 'day'"):
        model = NetworkRegressor(**QUICK).fit(inputs, fields["crop"])
    with pytest.warns(DataWarning, match="'peat', which the model has not seen"):
        unseen = model.predict(inputs.assign(soil="peat"))
    np.testing.assert_allclose(unseen, model.predict(inputs.assign(soil=None, day=None)))


@pytest.mark.parametrize("names", [[5, 0], pd.MultiIndex.from_tuples([("a", 1), ("a", 2)])])
def test_names_that_are_not_text_are_matched_too(fields, names):
    inputs = fields[["soil", "rain"]].set_axis(names, axis=1)
    model = NetworkRegressor(**QUICK).fit(inputs, fields["crop"])
    np.testing.assert_allclose(model.predict(inputs.iloc[:, ::-1]), model.predict(inputs))


def test_the_imputer_fills_gaps_and_changes_nothing_else(fields, gappy):
    before = gappy.copy()
    imputer = NetworkImputer().fit(gappy)
    filled = imputer.transform(gappy)
    pd.testing.assert_frame_equal(gappy, before)
    pd.testing.assert_frame_equal(filled.mask(gappy.isna()), gappy)
    lone = gappy.isna().mul(gappy.isna().sum(axis=1) == 1, axis=0)
    assert (filled["crop"] - fields["crop"])[lone["crop"]].abs().mean() < 1
    assert not filled.isna().any(axis=None)
    with pytest.warns(DataWarning, match="not seen"):
        new = imputer.transform(gappy[:2].assign(soil=["peat", "?"], crop=[np.nan, 4], rain=0.0))
    assert new["soil"].tolist() == ["peat", "loam"]


def test_the_imputer_keeps_each_columns_type():
    x = np.random.default_rng(0).normal(size=200)
    table = pd.DataFrame(
        {
            "single": x.astype(np.float32),
            "count": pd.array((50 + 9 * x).round(), "Int64"),
            "flag": pd.array(x > 0, "boolean"),
            "bin": pd.cut(x, [-9, -1, 1, 9]),
            "digit": pd.array(np.where(x > 0, "2", "1"), "string"),
            "wait": pd.to_timedelta(60 + 9 * x, "s"),
            "day": pd.date_range("2020", periods=200),
        }
    )
    gappy = table.mask(np.eye(200, 7, dtype=bool))
    with pytest.warns(DataWarning):
        imputer = NetworkImputer(**QUICK).fit(gappy)
    with pytest.warns(DataWarning, match="The gaps in 'day' stay"):
        filled = imputer.transform(gappy)
    pd.testing.assert_series_equal(filled.dtypes, table.dtypes)
    pd.testing.assert_frame_equal(filled.mask(gappy.isna()), gappy)
    assert filled.isna().sum().tolist() == [0, 0, 0, 0, 0, 0, 1]


@pytest.mark.parametrize(
    ("options", "y", "weights", "message"),
    [
        ({}, ["a", None, "b"], None, "y has missing values"),
        ({}, [0, 1, 1], [1, -1, 1], "not negative"),
        ({"kinds": {"target": "continuous"}}, [0, 1, 1], None, "cannot be 'continuous'"),
        ({"prior": {(0, "target"): 2}}, [0, 1, 1], None, "no probability"),
        ({"required": [(0, "y")]}, [0, 1, 1], None, "'y'"),
    ],
)
def test_arguments_that_cannot_hold_are_refused(options, y, weights, message):
    with pytest.raises(InputError, match=message):
        NetworkClassifier(**options).fit([[0.5], [1.5], [4.0]], y, weights)
