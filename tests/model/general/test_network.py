"""A discovered network's methods, in the data's own labels and units."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

from stochbn import DataWarning, InputError
from stochbn.summaries.shapes import link_shapes


def assert_possible(frame):
    assert set(frame.region.dropna()) <= {"north", "south", "west"}
    assert set(frame.grade) <= {"low", "fair", "high"}
    assert (frame.sold.dtype, frame.visits.dtype) == (bool, np.int64)
    assert frame.price.min() > 0
    assert min(frame.visits.min(), frame.tip.min()) >= 0


@pytest.mark.filterwarnings("ignore:.*far beyond the data")
def test_every_result_is_a_possible_value(shop):
    extremes = {"size": [-50.0, -3.0, 0.0, 50.0]}
    for frame in (
        shop.simulate(3000, do={"size": -4}),
        shop.predict(extremes),
        *shop.predict_interval(extremes, 0.99),
    ):
        assert_possible(frame)
    assert shop.predict_interval(extremes)[0].region.isna().all()
    assert list(shop.simulate(0, evidence={"sold": True})) == shop.nodes


def test_simulated_rows_look_like_the_data(shop, shop_rows):
    drawn = shop.simulate(20_000)
    assert_possible(drawn)
    assert (drawn.tip == 0).mean() == pytest.approx((shop_rows.tip == 0).mean(), abs=0.03)
    for node in ("price", "visits"):
        shares = [0.25, 0.5, 0.9]
        assert drawn[node].quantile(shares).tolist() == pytest.approx(
            shop_rows[node].quantile(shares), rel=0.15
        )


def test_known_cells_other_columns_and_the_index_are_kept(shop, shop_rows, rng):
    rows = shop_rows.head(12).astype(object).set_axis(list("abcdefghijkl"))
    holed = rows.mask(rng.random(rows.shape) < 0.3).assign(note="n")
    filled = shop.predict(holed)
    assert list(filled) == ["note", *shop.nodes]
    assert filled.notna().all(axis=None)
    assert ((filled[holed.columns] == holed) | holed.isna()).all(axis=None)


def test_probabilities_ignore_the_nodes_own_column(shop, shop_rows):
    rows = shop_rows[5:15]
    shares = shop.predict_proba(rows.assign(grade="unheard of"), "grade")
    assert (list(shares), list(shares.index)) == (["low", "fair", "high"], list(rows.index))
    assert shares.sum(axis=1).tolist() == pytest.approx([1] * 10)
    assert shares.idxmax(axis=1).tolist() == shop.predict(rows.drop(columns="grade")).grade.tolist()
    with pytest.raises(InputError, match="'price' is a measurement"):
        shop.predict_proba(rows, "price")


def test_labels_match_as_in_training_and_unseen_ones_are_missing(shop):
    assert shop.predict({"region": " WEST"}).equals(shop.predict({"region": "west"}))
    with pytest.warns(DataWarning, match="'moon'.*treated as missing"):
        unseen = shop.predict({"region": "moon", "price": 2.0})
    assert unseen.equals(shop.predict({"price": 2.0}))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda net: net.simulate(1, do={"region": "moon"}), "its levels are"),
        (lambda net: net.simulate(1, evidence={"price": "dear"}), "finite number"),
        (lambda net: net.simulate(1, do={"size": 1}, evidence={"size": 1}), "both"),
        (lambda net: net.predict({"size": 1e300}), "too far"),
        (lambda net: net.predict({"colour": "red"}), "None of"),
        (lambda net: net.log_likelihood({"size": [1.0]}), "no column"),
        (lambda net: net.to_pgmpy(), "measurements and labels"),
        (lambda net: net.sample_network(), "measurements and labels"),
        (lambda net: net.export("never.bif"), "'size', 'price'"),
        (lambda net: net.fit({}, transform="rank"), "no transform"),
    ],
)
def test_refusals_give_the_reason(shop, ask, message):
    with pytest.raises(InputError, match=message):
        ask(shop)


def test_a_dag_that_was_never_fitted(shop, shop_rows):
    net = copy.copy(shop).update([("price", "size"), ("size", "region")], 1.0, "linear")
    assert net.predict({"price": 3.0}).loc[0, "size"] == pytest.approx(1.2, abs=0.2)
    assert net.predict({"size": 2.0}).visits[0] == round(shop_rows.visits.mean())
    assert net.effect("size", "price").probability == 0 < shop.effect("size", "price").probability
    assert net.simulate(2000, do={"price": 9.0}).region.mode()[0] == "west"
    assert_possible(net.simulate(500))


def test_an_edge_that_the_first_dag_lacked_gets_the_datas_slope(fitted, table):
    net = fitted(table, []).update([("B", "D"), ("C", "D")], 1.0, "linear")
    assert net.equations().parents["D"] == pytest.approx({"B": 1, "C": -0.8}, abs=0.06)


def test_fit_keeps_the_kinds_and_honours_missing(shop, shop_rows):
    dearer = shop_rows.head(150).assign(price=lambda rows: 10 * rows.price.mask(rows.index < 5))
    net = copy.copy(shop).fit(dearer)
    assert net.kinds == shop.kinds
    assert "150 rows" in repr(net)
    assert net.simulate(2000).price.median() == pytest.approx(dearer.price.median(), rel=0.25)
    with pytest.warns(DataWarning, match="Dropped 5 rows"):
        assert "15 rows" in repr(net.fit(dearer.head(20), missing="drop"))
    with pytest.raises(InputError, match="'price'"):
        net.fit(dearer, missing="raise")


def test_copies_answer_alike(shop):
    for other in (copy.deepcopy(shop), pickle.loads(pickle.dumps(shop))):
        assert other.simulate(9, evidence={"visits": 3}).equals(
            shop.simulate(9, evidence={"visits": 3})
        )


def test_equations_and_shapes(shop):
    text = shop.equations().equation
    assert (text["sold"], text["region"][:19]) == (
        "P(sold) = logistic(size)",
        "P(region) = north: ",
    )
    assert "+ f(size) + noise(sd " in text["price"]
    pairs = [("region", "size"), ("size", "sold"), ("size", "visits"), ("tip", "size")]
    table, bell, rise, unlikely = link_shapes(
        shop._state, [map(shop.nodes.index, p) for p in pairs]
    )
    assert (table.form, table.inputs) == ("table", ("north", "south", "west"))
    assert table.values[:, 0] == pytest.approx([0, 0, 1], abs=0.2)
    assert (bell.form, bell.outputs, bell.sign, rise.sign) == ("curve", (False, True), 0, 1)
    assert bell.values[:, 1] == pytest.approx(
        1 / (1 + np.exp(np.square(bell.inputs) - 1)), abs=0.12
    )
    assert rise.values[:, 0] == pytest.approx(np.exp(1 + 0.6 * np.array(rise.inputs)), rel=0.25)
    assert np.ptp(unlikely.values) < 0.6


def test_a_pooled_label_keeps_its_spelling(fitted, rng):
    labels = [*["common"] * 150, *["usual"] * 150, *(f"odd{n}" for n in range(8))]
    with pytest.warns(DataWarning, match="[Pp]ool"):
        net = fitted(pd.DataFrame({"kind": labels, "x": rng.normal(size=308)}), [("kind", "x")])
    assert net.predict({"kind": ["odd3", "usual", None]}).kind.tolist()[:2] == ["odd3", "usual"]
