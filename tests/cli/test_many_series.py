import os
import signal
import subprocess
from pathlib import Path
from subprocess import PIPE

import numpy as np
import pytest
from commands import ENVIRONMENT, KAF, PATIENCE
from examples import IDS, dated, interleaved, wave, write

from kaf_cli import Forecaster

SERIES = {name: wave(130, seed) * (seed + 1) for seed, name in enumerate(["007", "7", "=A1", "[red]x"])}
LINES = interleaved(SERIES)
PAST, REST = LINES[:400], LINES[400:]


@pytest.fixture
def model(kaf):
    kaf("train", write("past.csv", PAST, IDS), "--algo", "sm-kap")
    return "past.kaf"


def test_each_series_gets_the_model_that_it_would_alone(kaf, model):
    rows = kaf("predict", model, "--no-escape").rows
    alone = {
        name: Forecaster.fit(values[:100], algo="sm-kap").forecast().prediction[0]
        for name, values in SERIES.items()
    }
    assert {row["unique_id"]: float(row["prediction"]) for row in rows} == alone
    assert [row["unique_id"] for row in kaf("predict", model).rows] == ["007", "7", "'=A1", "[red]x"]
    assert "[red]x" in kaf("inspect", model).stdout


def test_processes_give_the_results_of_one(kaf):
    past, rest, outputs = write("past.csv", PAST, IDS), write("rest.csv", REST, IDS), []
    for jobs in (1, 2):
        reports = kaf("train", past, "--jobs", jobs, "--json").json
        rows = kaf("predict", "past.kaf", rest, "--learn", "--save", "past.kaf", "--jobs", jobs).stdout
        outputs.append(([report | {"seconds": 0} for report in reports], rows, Path("past.kaf").read_bytes()))
    assert outputs[0] == outputs[1]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP])
def test_a_signal_to_the_whole_group_ends_workers_quietly(kaf, model, number):
    command = [*KAF, "predict", model, "-", "--jobs", "2"]
    with subprocess.Popen(
        command, stdin=PIPE, stdout=PIPE, stderr=PIPE, env=ENVIRONMENT, start_new_session=True
    ) as process:
        os.write(process.stdin.fileno(), "".join(REST[:4]).encode())
        process.stdout.readline()
        os.killpg(process.pid, number)
        assert (process.stderr.read(), process.wait(PATIENCE)) == (b"", 128 + number)


def test_interleaved_rows_come_out_in_their_order_from_a_stream_or_a_file(kaf, model, live):
    from_file = kaf("predict", model, write("rest.csv", REST, IDS), "--learn", "--no-escape")
    assert [f"{row['unique_id']},{row['time']},{row['actual']}\n" for row in from_file.rows] == REST
    assert (
        kaf("predict", model, "-", "--learn", "--no-escape", stdin="".join(REST)).stdout == from_file.stdout
    )
    process = live("predict", model, "-", "--learn", "--no-escape")
    process.send(REST[0])
    assert process.line() + process.line() == "".join(from_file.stdout.splitlines(keepends=True)[:2])


def test_bad_series_fail_alone(kaf):
    bad = [
        *(f"huge,{line}" for line in dated(wave(20) * 1e200)),
        *(f"text,{line}" for line in dated(wave(20))),
    ]
    data = write("mixed.csv", [*PAST, *bad[:-5], "text,2024-02-01T00:00:00,oops\n", *bad[-5:]], IDS)
    done = kaf("train", data, "--algo", "rls", "--json", "--jobs", 2, code=1)
    assert [report["id"] for report in done.json] == list(SERIES)
    assert "2 failed: 'text', 'huge'" in done.stderr
    assert len(kaf("predict", "mixed.kaf").rows) == 4


@pytest.mark.parametrize("path", ["-", "new.csv"])
def test_an_unknown_id_is_told_once_and_the_rest_go_on(kaf, model, path):
    write("new.csv", [*(f"new,{line}" for line in dated(np.ones(3), 100)), *REST[:4]], IDS)
    done = kaf("predict", model, path, "--save", model, stdin=Path("new.csv").read_text(), code=1)
    assert done.stderr.count("has not seen this id") == 1
    assert len(done.rows) == 4
    assert Forecaster.load(model, "7").timeline.rows_seen == 101


def test_resuming_some_series_keeps_the_others(kaf, model):
    kaf("train", write("one.csv", [line for line in REST if line.startswith("7,")], IDS), "--resume", model)
    assert [facts["rows"] for facts in kaf("inspect", model, "--json").json] == [100, 130, 100, 100]


def test_a_key_of_numbers_and_words_is_among_those_suggested(kaf):
    keys = [("101", "tea"), ("101", "jam"), ("102", "jam"), ("web", "jam")]
    lines = [f"2024-01-{day:02},{shop},{item},{day}.5\n" for day in range(1, 29) for shop, item in keys]
    path = write("shops.csv", lines, "day,shop,item,sold\n")
    assert "--id shop,item " in kaf("train", path, "--column", "sold", code=1).stderr
