"""The workflows as a library, without a command around them."""

import os
import threading
from contextlib import closing

import numpy as np
import pytest
from commands import PATIENCE
from examples import IDS, dated, interleaved, wave, write

from kaf_cli.api.frames import Gathered
from kaf_cli.evaluation.training import Pass
from kaf_cli.files import WriteError
from kaf_cli.forecast.predictions import Wanted
from kaf_cli.forecast.request import Request
from kaf_cli.workflows import answers, feed, stream, training
from kaf_cli.workflows.checkpoint import Checkpoint
from kaf_cli.workflows.collection import Collection
from kaf_cli.workflows.job import Job, Listener
from kaf_cli.workflows.joining import Joining
from kaf_cli.workflows.ledger import Ledger
from kaf_cli.workflows.predicting import predict
from kaf_cli.workflows.source import Source

LINES = dated(wave(100))
LEARN = Joining(learn=True)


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
    monkeypatch.setattr(feed, "BATCH_ROWS", 10)
    ledger = Ledger(collection, Failing(error), Checkpoint("new.kaf"))
    ledger.checkpoint.save(collection)
    with pytest.raises(error):
        predict(Source(write("all.csv", LINES)), LEARN, Wanted(), ledger, Job("all.csv"))
    ledger.checkpoint.close()
    assert Collection.load("new.kaf").sample.timeline.rows_seen == rows


@pytest.mark.parametrize(("most_copies", "rows"), [(2, 22), (1, 20)])
def test_many_series_in_a_stream_go_back_to_rows_that_were_answered(kaf, monkeypatch, most_copies, rows):
    lines = interleaved({"a": np.ones(30), "b": np.ones(30)})
    kaf("train", write("past.csv", lines[:40], IDS), "--algo", "naive")
    write("rest.csv", lines[40:], "")
    monkeypatch.setattr("kaf_cli.workflows.ledger.MOST_COPIES", most_copies)
    monkeypatch.setattr("kaf_cli.io.sources.source.CHUNK_BYTES", 2 * len(lines[0]))
    monkeypatch.setattr(Source, "is_stream", True)
    with closing(Checkpoint("new.kaf")) as checkpoint, pytest.raises(BrokenPipeError):
        ledger = Ledger(Collection.load("past.kaf"), Failing(BrokenPipeError), checkpoint)
        predict(Source("rest.csv"), LEARN, Wanted(), ledger, Job("rest.csv"))
    assert [each.timeline.rows_seen for each in Collection.load("new.kaf").values()] == [rows, rows]


def test_a_quiet_stream_that_is_behind_its_model_says_so_while_it_runs(collection, monkeypatch):
    monkeypatch.setattr(stream, "QUIET", 0.01)
    reader, writer = os.pipe()
    os.write(writer, "".join(LINES[:20]).encode())
    warned, in_time = threading.Event(), []

    def end_the_stream():
        in_time.append(warned.wait(PATIENCE))
        os.close(writer)

    threading.Thread(target=end_the_stream).start()
    job = Job("-", Listener(warn=lambda text: "ends before the model's" in text and warned.set()))
    predict(Source(f"/dev/fd/{reader}"), LEARN, Wanted(), Ledger(collection, Gathered(), None), job)
    os.close(reader)
    assert in_time == [True]


def test_rows_keep_their_order_across_pieces_of_output(kaf, monkeypatch):
    lines = interleaved({name: wave(40, seed) for seed, name in enumerate("abc")})
    kaf("train", write("past.csv", lines[:60], IDS), "--algo", "naive")
    rest = [line for number, line in enumerate(lines[60:]) if number % 7]
    monkeypatch.setattr(answers, "PIECE_ROWS", 5)
    rows = kaf("predict", "past.kaf", write("rest.csv", rest, IDS)).rows
    assert [f"{row['unique_id']},{row['time']},{row['actual']}\n" for row in rows] == rest


def test_runs_that_are_packed_come_back_the_same(kaf, monkeypatch):
    monkeypatch.setattr(training, "MOST_UNPACKED", 1)
    path = write(
        "d.csv", interleaved({name: np.arange(20) * step for step, name in enumerate("abc", 1)}), IDS
    )
    notes = []
    job = Job(path, Listener(note=notes.append))
    collection, runs = training.train(Source(path).read(job), Request.parse({"algo": "naive"}), Pass(), job)
    assert [(run.report.id, run.report.figures["mae"]) for run in runs] == [("a", 1), ("b", 2), ("c", 3)]
    assert list(collection) == ["a", "b", "c"]
    assert notes[0].startswith("Read 60 values")
