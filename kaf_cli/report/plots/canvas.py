"""The look that all pictures share, and saving one."""

import atexit
import os
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.errors import UsageError
from kaf_cli.extras import require
from kaf_cli.files import USUAL_WAIT, replacing

FORMATS = (".png", ".svg", ".pdf")
FEW = 12  # so many points get a dot each

# These colours differ in lightness too, and suit colour-blind readers.
INK, BLUE, ORANGE, GREY, PALE = "#222222", "#0072b2", "#d55e00", "#8a8a8a", "#b0b0b0"

_STYLE = {
    "text.parse_math": False,  # a column called $x$ is a name
    "svg.fonttype": "none",
    "svg.hashsalt": "kaf",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "date.converter": "concise",
}


def prepare(path: str) -> None:
    """Check the format and load Matplotlib, before the long work."""
    if Path(path).suffix.lower() not in FORMATS:
        raise UsageError(f"--plot must end in {', '.join(FORMATS)}; {path} does not.")
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "matplotlib")
    if "MPLCONFIGDIR" not in os.environ and not os.access(cache, os.W_OK):
        # Or it would leave its font list in the user's home.
        os.environ["MPLCONFIGDIR"] = folder = tempfile.mkdtemp()
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    require("matplotlib", "plot").rcParams.update(_STYLE)


def new_figure(height: float, width: float = 10) -> Any:
    return require("matplotlib.figure", "plot").Figure(figsize=(width, height), layout="constrained")


def save(path: str, figure: Any, wait: float = USUAL_WAIT) -> None:
    kind = Path(path).suffix.lower()[1:]
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with replacing(path, wait) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(file, format=kind, dpi=120, metadata=undated)


def short(text: str) -> str:
    """A name that fits in a title, without the control characters that SVG forbids."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= 32 else text[:29] + "..."


def series_name(series: str | None, column: str) -> str:
    """A column without a header is known by its position."""
    return short(series or (f"column {column}" if column.isdecimal() else column))


def dots(values: Floats) -> dict[str, Any]:
    """Dots on a few points, or else on those between two gaps, which a line would not show."""
    known = ~np.isnan(values)
    beside = np.pad(known, 1)
    dotted = known if known.sum() <= FEW else known & ~beside[:-2] & ~beside[2:]
    return {"marker": ".", "markevery": dotted.tolist()} if dotted.any() else {}


def legend_beside(axes: Any, *lines_and_labels: Any, **style: Any) -> None:
    axes.legend(*lines_and_labels, loc="upper left", bbox_to_anchor=(1, 1), **style)
