"""Settling directions: the ranking, the page in a real browser, and the calls that it writes."""

import itertools
import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stochbn
from stochbn import StochasticBayesianNetwork, discover, learn
from stochbn.cli import main
from stochbn.graphs import cpdag, is_acyclic
from stochbn.graphs.orientation import Orientation
from stochbn.plots.report.repeating import python_literal, shell_word

NAMES = ["it's $(touch x)", 'a"b, c', "-größe: `id`", "<b>;x", "end\\"]


def chain(names, rows=600):
    values = np.random.default_rng(0).normal(size=(rows, len(names))).cumsum(axis=1)
    return pd.DataFrame(values, columns=names)


def arrows_of(net):
    table = net.edge_table(None).query("direction >= 0.75")
    return set(zip(table["source"], table["target"], strict=True))


def drawn(page):
    """The arrows in the page's table of links."""
    rows = page.locator("#edges tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.children].slice(0, 3).map(cell => cell.textContent))"
    )
    return {(a, b) if symbol == "→" else (b, a) for a, symbol, b in rows if symbol != "—"}


def choose_link(page, *ends):
    rows = page.locator("#edges tbody tr")
    for end in ends:
        rows = rows.filter(has=page.get_by_text(end, exact=True))
    rows.click()


def state(page, tail, head):
    choose_link(page, tail, head)
    forward = page.inner_text("#details h2").startswith(tail)
    page.keyboard.press("ArrowRight" if forward else "ArrowLeft")


def shell_words(command):
    """The words that bash hands to the program, had it been stochbn."""
    if not shutil.which("bash"):
        pytest.skip("bash is not on the PATH")
    script = f"stochbn() {{ printf '%s\\0' \"$@\"; }}\n{command}"
    run = subprocess.run(["bash", "-c", script], capture_output=True, check=True)
    return run.stdout.decode().split("\0")[:-1]


@pytest.fixture(scope="module")
def line():
    return learn(chain(list("abcde")), seed=3)


@given(st.lists(st.booleans(), min_size=10, max_size=10))
def test_what_follows_holds_in_every_equivalent_dag(bits):
    dag = np.zeros((5, 5), bool)
    dag[np.triu_indices(5, 1)] = bits
    orientation = Orientation(
        StochasticBayesianNetwork.from_dags(range(5), [dag])._state.structures
    )
    members = []
    for order in map(np.array, itertools.permutations(range(5))):
        member = (dag | dag.T) & (order[:, None] < order)
        if is_acyclic(member) and (cpdag(member) == cpdag(dag)).all():
            members.append(member)
    for link in orientation.undecided:
        for answer in (link, link[::-1]):
            agreed = np.all([member for member in members if member[answer]], axis=0)
            assert all(agreed[arrow] for arrow in orientation.consequences(answer))


def test_the_summary_names_the_link_that_settles_most():
    rng = np.random.default_rng(0)
    table = chain(list("abc"))
    table["x"] = rng.normal(size=600)
    table["y"] = table["x"] + 0.1 * rng.normal(size=600)
    net = learn(table)
    questions = Orientation(net._state.structures).questions()
    assert [sorted(question[1:]) for question in questions] == [[0, 1], [0, 1], [0, 0]]
    first, second = (net.nodes[node] for node in questions[0].link)
    assert f"Settle {first} -- {second} first. Its direction would settle up to 1" in repr(net)
    assert "Settle" not in repr(learn(table, tiers=[[name] for name in table]))


def test_the_command_of_the_page_gives_its_arrows(browser, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = chain([*NAMES, "unused"])
    table.to_csv("my data.csv", index=False, sep=";")
    words = ["discover", "my data.csv", "--exclude", "unused", "--report", "first.html"]
    assert main([*words, "-o", "first.json"]) == 0
    assert "my data" not in (tmp_path / "first.json").read_text()
    page = browser.new_page(offline=True)
    page.goto((tmp_path / "first.html").as_uri())
    assert not drawn(page)
    state(page, NAMES[1], NAMES[2])
    assert drawn(page) == set(itertools.pairwise(NAMES[1:]))
    command, call = page.text_content("#shell"), page.text_content("#python")
    expected = drawn(page)
    page.close()
    assert main(shell_words(command)) == 0
    settled = StochasticBayesianNetwork.load("settled.json")
    assert settled.nodes == NAMES
    assert arrows_of(settled) == expected
    assert not (tmp_path / "x").exists()
    namespace = {"stochbn": stochbn, "table": table[NAMES]}
    exec(call, namespace)
    assert arrows_of(namespace["net"]) == expected


def test_a_contradiction_is_refused_and_an_answer_can_be_undone(visit, line):
    page = visit(line)
    state(page, "b", "c")
    assert drawn(page) == {("b", "c"), ("c", "d"), ("d", "e")}
    assert page.locator(".stated polygon").count() == 1
    assert page.locator(".follows polygon").count() == 2
    state(page, "c", "b")
    assert "contradicts b → c" in page.inner_text("#outcome-of-answer")
    assert not page.get_by_role("button", name="State it anyway").count()
    state(page, "e", "d")
    assert page.inner_text("#outcome-of-answer").startswith("Refused “e → d”")
    assert drawn(page) == {("b", "c"), ("c", "d"), ("d", "e")}
    assert page.text_content("#shell").count("--forbid") == 1
    page.check("#with-implied")
    assert page.text_content("#shell").count("--forbid") == 3
    page.get_by_role("button", name="State it anyway").click()
    assert {("b", "c"), ("e", "d")} <= drawn(page)
    page.keyboard.press("u")
    assert ("d", "e") in drawn(page)
    page.click("#undo")
    assert not drawn(page)
    assert "forbidden" not in page.text_content("#python")


def test_a_cycle_is_refused(visit):
    a, b, c = np.random.default_rng(0).normal(size=(3, 600))
    page = visit(learn({"a": a, "b": a + b, "c": 3 * a + b + c}))
    state(page, "a", "b")
    state(page, "b", "c")
    assert ("a", "c") in drawn(page)
    state(page, "c", "a")
    assert "c → a contradicts a → b → c" in page.inner_text("#outcome-of-answer")


@pytest.mark.parametrize("function", [discover, learn])
def test_an_exogenous_node_points_outward_and_earlier_knowledge_stays(visit, function):
    table = chain([*"abc", 4])
    table["z"] = np.random.default_rng(1).normal(size=600)
    net = function(table, seed=5, tiers=iter([["z"], iter([4])]), forbidden=[("z", "a")])
    page = visit(net)
    page.get_by_role("button", name="b", exact=True).click()
    page.keyboard.press("x")
    assert drawn(page) == {("b", "a"), ("b", "c"), ("c", "4")}
    call = page.text_content("#python")
    assert all(part in call for part in ("seed=5", "tiers=[['z'], [4]]", "('z', 'a')"))
    namespace = {"stochbn": stochbn, "table": table}
    exec(call, namespace)
    assert arrows_of(namespace["net"]) == {("b", "a"), ("b", "c"), ("c", 4)}


def test_the_page_asks_first_what_the_summary_names(visit, line):
    page = visit(line)
    page.keyboard.press("n")
    ends = sorted(page.inner_text("#details h2").split(" — "))
    assert "Settle {} -- {} first".format(*ends) in repr(line)


def test_a_network_built_by_hand_asks_nothing(visit, garden):
    page = visit(garden)
    assert page.locator("#settling").is_hidden()
    assert page.locator("#ask").is_hidden()


@pytest.mark.parametrize("record", [None, 3, {"function": "exec", "options": {}, "objects": []}])
def test_a_model_without_a_sound_record_of_its_call_says_so(visit, line, record):
    net = line.__copy__()
    net.metadata["call"] = record
    page = visit(net)
    assert page.text_content("#python").startswith("net = stochbn.learn(")
    assert "does not record all its options" in page.inner_text("#call-note")


def test_the_record_of_a_call_is_plain_data():
    learner = stochbn.learners.ChowLiu()
    net = discover(chain(["a", ("t", 1)], 50), learner, exogenous=("t", 1), resamples=np.int64(3))
    record = json.loads(json.dumps(net.metadata["call"]))
    assert record["options"] == {"exogenous": ["t", 1], "resamples": 3}
    assert record["objects"] == ["learner"]


@given(st.lists(st.text(st.characters(exclude_categories=["Cs"], min_codepoint=1)), max_size=8))
def test_any_text_stays_text_in_both_languages(texts):
    texts += ["a\rb'\\", "\x1b[2J", "=ls", "~", "\u202e"]
    words = " ".join(map(shell_word, texts))
    assert stochbn.support.plain_text(words) == words
    assert shell_words(f"stochbn {words}") == texts
    assert eval(python_literal([tuple(texts), {1: None}])) == [tuple(texts), {1: None}]


def test_bars_in_the_nodes_share_the_evidence(visit, clinic):
    page = visit(clinic)
    assert not page.locator(".node-bar").count()
    page.check("#bars")
    page.locator(".node-bar", has_text="yes").click()
    assert page.inner_text("#evidence") == "stay: yes ×"
    card = page.get_by_role("listbox", name="ward", exact=True).locator(".share")
    inside = page.locator(".node[aria-label=ward] .share")
    assert inside.all_text_contents() == card.all_inner_texts()
    boxes = [rect.bounding_box() for rect in page.locator(".node > rect").all()]
    for a, b in itertools.combinations(boxes, 2):
        assert any(
            a[start] + a[size] <= b[start] or b[start] + b[size] <= a[start]
            for start, size in (("x", "width"), ("y", "height"))
        )
    page.uncheck("#bars")
    assert not page.locator(".node-bar").count()
