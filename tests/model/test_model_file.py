import datetime
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stochbn import Constraints, InputError
from stochbn import StochasticBayesianNetwork as Network
from stochbn.io import documents, structures

SAMPLES = Path(__file__).parent / "samples"
DOCUMENTS = [json.loads(path.read_text()) for path in sorted(SAMPLES.glob("*.json"))]
ODD_NAMES = [0, "0", "a b", "x-1", "YR.GLASS", "größe", ("t", (1, 2.5)), 1.5, '<a"$x^', "=1+1"]
JSON = st.recursive(
    st.sampled_from([None, True, -1, 0, 1, 2, 0.5, 1e308, -1e-320, 10**400, "", "A", "AAAA"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["date", "timestamp"]), inner)
    ),
    max_leaves=4,
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


def places(value):
    """Every (container, key) inside a JSON value."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


@pytest.mark.parametrize("transform", [None, "rank"])
@pytest.mark.parametrize("kept", [False, True])
def test_a_loaded_network_answers_exactly_as_before(table, rng, path, kept, transform):
    rules = Constraints.from_labels(table.columns, [("A", "B")], max_parents=2)
    network = Network(table.columns, 0.3, "exclusive", back_edges="reverse", constraints=rules)
    if kept:
        dags = network.sample_adjacency(9)
        network = Network.from_dags(table.columns, dags, rng.random(9), constraints=rules)
    network.fit(table, transform=transform).metadata["settings"] = {"seed": np.int64(4)}
    network.save(path)
    loaded = Network.load(path)
    for ask in (Network.edge_table, lambda n: n.simulate(20, do={"D": 1.0})):
        pd.testing.assert_frame_equal(ask(loaded), ask(network), check_exact=True)
    assert loaded.metadata == {"warnings": [], "settings": {"seed": 4}}
    assert (loaded.threshold, loaded.transform) == (network.threshold, transform)


def test_names_keep_their_type_everywhere(rng, path):
    names = [*ODD_NAMES, datetime.date(2020, 1, 2), pd.Timestamp("2020-01-03 04:05"), "\ud800"]
    data = pd.DataFrame(rng.normal(size=(30, 13)), columns=pd.Index(names, tupleize_cols=False))
    Network(names, np.eye(13, k=1)).fit(data).save(path)
    network = Network.load(path)
    listings = [
        network.nodes,
        network.edge_probabilities.index,
        network.simulate(2, do={names[6]: 1}).columns,
        network.predict(data.iloc[:, [1, 6]]).columns,
        network.equations().index,
        network.to_pgmpy().nodes,
        [*network.edge_table().source, names[-1]],
    ]
    for listing in listings:
        assert list(map(repr, listing)) == list(map(repr, names))


def test_files_of_version_1_keep_their_meaning():
    drawn, kept, stated = (
        Network.load(SAMPLES / f"{name}-v1.json") for name in ("drawn", "kept", "stated")
    )
    assert drawn.nodes == ["A", 2, ("C", 3)]
    np.testing.assert_array_equal(drawn.edge_probabilities, [[0, 1, 0.25], [0, 0, 0.25], [0] * 3])
    assert drawn.equations().parents[2] == pytest.approx({"A": 0.8})
    np.testing.assert_array_equal(kept.edge_table().strength, [1, 0.25])
    assert kept.transform == "rank"
    assert stated.equations().equation["B"] == "B = 1 + 2 * A + noise(sd 0.5)"
    assert Network.load(SAMPLES / "pgmpy.json").equations().equals(stated.equations())


def test_files_of_version_3_keep_their_meaning():
    tables, edited = (Network.load(SAMPLES / f"{name}-v3.json") for name in ("tables", "edited"))
    assert tables.marginals({"rain": "heavy"})["lawn"]["wet"] == pytest.approx(0.75 + 0.25**2)
    np.testing.assert_allclose(edited.edge_table().strength, [1, 0.875, 0.15])
    assert edited.edge_probabilities.loc["hours", "pay"] == 1
    assert edited.effect("hours", "pay").mean == pytest.approx(19.6, abs=0.2)
    row = pd.DataFrame([{"job": "desk", "hours": 40, "pay": 810}])
    assert edited.log_likelihood(row) == pytest.approx(-3.879, abs=0.01)
    hours = edited.simulate(4000).hours
    assert (hours == 40).mean() == pytest.approx(0.44, abs=0.05)
    np.testing.assert_allclose(hours, hours.round(1))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"a,b\n1,2\n", "not a JSON object"),
        (b"\x80\x04\x95", "not a JSON object"),
        (b'{"format": "stochbn-model", "ver', "cut short"),
        (b'{"a": "\xff"}', "damaged"),
        (b'{"a": NaN}', "NaN"),
        (b'{"format": "other"}', "neither"),
        (b'{"format": "stochbn-model", "version": 4}', "newer than 3; upgrade"),
        (b'{"format": "stochbn-model", "version": 1}', "'nodes' is missing"),
        pytest.param(b'{"nodes":' + b"[" * 40 + b"]" * 40 + b"}", "32 deep", id="deep"),
        pytest.param(b'{"nodes":' + b"[" * 100_000, "32 deep", id="deeper"),
        pytest.param(b'{"arcs":[],"nodes":%a}' % list(range(10_001)), "10,000 nodes", id="wide"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(path, content, message):
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"model.json.*{message}"):
        Network.load(path)


@pytest.mark.parametrize(
    ("module", "limit"), [(documents, "MAX_BYTES"), (structures, "MAX_DAG_NODES")]
)
def test_limits_bind_both_reading_and_writing(path, monkeypatch, module, limit):
    network = Network.load(SAMPLES / "kept-v1.json")
    monkeypatch.setattr(module, limit, 5)
    for attempt in (lambda: network.save(path), lambda: Network.load(SAMPLES / "kept-v1.json")):
        with pytest.raises(InputError, match="limit of 5"):
            attempt()


def test_an_impossible_correlation_is_refused(path):
    document = json.loads((SAMPLES / "drawn-v1.json").read_text())
    document["statistics"]["correlation"] = documents.pack(np.array([0.9, 0.9, -0.9]))
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="not a correlation matrix"):
        Network.load(path)


@pytest.mark.parametrize("entry", [1, {"base": "A"}, {"base": ["A"], "lag": 1}])
def test_damaged_lags_are_refused(path, entry):
    document = json.loads((SAMPLES / "drawn-v1.json").read_text())
    path.write_text(json.dumps(document | {"metadata": {"roles": {}, "lags": {"a": entry}}}))
    with pytest.raises(InputError, match="'lags'"):
        Network.load(path)


def test_a_failed_save_leaves_the_old_file(path):
    path.write_text("old")
    odd, looped = Network(["A"]), Network(["A"])
    odd.metadata["when"] = object()
    looped.metadata["self"] = looped.metadata
    for network in (odd, looped, Network([frozenset()])):
        with pytest.raises(InputError, match="Cannot save"):
            network.save(path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def assert_usable_or_refused(path):
    try:
        network = Network.load(path)
    except InputError:
        return
    probabilities = network.edge_probabilities.to_numpy()
    assert ((probabilities >= 0) & (probabilities <= 1)).all()
    assert repr(network).startswith("StochasticBayesianNetwork")
    with np.errstate(over="ignore", invalid="ignore"):  # Changed numbers may be valid, but vast.
        assert len(network.edge_table()) <= probabilities.size
        assert not network.is_fitted or len(network.simulate(2)) == 2


@settings(max_examples=300)
@given(st.sampled_from(DOCUMENTS), JSON, st.booleans(), st.data())
def test_any_changed_value_gives_a_network_or_our_error(path, original, value, delete, data):
    document = json.loads(json.dumps(original))
    container, key = data.draw(st.sampled_from(list(places(document))))
    container[key] = value
    if delete:
        del container[key]
    path.write_text(json.dumps(document))
    assert_usable_or_refused(path)


@settings(max_examples=100)
@given(st.sampled_from(DOCUMENTS), st.binary(max_size=3), st.integers(0, 3), st.data())
def test_any_changed_bytes_give_a_network_or_our_error(path, document, junk, removed, data):
    content = json.dumps(document).encode()
    at = data.draw(st.integers(0, len(content)))
    path.write_bytes(content[:at] + junk + content[at + removed :])
    assert_usable_or_refused(path)
