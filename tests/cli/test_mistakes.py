"""Each common mistake gets its exit code, and a line that says what to do."""

import os
from pathlib import Path

import pytest
from examples import dated, wave, write

from kaf_cli import Forecaster
from kaf_cli.cli.app import run


@pytest.fixture(autouse=True)
def files(kaf):
    write("data.csv", dated(wave(60)))
    write("short.csv", dated(wave(5)))
    write("text.csv", [*dated(wave(30)), "2024-02-01T00:00:00,oops\n", *dated(wave(30), 900)])
    Forecaster.fit(wave(60), algo="sm-kap").save("m.kaf")
    Path("cut.kaf").write_bytes(Path("m.kaf").read_bytes()[:500])
    Path("typo.yaml").write_text("bandwith: 2\n")
    Path("broken.yaml").write_text("algo: [\n")
    os.symlink("data.csv", "link.csv")


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("train absent.csv", 1, "absent.csv: can't be read"),
        (
            "train short.csv --algo klms --raw",
            1,
            "short.csv: The series is too short: 8 values are needed to train on, and 5",
        ),
        ("train text.csv", 1, "text.csv, line 32"),
        ("train data.csv --column price", 1, "'value'"),
        ("train absent.csv --algo smkap", 2, "Did you mean sm-kap?"),
        ("train absent.csv --algo lms --bandwidth 1", 2, "lms has no --bandwidth. It takes --step-size."),
        ("train absent.csv --raw", 2, "--algo sm-kap"),
        ("train absent.csv --window 0", 2, "--window must be a whole number, at least 1"),
        ("train absent.csv --window 1000000000", 2, "at most 2,000"),
        ("train absent.csv --algo sm-kap --bound nan", 2, "--bound must be a number"),
        ("train absent.csv --algo sm-kap --bound 1 --noise-std 1", 2, "not both"),
        ("train absent.csv --min 2 --max 1", 2, "--min 2 is above --max 1"),
        ("train absent.csv --windw 3", 2, "--window"),
        ("train data.csv --config typo.yaml", 2, "no option bandwith. Did you mean bandwidth?"),
        ("train data.csv --config broken.yaml", 2, "broken.yaml, line 2"),
        ("train data.csv -o data.csv", 2, "would write over the data file"),
        ("train data.csv --predictions link.csv", 2, "would write over the data file"),
        ("train data.csv -o same --predictions same", 2, "both go to same"),
        ("train data.csv --predictions - --json", 2, "can't share standard output"),
        ("train absent.csv -o nowhere/m.kaf", 1, "nowhere/m.kaf: can't be written"),
        ("train absent.csv -o .", 1, "it is a folder"),
        ("train absent.csv --plot picture.gif", 2, ".png"),
        ("train data.csv --resume m.kaf --algo rls", 2, "--algo can't be changed"),
        ("train data.csv --resume m.kaf --bandwidth 123", 2, "--bandwidth can't be changed"),
        ("evaluate m.kaf", 1, "m.kaf: this is a model"),
        ("predict", 2, "MODEL"),
        ("predict data.csv", 1, "data.csv: not a kaf model"),
        ("predict cut.kaf", 1, "cut.kaf: the model is damaged"),
        ("inspect cut.kaf", 1, "cut.kaf: the model is damaged"),
        ("predict m.kaf --learn", 2, "--learn needs a data FILE"),
        ("predict m.kaf -o m.kaf", 2, "would write over the model"),
        ("predict m.kaf data.csv --save data.csv", 2, "would write over the data file"),
        ("predict m.kaf --json -o out.parquet", 2, "names a Parquet file, but --json writes JSON"),
        ("evaluate data.csv -o out.parquet", 2, "only predictions can be written as Parquet"),
        ("predict m.kaf --horizon 2 --until 2025", 2, "--horizon or --until, not both"),
        ("predict m.kaf --quantiles 10,90", 2, "--quantiles must be"),
        ("predict m.kaf --timezone Europe/Paris", 2, "not trained with this --timezone"),
        ("predict m.kaf data.csv --rewind", 2, "--rewind needs --learn"),
        ("train data.csv --retune", 2, "--retune needs --resume"),
        ("predict m.kaf --level 100", 2, "--level must be"),
        ("predict m.kaf --level 0.9", 2, "--level must be"),
        ("predict m.kaf --horizon 999999999999", 2, "at most 1,000,000"),
        ("predict m.kaf short.csv --restart --horizon 2", 1, "needs the last 7 rows"),
        ("evaluate data.csv --test 150%", 2, "--test must be a share"),
        ("evaluate data.csv --test 55 --algo klms --raw", 1, "--test holds back the other 55 rows"),
        ("evaluate data.csv --test 99", 1, "the series has 60"),
        ("evaluate data.csv --horizon 30", 1, "18 rows of the test part"),
        ("compare data.csv --algos lms,rls --bandwidth 1", 2, "None of these filters has --bandwidth"),
        ("forecast m.kaf", 2, "kaf --help"),
    ],
)
def test_a_mistake_is_explained_and_changes_no_file(capfd, line, code, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert run(line.split()) == code
    printed = capfd.readouterr()
    assert printed.out == ""
    assert printed.err.splitlines()[-1].startswith("kaf: error: ")
    assert message in printed.err.splitlines()[-1]
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_no_arguments_show_the_help(kaf):
    assert "Usage" in kaf(code=2).stdout
    assert "--horizon" in kaf("predict", "-h").stdout
