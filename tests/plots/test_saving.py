"""Files, names as text, and leaving matplotlib as it was found."""

import os
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import pytest
from matplotlib import pyplot

from stochbn import InputError, StochasticBayesianNetwork, plots
from stochbn.plots import save_figure

NAMED_FIGURES = {
    "network": plots.plot_network,
    "matrix": plots.plot_matrix,
    "samples": lambda net, ax=None: plots.plot_samples(net, ax, count=2),
    "comparison": lambda net, ax=None: plots.plot_comparison(net, net, ax),
}


@pytest.mark.parametrize("kind", NAMED_FIGURES)
def test_names_stay_text(awkward, awkward_texts, kind, tmp_path):
    save_figure(NAMED_FIGURES[kind](awkward), tmp_path / "figure.svg")
    tree = ElementTree.parse(tmp_path / "figure.svg")
    written = "".join(text.text for text in tree.iterfind(".//{*}text")).replace(" ", "")
    for name in awkward_texts:
        assert name.replace(" ", "") in written
    assert not tree.findall(".//{*}script")


@pytest.mark.parametrize(
    ("suffix", "start"), [("PNG", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_the_same_network_gives_the_same_file(garden, tmp_path, suffix, start):
    first, second = tmp_path / f"first.{suffix}", tmp_path / f"second.{suffix}"
    for path in first, second:
        save_figure(garden.plot(), path)
    assert first.read_bytes().startswith(start)
    assert first.read_bytes() == second.read_bytes()


def test_a_failure_leaves_the_old_file(garden, tmp_path):
    path, ax = tmp_path / "figure.png", garden.plot()
    path.write_bytes(b"old")
    ax.set_title(r"$\nosuchcommand$")
    with pytest.raises(ValueError, match="nosuchcommand"):
        save_figure(ax, path)
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf"):
        save_figure(ax, tmp_path / "figure.docx")
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"old"


def test_saving_closes_our_figures_but_not_the_users(garden, tmp_path):
    figure, theirs = pyplot.subplots()
    ours = garden.plot()
    for ax in garden.plot(theirs), ours, ours:
        save_figure(ax, tmp_path / "figure.svg")
    assert pyplot.get_fignums() == [figure.number]


def test_each_figure_uses_the_given_axes_and_changes_no_setting(garden, run, tmp_path):
    before = matplotlib.rcParams.copy()
    calls = [(plot, garden) for plot in (*NAMED_FIGURES.values(), plots.plot_strengths)]
    calls += [(plots.plot_convergence, run), (plots.plot_edge_history, run)]
    figure = pyplot.figure(figsize=(12, 8))
    axes = figure.subfigures(1, 2)[0].subplots(4, 2).ravel()
    for (plot, subject), ax in zip(calls, axes, strict=False):
        assert plot(subject, ax) is ax
    save_figure(axes[0], tmp_path / "all.svg")
    plots.write_report(run, tmp_path / "run.html")
    assert pyplot.get_fignums() == [figure.number]
    assert matplotlib.rcParams == before


def test_letters_come_from_another_font_if_need_be():
    with matplotlib.rc_context({"font.family": ["cmss10"]}):
        ax = StochasticBayesianNetwork(["Жук", "b"]).plot()
        ax.figure.canvas.draw()  # a missing letter would warn, and so fail
    assert len(ax.texts[0].get_fontfamily()) == 2


def test_letters_that_no_font_has_give_one_warning(tmp_path):
    name = "\U000f1234\U000f1235"  # for private use
    with pytest.warns(UserWarning, match="install a font") as caught:
        save_figure(StochasticBayesianNetwork([name, "b"]).plot(), tmp_path / "figure.png")
    assert len(caught) == 1


def test_matplotlib_is_imported_late_and_needs_no_display_or_backend(tmp_path):
    script = (
        "import sys, stochbn, stochbn.plots, stochbn.io.exports\n"
        "assert 'matplotlib' not in sys.modules and 'numba' not in sys.modules\n"
        "net = stochbn.StochasticBayesianNetwork(['a', 'b'], 0)\n"
        "stochbn.plots.save_figure(stochbn.plots.plot_strengths(net), sys.argv[1])\n"
        "assert sys.modules['matplotlib'].rcParams['backend'] == 'module://absent'\n"
    )
    environment = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    command = [sys.executable, "-c", script, tmp_path / "figure.png"]
    subprocess.run(command, env=environment | {"MPLBACKEND": "module://absent"}, check=True)
    assert (tmp_path / "figure.png").stat().st_size > 1000
