"""Redraw the images in this folder: `python docs/images/make.py`.

The report's screenshot needs playwright, and Chromium on the path.
"""

import io
import shutil
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright
from sklearn.datasets import load_wine

from algorithms import minimize
from stochbn import StochasticBayesianNetwork, learn, plots
from stochbn.learners import ChowLiu
from stochbn.support import Floats

FOLDER = Path(__file__).parent
NO_BACKGROUND_TRAFFIC = "--disable-background-networking --disable-component-update --disable-sync"


def write(name: str, png: bytes) -> None:
    """Store an image with a palette, at a third of the size."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image = image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)
    image.save(FOLDER / f"{name}.png", optimize=True)


def write_figure(name: str, figure: Figure, dpi: int = 130) -> None:
    """Store a figure."""
    figure.savefig(file := io.BytesIO(), format="png", dpi=dpi)
    write(name, file.getvalue())


def write_screenshot(net: StochasticBayesianNetwork) -> None:
    """Store the report, with one node chosen."""
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        plots.write_report(net, path := Path(folder, "report.html"), title="Wine")
        chromium = shutil.which("chromium")
        browser = playwright.chromium.launch(
            executable_path=chromium, args=NO_BACKGROUND_TRAFFIC.split()
        )
        page = browser.new_page(viewport={"width": 1200, "height": 700}, offline=True)
        page.goto(path.as_uri())
        page.get_by_role("button", name="color_intensity").click()
        write("report", page.screenshot())


def pairs(x: Floats) -> Floats:
    """Five Rosenbrock valleys, each in two variables."""
    return np.sum(100 * (x[:, 5:] - x[:, :5] ** 2) ** 2 + (1 - x[:, :5]) ** 2, axis=1)


def main() -> None:
    """Draw what the manual's page on figures draws."""
    wine = load_wine(as_frame=True).data
    net = learn(wine, transform="rank")
    write_figure("network", plots.plot_network(net).figure.figure, dpi=170)
    write_figure("samples", plots.plot_samples(net, focus="hue").figure.figure)
    tree = ChowLiu().fit(wine).network_
    write_figure("comparison", plots.plot_comparison(net, tree).figure.figure)

    page = Figure((11, 4.8), layout="constrained")
    grid = page.add_gridspec(1, 2)
    left, right = (page.add_subfigure(grid[half]).add_subplot() for half in (0, 1))
    plots.plot_matrix(net, left)
    write_figure("probabilities", plots.plot_strengths(net, right).figure.figure, dpi=100)

    result = minimize(pairs, [(-4, 4)] * 10, method="rsboa", batch=True, target=1e-8, seed=0)
    left, right = Figure((10.5, 3.4), layout="constrained").subplots(
        1, 2, gridspec_kw={"wspace": 0.08}
    )
    plots.plot_convergence(result, left, optimum=0)
    write_figure("run", plots.plot_edge_history(result, right, count=15).figure.figure, dpi=100)
    write_screenshot(net)


if __name__ == "__main__":
    main()
