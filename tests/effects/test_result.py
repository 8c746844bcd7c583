"""What is adjusted for, what the result says, and what becomes of it when a network changes."""

import copy
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from stochbn import DataWarning, InputError, discover, learn
from stochbn import StochasticBayesianNetwork as Network
from stochbn.cli import main
from stochbn.io.effect_moments import read_moments, write_moments


@pytest.fixture(scope="module")
def paths():
    """The total effect of t on y is 1, half of it through m; c is a collider."""
    z, t, m, y, c = np.random.default_rng(3).normal(size=(5, 1500))
    t = t + z
    m = m + t
    y = y + (t + m) / 2 + z
    return pd.DataFrame({"z": z, "t": t, "m": m, "y": y, "c": c + t + y})


@pytest.fixture(scope="module")
def ordered(paths):
    return learn(paths, tiers=[["z"], ["t"], ["m", "y", "c"]], required=[("m", "y"), ("y", "c")])


def test_mediators_and_colliders_are_not_adjusted_for(ordered, paths):
    for data in (None, paths):
        effect = ordered.effect("t", "y", data=data)
        assert effect.mean == pytest.approx(1, abs=0.1)
        assert effect.adjusted_for == pytest.approx({"z": 1})
        assert "Adjusted for 'z'." in effect.notes
    assert ordered.effect("y", "t") == ordered.effect("t", "z") == (0, (0, 0), 0)
    assert "rule out" in str(ordered.effect("y", "t"))


def test_the_result_is_still_three_values(net):
    mean, (low, high), probability = effect = net.effect("t", "y")
    assert effect == (mean, (low, high), probability) == (effect.mean, effect[1], effect[-1])
    assert list(effect._asdict()) == ["mean", "interval", "probability"]
    assert low < mean < high
    assert probability == pytest.approx(net.path_probability("t", "y"))
    assert str(pickle.loads(pickle.dumps(effect))) == str(effect) == str(copy.deepcopy(effect))
    assert net.effect("t", "y", (1, 1))[:2] == (0, (0, 0))
    narrow = net.effect("t", "y", level=0.5).interval
    assert low < narrow[0] < narrow[1] < high


def test_an_undecided_direction_is_explained_and_can_be_settled(rng):
    t = rng.normal(size=400)
    net = discover({"t": t, "y": t + rng.normal(size=400)}, resamples=16)
    effect = net.effect("t", "y")
    assert effect.mean == pytest.approx(effect.if_directed.mean / 2)
    assert effect.interval[0] == 0 < effect.if_directed.interval[0]
    assert "tiers=[['t'], ['y']]" in str(effect)
    settled = net.edit(add=[("t", "y")]).effect("t", "y")
    assert settled.mean == pytest.approx(effect.if_directed.mean)


def test_no_link_is_no_proof_of_no_effect(rng):
    data = pd.DataFrame(rng.normal(size=(200, 3)), columns=["x", "t", "y"])
    effect = discover(data, exogenous=["t"], resamples=8).effect("t", "y")
    assert effect.interval[0] < effect.mean < effect.interval[1]
    assert "Not adjusted for 'x'" in str(effect)
    assert learn(data, forbidden=[("t", "y"), ("t", "x")]).effect("t", "y") == (0, (0, 0), 0)


def test_poor_overlap_and_extrapolation_are_warned_of(tiered, rng, ordered):
    x = rng.normal(size=1000)
    t = rng.random(1000) < expit(8 * x)
    data = pd.DataFrame({"x": x, "t": t, "y": x + t + rng.normal(size=1000)})
    net = tiered(data)
    for rows in (None, data):
        with pytest.warns(DataWarning, match="Poor overlap"):
            effect = net.effect("t", "y", data=rows)
        assert effect.overlap < 0.3
        assert "Poor overlap" in str(effect)
    with pytest.warns(DataWarning, match="extrapolation.*reaches 30"):
        assert ordered.effect("t", "y", (0, 30)).mean == pytest.approx(30, rel=0.1)


def test_a_cause_that_other_columns_fix(tiered, rng):
    a, b = rng.normal(size=(2, 200))
    data = pd.DataFrame({"a": a, "b": b, "t": a + b, "y": a + rng.normal(size=200)})
    net = tiered(data, learn)
    with pytest.warns(DataWarning, match="cannot be told from theirs.*node models"):
        assert np.isfinite(net.effect("t", "y").mean)
    with pytest.raises(InputError, match="cannot be told from theirs"):
        net.effect("t", "y", data=data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"among": {"m": slice(0, 1)}}, "'m', which the cause may change"),
        ({"among": {"y": slice(0, 1)}}, "'y', which the cause may change"),
        ({"among": {"z": slice(0, 1)}}, "data="),
        ({"among": {"z": 0.5}, "data": "all"}, "give a range"),
        ({"among": {"w": 1}}, "'w'"),
        ({"among": "z"}, "must map"),
        ({"data": ["t", "y"]}, "no column 'z'"),
        ({"level": 90}, "level"),
        ({"contrast": 1}, "two values"),
    ],
)
def test_refusals_give_the_reason(ordered, paths, options, message):
    if "data" in options:
        options = options | {"data": paths if options["data"] == "all" else paths[options["data"]]}
    with pytest.raises(InputError, match=message):
        ordered.effect("t", "y", **options)


def test_edit_fit_and_update(ordered, paths):
    cut = ordered.edit(remove=[("t", "m"), ("t", "y")]).effect("t", "y")
    assert cut == (0, (0, 0), 0)
    assert "An edit cut a path" in str(cut)
    before = ordered.effect("t", "y")
    doubled = copy.copy(ordered).fit(paths.assign(y=2 * paths.y)).effect("t", "y")
    assert doubled.interval == pytest.approx(np.multiply(before.interval, 2))
    updated = copy.copy(ordered).update([("t", "y")], 1.0, "linear").effect("t", "y")
    assert updated.adjusted_for is None


def test_yes_counts_as_one_in_a_network_that_lists_it_first(rng):
    smokes = rng.random(2000) < 0.5
    ill = rng.random(2000) < 0.2 + 0.4 * smokes
    data = pd.DataFrame({"t": smokes, "y": ill}).map({True: "yes", False: "no"}.get)
    data = data.astype(pd.CategoricalDtype(["yes", "no"], ordered=True))
    net = Network(["t", "y"], {("t", "y"): 1.0}).fit(data)
    for options in ({}, {"contrast": ("no", "yes")}, {"data": data}):
        effect = net.effect("t", "y", **options)
        assert effect.mean == pytest.approx(0.4, abs=0.08)
        assert "'y' is 'yes'" in str(effect)


def test_a_loaded_network_answers_exactly_and_an_older_file_warns(net, study, tmp_path):
    net.save(path := tmp_path / "model.json")
    for among in (None, {"t": 1}):
        assert Network.load(path).effect("t", "y", among=among) == net.effect("t", "y", among=among)
    document = json.loads(path.read_text())
    del document["moments"]
    path.write_text(json.dumps(document))
    older = Network.load(path)
    with pytest.warns(DataWarning, match="data="):
        assert older.effect("t", "y") == net._answers().effect(2, 3, 0.9, None)
    for mine, theirs in [
        (older.effect("t", "y", data=study), net.effect("t", "y", data=study)),
        (older.fit(study).effect("t", "y"), net.effect("t", "y")),
    ]:
        assert mine.interval == pytest.approx(theirs.interval)


def places(value):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 2)):
            yield value, key
            yield from places(value[key])


@pytest.mark.filterwarnings("ignore::stochbn.DataWarning")
def test_damaged_moments_are_refused_or_still_answer(net):
    member, damaged, refused = write_moments(net._state.moments), copy.copy(net), 0
    for holder, key in list(places(member)):
        original = holder[key]
        for holder[key] in (None, -1, 10**6, "AAAA", []):
            try:
                damaged._state.moments = read_moments(member, net._answers().columns)
                assert np.isfinite(damaged.effect("t", "y").mean)
            except InputError:
                refused += 1
        holder[key] = original
    assert refused > 100


def test_no_sum_rests_on_fewer_than_five_rows(tiered, study):
    """One treated person alone is from the isle, so the isle's sums by arm would be that row."""
    place = np.where((study.t == 0) & (study.index % 20 == 0), "isle", "town")
    place[study.t.to_numpy().argmax()] = "isle"
    net = tiered(study.assign(place=place, rare=study.index < 3))
    found = net._state.moments
    assert not found.features.of(net.nodes.index("rare")).size
    kept = found.products[net.nodes.index("t")].kept
    assert not np.isin(found.features.of(net.nodes.index("place")), kept).any()
    assert net.effect("t", "y").mean == pytest.approx(1.5, abs=0.2)


def test_the_command(net, study, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    net.save("model.json")
    study.to_csv("study.csv", index=False)
    assert main(["effect", "model.json", "t", "y"]) == 0
    assert capsys.readouterr().out == f"{net.effect('t', 'y')}\n"
    line = "effect model.json t y --data study.csv --among sex=male --contrast 1,0 --format json"
    assert main(line.split()) == 0
    record = json.loads(capsys.readouterr().out)
    expected = net.effect("t", "y", (1, 0), data=study, among={"sex": "male"})
    assert record["interval"] == pytest.approx(expected.interval)
    assert record["adjusted_for"] == pytest.approx({"x": 1})
    for flags, message in [("--contrast 1", "two values"), ("--sheet a", "--data")]:
        assert main(f"effect model.json t y {flags}".split()) == 1
        assert message in capsys.readouterr().err
