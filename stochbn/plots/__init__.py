"""Figures and the HTML report. matplotlib is imported when the first figure is drawn."""

from stochbn.plots.canvas import figure_format, save_figure
from stochbn.plots.comparison import plot_comparison
from stochbn.plots.matrix import plot_matrix
from stochbn.plots.network import plot_network
from stochbn.plots.reporting import write_report
from stochbn.plots.runs import plot_convergence, plot_edge_history
from stochbn.plots.samples import plot_samples
from stochbn.plots.strengths import plot_strengths

__all__ = [
    "figure_format",
    "plot_comparison",
    "plot_convergence",
    "plot_edge_history",
    "plot_matrix",
    "plot_network",
    "plot_samples",
    "plot_strengths",
    "save_figure",
    "write_report",
]
