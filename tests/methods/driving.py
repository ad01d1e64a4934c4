"""Driving one model directly, on one series."""

import numpy as np

from kaf_cli.models.bounds import Bounds, Limits
from kaf_cli.series.panel import Panel


def panel_of(values, *known, clock=None):
    return Panel.of([np.column_stack([*known, values]).astype(float)], [clock])


def part(panel, start=None, stop=None):
    start, stop, _ = slice(start, stop).indices(panel.rows)
    return panel.window(np.array([start]), np.array([stop]))[0]


def batch_of(panel):
    return Bounds([True] * panel.count).observe(panel, Limits())


def after(panel, horizon):
    """The empty rows that follow a series without other columns."""
    blank = panel_of(np.full(horizon, np.nan))
    return batch_of(blank.with_table(blank.table, panel.starts + panel.rows))
