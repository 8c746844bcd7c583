"""Other tools' files in, and BIF out, checked against pgmpy and pyAgrum."""

import gzip
import json
import pickle
import warnings
from importlib import resources

import numpy as np
import pandas as pd
import pytest
from pgmpy import readwrite

from stochbn import InputError
from stochbn import StochasticBayesianNetwork as Network
from stochbn.summaries.shapes import link_shapes

ALARM = resources.files("pgmpy") / "utils/example_models/alarm.bif.gz"
WRITERS = {"bif": "BIFWriter", "xml": "XMLBIFWriter", "xdsl": "XDSLWriter", "net": "NETWriter"}
HUGIN = """% Written by hand, in the manner of Hugin.
net { node_size = (80 40); }
discrete node Rain {
    label = "the node for rain; 50% {sure}";
    states = ("none at all" "some (1, 2)");
}
node Lawn { states = ("dry" "wet"); HR_Desc = "data = (1 2);"; }
potential (Rain) { data = ( 0.8 0.2 ); }
potential ( Lawn|Rain )
{
  data = (( 1 0 )    % Rain=none at all
          ( 0.1 0.9 ));
}"""
GENIE = """<?xml version="1.0" encoding="ISO-8859-1"?>
<smile version="1.0" id="Lawn"><nodes>
  <cpt id="Rain"><state id="no"/><state id="oui_é"/>
    <probabilities>0.8
       0.2 </probabilities></cpt>
  <deterministic id="Lawn"><state id="dry"/><state id="wet"/><parents>Rain</parents>
    <resultingstates>dry wet</resultingstates></deterministic>
</nodes></smile>"""
BIF = """network lawn { property "variable x; probability"; }
variable Rain { type discrete [ 2 ] { no, yes }; property position = (1, 2); }
variable Lawn { type discrete [ 2 ] { dry, wet }; }
probability ( Rain ) { table 0.8, 0.2; }
probability ( Lawn | Rain ) { (no) 1.0, 0.0; (yes) 0.1, 0.9; }"""


@pytest.fixture(scope="module")
def gum():
    with warnings.catch_warnings():  # Its compiled part warns of itself as it is imported.
        warnings.simplefilter("ignore", DeprecationWarning)
        return pytest.importorskip("pyagrum")


def assert_same_tables(net, model):
    own = net.to_pgmpy()
    for cpd in model.cpds:
        assert own.get_cpds(cpd.variable).variables == cpd.variables
        assert own.get_cpds(cpd.variable).state_names == cpd.state_names
        np.testing.assert_array_equal(own.get_cpds(cpd.variable).values, cpd.values)


@pytest.mark.parametrize("suffix", WRITERS)
def test_each_format_is_read_plain_or_packed(garden, tmp_path, suffix):
    path = tmp_path / f"garden.{suffix}"
    getattr(readwrite, WRITERS[suffix])(garden).write(str(path))
    if suffix in ("xml", "net"):
        path = path.rename(tmp_path / "garden.gz")
        path.write_bytes(gzip.compress(path.read_bytes()))
    assert_same_tables(Network.load(path), garden)


@pytest.mark.parametrize("suffix", ["bif", "bifxml", "net"])
def test_the_files_of_pyagrum_are_read(gum, tmp_path, suffix):
    gum.initRandom(1)
    theirs, path = gum.fastBN("a{x|y|z}->c{u|v}<-b{p|q};c->d{r|s|t}"), tmp_path / f"a.{suffix}"
    gum.saveBN(theirs, str(path))
    found = Network.load(path).marginals({"d": "s", "a": ["x", "z"]})
    expected = gum.getPosterior(theirs, target="b", evs={"d": "s", "a": [1, 0, 1]})
    np.testing.assert_allclose(found["b"], expected.toarray(), atol=1e-5)


@pytest.mark.parametrize(("writer", "parents"), [("GeNIe 4", "a b"), ("aGrUM 3.3.1", "b a")])
def test_xdsl_follows_the_order_of_parents_of_its_writer(tmp_path, writer, parents):
    def node(name, above, numbers):
        table = f"<parents>{above}</parents><probabilities>{numbers}</probabilities>"
        return f'<cpt id="{name}"><state id="n"/><state id="y"/>{table}</cpt>'

    nodes = node("a", "", "1 0") + node("b", "", "0 1") + node("c", parents, "1 0 .7 .3 0 1 0 1")
    extensions = f'<extensions><genie app="{writer}"/></extensions>'
    (path := tmp_path / "a.xdsl").write_text(f"<smile><nodes>{nodes}</nodes>{extensions}</smile>")
    assert Network.load(path).marginals()["c"]["y"] == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("content", "level", "wet"),
    [
        (HUGIN.encode(), "some (1, 2)", 0.18),
        (GENIE.encode("latin-1"), "oui_é", 0.2),
        (b"\xef\xbb\xbf" + BIF.replace("\n", " \r\n").encode(), "yes", 0.18),
    ],
    ids=["net", "xdsl", "bif"],
)
def test_files_need_not_have_the_layout_of_pgmpy(tmp_path, content, level, wet):
    (path := tmp_path / "lawn").write_bytes(content)
    found = Network.load(path).marginals()
    assert (found["Rain"][level], found["Lawn"]["wet"]) == pytest.approx((0.2, wet))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BIF[:-30], "no CPD for 'Lawn'"),
        (BIF.replace("0.1, 0.9", "0.1, 0.5"), "'Lawn' sums to 0.6, not 1 where 'Rain' is 'yes'"),
        (BIF.replace("(yes) 0.1, 0.9;", ""), "'Lawn' sums to 0"),
        (BIF.replace("dry, wet", "dry, dry"), "damaged|differ"),
        (BIF.replace("| Rain", "| Snow"), "damaged.*Snow"),
        (BIF + BIF, "repeat: 'Rain'"),
        ("network empty {}", "no node"),
        (GENIE.replace("deterministic", "noisymax"), "'Lawn' is a noisymax node"),
        (GENIE[:200], "damaged"),
        (HUGIN + "decision Water { }", "'Water' is a decision node"),
        (gzip.compress(BIF.encode())[:-20].decode("latin-1"), "cut short"),
    ],
    ids=range(11),
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, content, message):
    (path := tmp_path / "lawn.bif").write_bytes(content.encode("latin-1"))
    with pytest.raises(InputError, match=f"lawn.bif.*({message})"):
        Network.load(path)


def test_alarm_agrees_with_pyagrum_after_every_round_trip(gum, tmp_path):
    net, evidence = Network.load(str(ALARM)), {"BP": "LOW", "HRBP": "HIGH", "CVP": "NORMAL"}
    net.export(tmp_path / "alarm.bif")
    net.save(tmp_path / "alarm.json.gz")
    engine = gum.LazyPropagation(gum.loadBN(str(tmp_path / "alarm.bif")))
    engine.setEvidence(evidence)
    for copy in (Network.load(tmp_path / "alarm.json.gz"), pickle.loads(pickle.dumps(net))):
        assert_same_tables(copy, net.to_pgmpy())
        for node, shares in copy.marginals(evidence).items():
            np.testing.assert_allclose(shares, engine.posterior(node).toarray(), atol=1e-6)
    assert (net.kinds["BP"], net.kinds["INTUBATION"]) == ("ordinal", "category")


def test_rounded_tables_and_doubts_are_saved_as_given(model_of, tmp_path):
    tables = {1: ([], [[0.333], [0.333], [0.333]]), ("b", 2): ([1], [[0, 1, 0.5], [1, 0, 0.5]])}
    model = model_of({1: ["AA", "Aa", "aa"], ("b", 2): [True, False]}, tables)
    Network.from_pgmpy(model, {(1, ("b", 2)): 0.75}).save(path := tmp_path / "a.json")
    net = Network.load(path)
    assert_same_tables(net, model)
    assert json.loads(path.read_text())["version"] == 3
    assert net.marginals({1: "Aa"})[("b", 2)][True] == pytest.approx(0.75 + 0.25 / 2)


def test_bif_with_any_labels_is_read_by_both_peers_and_restored_by_us(gum, model_of, tmp_path):
    words = [
        "0.5",
        "<18",
        "35+",
        "10%",
        "18-24",
        "1e5",
        "table",
        "a b",
        "A b",
        "男",
        "女",
        "",
        7,
        1.5,
    ]
    names = ["type", "default", "2020", "größe", "a/b", "variable", 3]
    levels = {name: words[2 * at : 2 * at + 2] for at, name in enumerate(names)}
    tables = {name: (["one"], [[0.25], [0.75]]) for name in names}
    levels["all"], levels["one"] = words, ["only"]
    tables["all"] = ["type", 3], np.full((len(words), 4), 1 / len(words))
    tables["one"] = [], [[1.0]]
    model, path = model_of(levels, tables), tmp_path / "odd.bif"
    Network.from_pgmpy(model).export(path)
    assert gum.loadBN(str(path)).sizeArcs() == len(model.edges)
    assert readwrite.BIFReader(str(path)).get_model().check_model()
    assert_same_tables(Network.load(path), model)


def test_an_imported_network_is_shown_like_any_other(garden, tmp_path):
    net = Network.from_pgmpy(garden, {("rain", "grass"): 0.7})
    assert "with stated tables" in repr(net)
    assert net.equations().equation["grass"] == "P(grass) = table(rain, sprinkler)"
    net.report(tmp_path / "garden.html")
    net.export(tmp_path / "garden.csv")
    assert "sprinkler" in (tmp_path / "garden.html").read_text()
    assert sorted(pd.read_csv(tmp_path / "garden.csv").strength) == [0.7, 1, 1, 1]


def test_cpds_may_list_a_parents_levels_in_another_order(garden, model_of):
    flipped = {"season": ["summer", "spring", "winter"], "rain": ["no", "yes"]}
    other = model_of(flipped, {"rain": (["season"], [[0.9, 0.6, 0.4], [0.1, 0.4, 0.6]])})
    expected = garden.copy()
    garden.remove_cpds("rain")
    with pytest.raises(InputError, match="no CPD for 'rain'"):
        Network.from_pgmpy(garden)
    garden.add_cpds(other.get_cpds("rain"))
    assert_same_tables(Network.from_pgmpy(garden), expected)


def test_signs_and_effects_rise_toward_yes_whatever_the_order_of_the_levels(model_of):
    levels = {"smoke": ["yes", "no"], "cough": ["no", "yes"]}
    tables = {"smoke": ([], [[0.5], [0.5]]), "cough": (["smoke"], [[0.2, 0.9], [0.8, 0.1]])}
    net = Network.from_pgmpy(model_of(levels, tables))
    assert net.effect("smoke", "cough").mean == pytest.approx(0.7)
    assert link_shapes(net._state, [(0, 1)])[0].sign == 1
