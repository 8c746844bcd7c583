import json
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import pandas as pd
import pydot
import pytest
from pgmpy.base import DAG
from pgmpy.models import LinearGaussianBayesianNetwork

from stochbn import InputError, StochasticBayesianNetwork
from stochbn.io.links import printable_names

# pydot and pgmpy call pyparsing by its old names.
pytestmark = pytest.mark.filterwarnings("ignore:.*deprecated.*use:DeprecationWarning")

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture
def exported(tmp_path):
    def write(net, suffix, **options):
        net.export(tmp_path / f"network.{suffix}", **options)
        return tmp_path / f"network.{suffix}"

    return write


@pytest.mark.parametrize("suffix", ["dot", "dagitty", "csv"])
def test_files_match_their_saved_samples(exported, suffix):
    probabilities = {("rain", "wet soil"): 1, ("wet soil", 3): 0.375, (3, "wet soil"): 0.375}
    net = StochasticBayesianNetwork(["rain", "wet soil", 3, "moon"], probabilities, "exclusive")
    assert exported(net, suffix).read_text() == (SAMPLES / f"network.{suffix}").read_text()


def test_pydot_reads_the_edges_and_their_numbers(garden, exported):
    (graph,) = pydot.graph_from_dot_file(exported(garden, "gv"))
    edges = {(e.get_source()[1:-1], e.get_destination()[1:-1]): e for e in graph.get_edges()}
    assert set(edges) == set(garden.consensus().edges)
    assert edges["soil", "growth"].get("dir") == "none"
    assert edges["rain", "sun"].get("dir") is None
    assert float(edges["rain", "sun"].get("strength")[1:-1]) == 0.8
    assert float(edges["rain", "soil"].get("coefficient")[1:-1]) == pytest.approx(2, abs=0.15)


def test_graphviz_draws_each_name_as_it_is(awkward, awkward_texts, exported, program):
    command = [program("dot"), "-Tjson", exported(awkward, "dot")]
    output = subprocess.run(command, capture_output=True, check=True)
    graph = json.loads(output.stdout)
    drawn = [op["text"] for node in graph["objects"] for op in node["_ldraw_"] if op["op"] == "T"]
    assert drawn == awkward_texts
    assert len(graph["edges"]) == len(drawn) - 1


def test_networkx_reads_the_graphml(garden, exported):
    graph = nx.read_graphml(exported(garden, "graphml", threshold=0.1))
    assert list(graph) == garden.nodes
    assert set(graph.edges) == set(garden.consensus(0.1).edges)
    assert graph.edges["soil", "growth"] == {
        "strength": pytest.approx(0.6),
        "direction": pytest.approx(0.35 / 0.6),
        "coefficient": garden.equations(0.1).loc["growth", "parents"]["soil"],
        "decided": False,
    }


def test_graphml_keeps_names_as_text(awkward, awkward_texts, exported):
    path = exported(awkward, "graphml")
    assert list(nx.read_graphml(path)) == awkward_texts
    assert not ElementTree.parse(path).findall(".//{*}script")


def test_graph_formats_hold_a_dag_with_each_directions_own_probability(exported):
    cycle = {("a", "b"): 0.9, ("b", "c"): 0.9, ("c", "a"): 0.5, ("a", "c"): 0.25}
    net = StochasticBayesianNetwork(["a", "b", "c"], cycle, "exclusive")
    graph = nx.read_graphml(exported(net, "graphml"))
    assert set(graph.edges) == {("a", "b"), ("b", "c"), ("a", "c")}
    assert graph.edges["a", "c"]["direction"] == pytest.approx(1 / 3)


def test_pgmpy_reads_the_dagitty(exported):
    edges = [("a b", "größe"), ("x-1", "größe"), ("größe", "=1+1")]
    net = StochasticBayesianNetwork(["a b", "x-1", "größe", "=1+1", "$x^"], dict.fromkeys(edges, 1))
    graph = DAG.from_dagitty(exported(net, "dagitty").read_text(encoding="utf-8"))
    assert set(graph.edges) == set(edges)
    assert set(graph.nodes) == set(net.nodes)


def test_dagitty_gets_names_that_its_grammar_allows(exported):
    net = StochasticBayesianNetwork(['a"b', "node", "node_", "ends\\"], 0)
    lines = exported(net, "dagitty").read_text().splitlines()
    assert lines == ["dag {", r'"a\"b"', '"node_"', '"node_ (2)"', r'"ends\_"', "}"]


def test_the_csv_is_the_edge_table(garden, exported):
    table = pd.read_csv(exported(garden, "csv", threshold=0))
    pd.testing.assert_frame_equal(table, garden.edge_table(), check_dtype=False)
    assert len(pd.read_csv(exported(garden, "csv"))) == 3


def test_the_csv_holds_no_formula(awkward, awkward_texts, exported):
    table = pd.read_csv(exported(awkward, "csv"), dtype=str)
    assert {*table["source"], *table["target"]} == {*awkward_texts, "'=1+1"} - {"=1+1"}


def test_pgmpy_loads_the_json_and_so_do_we(garden, exported):
    path = exported(garden, "json")
    model = LinearGaussianBayesianNetwork.load(str(path))
    assert model.check_model()
    assert set(model.edges) == set(garden.consensus().edges)
    for node, equation in garden.equations().iterrows():
        assert model.get_cpds(node).beta == pytest.approx(
            [equation.intercept, *equation.parents.values()]
        )
        assert model.get_cpds(node).std == pytest.approx(equation.deviation)
    again = StochasticBayesianNetwork.load(path).equations()
    assert again["equation"].tolist() == garden.equations()["equation"].tolist()


def test_the_format_overrules_the_suffix(garden, exported):
    assert exported(garden, "txt", format="dagitty").read_text().startswith("pdag {")


@pytest.mark.parametrize(
    ("suffix", "options", "message"),
    [
        ("txt", {}, "cannot tell the format"),
        ("dot", {"format": "gexf"}, "format must be one of"),
        ("csv", {"threshold": 2}, "threshold"),
        ("json", {}, "fit"),
    ],
)
def test_a_refusal_writes_nothing(exported, tmp_path, suffix, options, message):
    with pytest.raises(InputError, match=message):
        exported(StochasticBayesianNetwork(["a", "b"]), suffix, **options)
    assert not list(tmp_path.iterdir())


def test_names_that_would_print_alike_are_told_apart():
    assert printable_names([1, "1", "'1'", "", "a\tb"]) == ["1", "'1'", "'1' (2)", "''", r"a\tb"]
