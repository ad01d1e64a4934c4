"""The workflows as a library, without a command around them."""

import os
import threading
from contextlib import closing

import numpy as np
import pytest
from commands import PATIENCE
from examples import IDS, dated, interleaved, wave, write

from kaf_cli.api.frames import Gathered
from kaf_cli.files import WriteError
from kaf_cli.forecast.predictions import Wanted
from kaf_cli.forecast.request import Request
from kaf_cli.store.collection import Collection
from kaf_cli.workflows import driver, scoring, sinks, update
from kaf_cli.workflows.checkpoint import Checkpoint
from kaf_cli.workflows.continuation import Continuation
from kaf_cli.workflows.job import Job, Listener
from kaf_cli.workflows.predict import predict
from kaf_cli.workflows.scoring import Scoring
from kaf_cli.workflows.source import Source
from kaf_cli.workflows.train import train

LINES = dated(wave(100))
LEARN = Continuation(learn=True)


@pytest.fixture
def collection(kaf):
    kaf("train", write("past.csv", LINES[:50]), "--algo", "rls", "-o", "m.kaf")
    return Collection.load("m.kaf")


class Failing(Gathered):
    """It takes two batches."""

    def __init__(self, error):
        super().__init__()
        self.error = error

    def write(self, answers):
        if len(self.batches) == 2:
            raise self.error
        super().write(answers)


@pytest.mark.parametrize(("error", "rows"), [(BrokenPipeError, 70), (WriteError, 50)])
def test_a_model_is_saved_no_further_than_its_answers(collection, monkeypatch, error, rows):
    monkeypatch.setattr(update, "ROWS_AT_ONCE", 10)
    with closing(Checkpoint("new.kaf")) as checkpoint, pytest.raises(error):
        checkpoint.save(collection)
        predict(
            collection,
            Source(write("all.csv", LINES)),
            LEARN,
            Wanted(),
            Job("all.csv"),
            Failing(error),
            checkpoint,
        )
    assert Collection.load("new.kaf").timeline(None).rows_seen == rows


def test_many_series_in_a_stream_are_saved_at_the_rows_that_were_answered(kaf, monkeypatch):
    lines = interleaved({"a": np.ones(30), "b": np.ones(30)})
    kaf("train", write("past.csv", lines[:40], IDS), "--algo", "naive")
    write("rest.csv", lines[40:], "")
    monkeypatch.setattr("kaf_cli.io.sources.source.CHUNK_BYTES", 2 * len(lines[0]))
    monkeypatch.setattr(Source, "is_stream", True)
    with closing(Checkpoint("new.kaf")) as checkpoint, pytest.raises(BrokenPipeError):
        sink = Failing(BrokenPipeError)
        predict(
            Collection.load("past.kaf"),
            Source("rest.csv"),
            LEARN,
            Wanted(),
            Job("rest.csv"),
            sink,
            checkpoint,
        )
    assert [Collection.load("new.kaf").timeline(name).rows_seen for name in "ab"] == [22, 22]


def test_how_series_are_shared_out_among_blocks_changes_no_result(kaf, monkeypatch):
    every = {name: wave(70, seed) * (seed + 1) for seed, name in enumerate("abcdefg")}
    past, rest = (
        write(f"{cut.start}.csv", interleaved(every)[cut], IDS) for cut in (slice(280), slice(280, None))
    )

    def results():
        kaf("train", past, "-o", "m.kaf")
        made = kaf("predict", "m.kaf", rest, "--learn", "--save", "m.kaf", "--level", 80).stdout
        return made, kaf("predict", "m.kaf", "--horizon", 5, "--level", 80).stdout

    together = results()
    monkeypatch.setattr("kaf_cli.store.partition.MOST_SERIES", 3)
    assert results() == together
    assert Collection.load("m.kaf").block_of("g") == 2


def test_one_series_failure_leaves_its_neighbours_as_they_would_be_alone(kaf):
    def trained(code, **more):
        lines = interleaved({"a": wave(300) / 20, **more, "z": wave(300, 1) / 20})
        errors = kaf("train", write("d.csv", lines, IDS), "--algo", "lms", "--raw", code=code).stderr
        return kaf("predict", "d.kaf", "--horizon", 3, "--level", 80).stdout, errors

    (expected, _), (found, errors) = trained(0), trained(1, huge=wave(300) * 1e3, empty=np.full(300, np.nan))
    assert found == expected
    assert "'huge': d.csv: lms diverged" in errors and "'empty'" in errors


def test_a_quiet_stream_that_is_behind_its_model_says_so_while_it_runs(collection, monkeypatch):
    monkeypatch.setattr(driver, "QUIET", 0.01)
    reader, writer = os.pipe()
    os.write(writer, "".join(LINES[:20]).encode())
    warned, in_time = threading.Event(), []

    def end_the_stream():
        in_time.append(warned.wait(PATIENCE))
        os.close(writer)

    threading.Thread(target=end_the_stream).start()
    job = Job("-", Listener(warn=lambda text: "ends before the model's" in text and warned.set()))
    predict(collection, Source(f"/dev/fd/{reader}"), LEARN, Wanted(), job, Gathered(), None)
    os.close(reader)
    assert in_time == [True]


def test_rows_keep_their_order_across_pieces_of_output(kaf, monkeypatch):
    lines = interleaved({name: wave(40, seed) for seed, name in enumerate("abc")})
    kaf("train", write("past.csv", lines[:60], IDS), "--algo", "naive")
    rest = [line for number, line in enumerate(lines[60:]) if number % 7]
    monkeypatch.setattr(sinks, "PIECE_ROWS", 5)
    rows = kaf("predict", "past.kaf", write("rest.csv", rest, IDS)).rows
    assert [f"{row['unique_id']},{row['time']},{row['actual']}\n" for row in rows] == rest


def test_runs_that_are_packed_come_back_the_same(kaf, monkeypatch):
    monkeypatch.setattr(scoring, "MOST_UNPACKED", 1)
    path = write(
        "d.csv", interleaved({name: np.arange(20) * step for step, name in enumerate("abc", 1)}), IDS
    )
    notes = []
    job = Job(path, Listener(note=notes.append))
    collection, runs = train(Source(path).read(job), Request.parse({"algo": "naive"}), Scoring(), job)
    assert [(run.report.id, run.report.figures["mae"]) for run in runs] == [("a", 1), ("b", 2), ("c", 3)]
    assert list(collection) == ["a", "b", "c"]
    assert notes[0].startswith("Read 60 values")
