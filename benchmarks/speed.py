"""Measure kaf beside its peers on one core, and say which speed targets hold."""

import argparse
import os
from pathlib import Path
from tempfile import TemporaryDirectory

PARTS = ("filters", "commands", "pipes")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS)
    parts = [only] if (only := parser.parse_args().only) else PARTS

    # Before NumPy is imported, so that its BLAS starts one thread. Child processes inherit the core.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    import speed_commands
    import speed_filters
    from comparison import HEADER
    from harness import print_machine, print_table

    print_machine()
    with TemporaryDirectory() as name:
        folder = Path(name)
        if "filters" in parts:
            print_table(HEADER, (each.cells() for each in speed_filters.comparisons(folder)))
        if "commands" in parts:
            print_table(HEADER, (each.cells() for each in speed_commands.comparisons(folder)))
        if "pipes" in parts:
            print_table(speed_commands.PIPE_HEADER, speed_commands.pipes(folder))


if __name__ == "__main__":
    main()
