"""The flag `--prior` of `stochbn discover` and `stochbn learn`."""

import numpy as np
import pandas as pd
import pytest

from stochbn import StochasticBayesianNetwork, discover, learn, read_table

BELIEFS = {("a", "b"): 0.75, ("b", "a"): 0.25}


@pytest.fixture(autouse=True)
def rows(tmp_path):
    values = np.random.default_rng(0).normal(size=(30, 3))
    pd.DataFrame(values, columns=list("abc")).to_csv(tmp_path / "rows.csv", index=False)
    return read_table(tmp_path / "rows.csv")


def saved(folder):
    return StochasticBayesianNetwork.load(folder / "m.json").edge_probabilities


@pytest.mark.parametrize(
    "text",
    [
        "parent,child,probability\na,b,0.75\nb,a,0.25\n",
        "a,b,75%\nb,a,25%\n",
        "P;to;from\n0,75;b;a\n0,250;a;b\n",
        "von,nach,prob\na,b,.75\nb,a,.25\n",
        "source,target,strength,direction,coefficient\na,b,1,0.75,\n",
    ],
)
def test_a_table_of_beliefs_is_the_prior(run, rows, tmp_path, text):
    (tmp_path / "beliefs.csv").write_text(text)
    outcome = run("learn rows.csv --prior beliefs.csv -o m.json")
    assert outcome.status == 0, outcome.err
    pd.testing.assert_frame_equal(saved(tmp_path), learn(rows, prior=BELIEFS).edge_probabilities)


def test_a_model_is_the_prior(run, rows, tmp_path):
    earlier = StochasticBayesianNetwork(list("abc"), BELIEFS)
    earlier.save(tmp_path / "earlier.json")
    assert run("discover rows.csv --prior earlier.json -o m.json").status == 0
    pd.testing.assert_frame_equal(saved(tmp_path), discover(rows, prior=earlier).edge_probabilities)
    assert run("discover rows.csv --prior earlier.json -o earlier.json").status == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("parent,child\na,b\n", "needs rows of a parent, a child and a probability"),
        ("a,b\nb,c\n", "needs rows of a parent, a child and a probability"),
        ("a,b,0.5\nb,c,likely\n", "data row 2, holds 'likely', which is no probability"),
        ("a,b,80\n", "holds '80', which is no probability"),
        ("a,b,0.5\na,b,0.6\n", "gives 'a' -> 'b' again"),
        ("a,z,0.5\n", "data row 1, names 'z'"),
    ],
)
def test_a_faulty_table_is_refused(run, tmp_path, text, message):
    (tmp_path / "beliefs.csv").write_text(text)
    assert message in run("learn rows.csv --prior beliefs.csv").err
