"""How memory and time grow with the rows, the series and the jobs."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from generated import write_interleaved, write_many_series, write_series
from harness import (
    KAF,
    Command,
    Usage,
    add_part_options,
    duration,
    execute,
    execute_piped,
    print_machine,
    print_table,
)

MILLION = 1_000_000
SHORT, LONG = 50, 5000  # values in each of many series


def training(file: Path, algo: str, *options: str) -> Command:
    model = file.with_suffix(".kaf")
    return [KAF, "train", file, "--algo", algo, "--output", model, "--json", "--quiet", *options]


def train_each(file: Path, algo: str, jobs: int) -> Usage:
    return execute(training(file, algo, "--id", "id", "--jobs", str(jobs)), with_workers=True)


def trained(folder: Path, algo: str) -> Path:
    execute(training(history := write_series(folder / "history.csv", 10_000), algo))
    return history.with_suffix(".kaf")


def row(work: str, rows: int, usage: Usage) -> list[str]:
    rate = float(f"{rows / usage.seconds:.3g}")
    return [
        work,
        duration(usage.seconds),
        duration(usage.cpu_seconds),
        f"{rate:,.0f}",
        f"{usage.megabytes:,.0f} MB",
    ]


def long(folder: Path, algo: str, shrink: int) -> Iterator[list[str]]:
    predict: Command = [KAF, "predict", trained(folder, algo), "-", "--learn", "--quiet"]
    for rows in (MILLION // shrink, 10 * MILLION // shrink):
        file = write_series(folder / "long.csv", rows)
        yield row(f"Streaming {rows:,} rows", rows, execute_piped(file, predict))
    yield row(f"Training on {rows:,} rows", rows, execute(training(file, algo)))


def horizon(folder: Path, algo: str, shrink: int) -> Iterator[list[str]]:
    steps = MILLION // shrink
    usage = execute([KAF, "predict", trained(folder, algo), "--horizon", str(steps), "--quiet"])
    yield row(f"Forecasting {steps:,} steps", steps, usage)


def many(folder: Path, algo: str, shrink: int) -> Iterator[list[str]]:
    for count in (10_000 // shrink, 100_000 // shrink):
        file = write_many_series(folder / "many.csv", count, SHORT)
        work = f"Training {count:,} series of {SHORT} values, `--jobs 2`"
        yield row(work, count * SHORT, train_each(file, algo, jobs=2))
    predict: Command = [KAF, "predict", file.with_suffix(".kaf"), "--horizon", "12", "--jobs", "2", "--quiet"]
    yield row("Forecasting 12 steps of each, `--jobs 2`", count * 12, execute(predict, with_workers=True))


def dask(folder: Path, algo: str, shrink: int) -> Iterator[list[str]]:
    """The CPU time and the memory are the command's alone, since the workers are not its children."""
    from distributed import LocalCluster

    count = 100_000 // shrink
    file = write_many_series(folder / "many.csv", count, SHORT)
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        usage = execute(training(file, algo, "--id", "id", "--scheduler", cluster.scheduler_address))
    yield row(f"Training {count:,} series of {SHORT} values, on two Dask workers", count * SHORT, usage)


def ids(folder: Path, algo: str, shrink: int) -> Iterator[list[str]]:
    """A short stream pays for opening each id's model, and a long one for choosing its members again."""
    rows = MILLION // shrink
    alone: Command = [KAF, "predict", trained(folder, algo), "-", "--learn", "--quiet"]
    yield row(
        f"Streaming {rows:,} rows of one id",
        rows,
        execute_piped(write_series(folder / "long.csv", rows), alone),
    )
    for count in (1000 // shrink, 10_000 // shrink):
        train_each(past := write_interleaved(folder / "past.csv", count, range(SHORT)), algo, jobs=2)
        predict: Command = [KAF, "predict", past.with_suffix(".kaf"), "-", "--learn", "--quiet"]
        for each in (20, 100):
            stream = write_interleaved(folder / "stream.csv", count, range(SHORT, SHORT + each))
            work = f"Streaming {each} rows each of {count:,} interleaved ids"
            yield row(work, count * each, execute_piped(stream, predict))


def jobs(folder: Path, algo: str, shrink: int) -> Iterator[list[str]]:
    count = max(2, 100 // shrink)
    file = write_many_series(folder / "jobs.csv", count, LONG)
    for number in (1, 2):
        work = f"Training {count} series of {LONG:,} values, `--jobs {number}`"
        yield row(work, count * LONG, train_each(file, algo, number))


def main() -> None:
    parts = {part.__name__: part for part in (long, horizon, many, dask, ids, jobs)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algo", default="auto", help="the filter (default: %(default)s)")
    add_part_options(parser, list(parts))
    options = parser.parse_args()
    print_machine()
    with TemporaryDirectory() as folder:
        rows = (
            row for name in options.only for row in parts[name](Path(folder), options.algo, options.shrink)
        )
        print_table(
            [
                f"Work, with {options.algo}",
                "Time",
                "CPU time",
                "Rows a second",
                "Peak memory, workers included",
            ],
            rows,
        )


if __name__ == "__main__":
    main()
