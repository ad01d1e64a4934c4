"""The `kaf` command."""

import os
import sys

from kaf_cli.cli import signals
from kaf_cli.cli.version import version_line


def main() -> None:
    if sys.argv[1:] == ["--version"]:  # answered before the slow imports
        print(version_line())
        return
    # The matrices are small, and work is shared out between processes.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    try:
        signals.install()
        from kaf_cli.cli.app import run

        code = run(sys.argv[1:])
    except signals.Stopped as stop:
        code = stop.code
    signals.ignore()
    try:
        sys.stdout.flush()
    except OSError:  # or Python would complain of it as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    sys.exit(code)


if __name__ == "__main__":
    main()
