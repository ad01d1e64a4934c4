"""Remake the figures in the docs, or those named: python docs/figures/make.py [forecast ...]

It needs the extra `plot`. Each study also prints its table.
"""

import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

HERE = Path(__file__).resolve().parent
SAMPLES = HERE.parent.parent / "sample_data"

# Each figure's commands, of which the last one draws. They run in a copy of the samples.
FIGURES = {
    "forecast": ["train co2.csv --horizon 104", "predict co2.kaf --level 90 -o forecast.csv"],
    "tutorial": [
        "train sales.csv --id item --known promo --horizon 28",
        "predict sales.kaf --future plan.csv --level 80 -o forecast.csv",
    ],
    "mackey_glass": ["compare mackey_glass.csv --config paper_mackey_glass.yaml"],
    "laser": ["compare laser.csv --config paper_laser.yaml"],
    "dictionary": [
        "compare long.csv --config paper_mackey_glass.yaml --algos sm-nklms,sm-kap --train 50000 --runs 4"
    ],
    "robustness": ["compare mackey_glass.csv --config paper_robustness.yaml"],
}


def kaf(folder: str, *arguments: str) -> None:
    print("$ kaf", *arguments, flush=True)
    subprocess.run([sys.executable, "-m", "kaf_cli", *arguments], cwd=folder, check=True)


def shrink(drawn: Path, kept: Path) -> None:
    """A palette takes a third of the space."""
    with Image.open(drawn) as image:
        image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(kept, optimize=True)


def main(names: list[str]) -> None:
    if unknown := set(names) - FIGURES.keys():
        sys.exit(f"There is no figure {unknown.pop()}. They are {', '.join(FIGURES)}.")
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(SAMPLES, folder, dirs_exist_ok=True)
        if "dictionary" in names:
            mackey_glass = runpy.run_path(str(SAMPLES / "make.py"))["mackey_glass"]
            Path(folder, "long.csv").write_text("\n".join(map(str, mackey_glass(50_200))))
        for name in names:
            *preparing, drawing = (command.split() for command in FIGURES[name])
            for command in preparing:
                kaf(folder, *command)
            kaf(folder, *drawing, "--plot", f"{name}.png")
            shrink(Path(folder, f"{name}.png"), HERE / f"{name}.png")


if __name__ == "__main__":
    main(sys.argv[1:] or list(FIGURES))
