"""Measure kaf beside its peers on one core."""

import argparse
import os
from pathlib import Path
from tempfile import TemporaryDirectory

from comparison import HEADER
from harness import add_part_options, print_machine, print_table

COMMANDS = ("train", "auto", "monthly", "interface", "intervals", "formats", "start")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_part_options(parser, ("filters", *COMMANDS, "pipes"))
    parser.add_argument("--beside", type=Path, metavar="KAF", help="another release's command, for the pipes")
    options = parser.parse_args()

    # Before NumPy is imported, so that its BLAS starts one thread. Child processes inherit the core.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    import speed_commands

    print_machine()
    with TemporaryDirectory() as name:
        folder = Path(name)
        if "filters" in options.only:
            import speed_filters

            print_table(HEADER, (each.cells() for each in speed_filters.comparisons(folder)))
        if parts := [getattr(speed_commands, part) for part in COMMANDS if part in options.only]:
            print_table(HEADER, (each.cells() for part in parts for each in part(folder, options.shrink)))
        if "pipes" in options.only:
            print_table(
                speed_commands.PIPE_HEADER, speed_commands.pipes(folder, options.shrink, options.beside)
            )


if __name__ == "__main__":
    main()
