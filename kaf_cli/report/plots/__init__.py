"""Pictures of predictions and errors. They need no display, and read as well without colour."""

from kaf_cli.report.plots.canvas import prepare, save
from kaf_cli.report.plots.curves import study_figure
from kaf_cli.report.plots.errors import ranking_figure, runs_figure, standings_figure
from kaf_cli.report.plots.traces import Trace, traces_figure

__all__ = [
    "Trace",
    "prepare",
    "ranking_figure",
    "runs_figure",
    "save",
    "standings_figure",
    "study_figure",
    "traces_figure",
]
