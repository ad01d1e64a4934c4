"""How memory and time grow with the rows, the series and the jobs."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from generated import write_many_series, write_series
from harness import KAF, Command, duration, execute, execute_piped, print_machine, print_table, verdict

MILLION = 1_000_000
SHORT, LONG = 50, 5000  # values in each of many series


def train(file: Path, algo: str, *options: str) -> Command:
    model = file.with_suffix(".kaf")
    return [KAF, "train", file, "--algo", algo, "--output", model, "--json", "--quiet", *options]


def train_each(file: Path, algo: str, jobs: int) -> float:
    return execute(train(file, algo, "--id", "id", "--jobs", str(jobs))).seconds


def long_series(folder: Path, algo: str) -> Iterator[list[str]]:
    history = write_series(folder / "history.csv", 10_000)
    one, ten = (write_series(folder / f"{count}.csv", count * MILLION) for count in (1, 10))
    execute(train(history, algo))
    predict: Command = [KAF, "predict", history.with_suffix(".kaf"), "-", "--learn", "--quiet"]
    less, more = (execute_piped(file, predict).megabytes for file in (one, ten))
    measured = f"{less:.0f} MB and {more:.0f} MB"
    yield [
        "Peak memory, streaming 1 and 10 million rows",
        measured,
        "within 5%",
        verdict(more <= 1.05 * less),
    ]

    seconds, megabytes = execute(train(ten, algo))
    measured = f"{megabytes:.0f} MB, in {duration(seconds)}"
    yield ["Peak memory, training on 10 million rows", measured, "at most 1 GB", verdict(megabytes <= 1000)]


def many_series(folder: Path, algo: str) -> Iterator[list[str]]:
    files = (write_many_series(folder / "many.csv", count, SHORT) for count in (1000, 10_000))
    less, more = (train_each(file, algo, jobs=2) for file in files)
    work = f"Training 1,000 and 10,000 series of {SHORT} values, `--jobs 2`"
    measured = f"{duration(less)} and {duration(more)}: {more / less:.1f}×"
    yield [work, measured, "at most 11×", verdict(more <= 11 * less)]


def two_jobs(folder: Path, algo: str) -> Iterator[list[str]]:
    file = write_many_series(folder / "jobs.csv", 100, LONG)
    one, two = (train_each(file, algo, jobs) for jobs in (1, 2))
    work = f"Training 100 series of {LONG:,} values, `--jobs` 1 and 2"
    measured = f"{duration(one)} and {duration(two)}: {one / two:.2f}× faster"
    yield [work, measured, "at least 1.7×", verdict(one >= 1.7 * two)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algo", default="sm-kap", help="the filter (default: %(default)s)")
    algo = parser.parse_args().algo
    print_machine()
    with TemporaryDirectory() as folder:
        rows = (row for part in (long_series, many_series, two_jobs) for row in part(Path(folder), algo))
        print_table([f"Work, with {algo}", "Measured", "Target", "Met"], rows)


if __name__ == "__main__":
    main()
