"""The `kaf` command."""

import gc
import io
import os
import sys

from kaf_cli.cli.version import version_line
from kaf_cli.workflows import signals


def main() -> None:
    _steady_the_streams()
    try:
        signals.install()
        code = _run(sys.argv[1:])
    except signals.Stopped as stop:
        code = stop.code
    signals.ignore()
    for descriptor, stream in ((1, sys.stdout), (2, sys.stderr)):
        try:
            if stream:
                stream.flush()
        except OSError as error:
            if descriptor == 1:
                code = code or (141 if isinstance(error, BrokenPipeError) else 1)
            os.dup2(
                os.open(os.devnull, os.O_WRONLY), descriptor
            )  # or Python would try again, and exit with 120
    sys.exit(code)


def _run(arguments: list[str]) -> int:
    if arguments == ["--version"]:  # answered before the slow imports
        print(version_line())
        return 0
    # As `threads.py` does for the Python interface, but before BLAS starts any.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    gc.set_threshold(500_000)  # arrays are freed as they are dropped; only the rare cycle needs a search
    from kaf_cli.cli.app import run

    code = run(arguments)
    gc.freeze()  # or Python would search everything once more on its way out
    return code


def _steady_the_streams() -> None:
    # If a standard descriptor were left closed, a model could be opened on it and get a report written in.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # the help has Greek letters


if __name__ == "__main__":
    main()
