"""Pipes, signals and crashes."""

import os
import resource
import signal
import subprocess
import threading
import time
from pathlib import Path

import pytest
from commands import ENVIRONMENT, KAF, PATIENCE, wait_until
from examples import cells, dated, hours, wave, write

from kaf_cli import Forecaster
from kaf_cli.files import USUAL_WAIT, replacing
from kaf_cli.workflows.checkpoint import Checkpoint

LINES = dated(wave(160))
LEARN = ("predict", "m.kaf", "-", "--learn", "--save", "m.kaf")


@pytest.fixture(autouse=True)
def model(kaf):
    kaf("train", write("past.csv", LINES[:100]), "--algo", "sm-kap", "-o", "m.kaf")


def rows_learnt(path="m.kaf"):
    return Forecaster.load(path).timeline.rows_seen - 100


def answered(process, count):
    """Send lines one at a time, each only once the last has its answer."""
    answers = []
    for line in LINES[100 : 100 + count]:
        process.send(line)
        answers += [process.line()] if answers else [process.line(), process.line()]
    return answers


def flood(process):
    def pour():
        try:
            while True:
                process.send("".join(dated(wave(500), pour.start)))
                pour.start += 500
        except (OSError, ValueError):
            return

    pour.start = 100
    threading.Thread(target=pour, daemon=True).start()


def test_each_line_is_answered_as_the_file_would_be(kaf, live):
    expected = kaf("predict", "m.kaf", write("rest.csv", LINES[100:]), "--learn", "--level", 90).stdout
    process = live(*LEARN, "--level", 90)
    assert "".join(answered(process, 60)) == expected
    process.process.stdin.close()
    assert process.end(0) == ""
    assert rows_learnt() == 60


@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGHUP, 129)]
)
def test_a_signal_saves_the_rows_answered(live, number, code):
    process = live(*LEARN)
    answered(process, 5)
    process.process.send_signal(number)
    assert process.end(code) == ""
    assert rows_learnt() == 5


def test_a_signal_in_a_flood_saves_the_state_after_the_last_row_written(kaf, live):
    os.link("m.kaf", "start.kaf")
    process = live(*LEARN)
    flood(process)
    written = process.line() + process.line()
    process.process.terminate()
    written += process.process.stdout.readall().decode()
    process.end(143)
    kaf("predict", "start.kaf", "-", "--learn", "--save", "again.kaf", "--column", "actual", stdin=written)
    assert Path("again.kaf").read_bytes() == Path("m.kaf").read_bytes()


def test_a_signal_in_a_flood_keeps_the_output_file_in_step_with_the_model(live):
    process = live(*LEARN, "--save-every", 0, "-o", "out.csv")
    flood(process)
    wait_until(rows_learnt)
    process.process.terminate()
    process.end(143)
    assert Path("out.csv").read_text().count("\n") == 1 + rows_learnt()


def test_a_signal_ends_a_run_whose_output_nobody_reads(live):
    process = live(*LEARN)
    process.send("".join(dated(wave(1500), 100)))
    process.line()
    process.process.terminate()
    process.end(143)
    assert rows_learnt() <= process.process.stdout.readall().count(b"\n")


def test_a_closed_pipe_ends_quietly_and_saves_the_rows_answered(live):
    process = live(*LEARN)
    answered(process, 3)
    process.process.stdout.close()
    process.send(LINES[103])
    assert process.end(141) == ""
    assert rows_learnt() == 3


def test_a_closed_pipe_ends_a_forecast_quietly(live):
    process = live("predict", "m.kaf", "--horizon", 100_000, "-q")
    process.line()
    process.process.stdout.close()
    assert process.end(141) == ""


def test_a_bad_line_stops_after_the_rows_before_it(kaf):
    text = "".join([*LINES[100:104], f"{hours(1, 104)[0]},oops\n", *LINES[105:110]])
    skipped = kaf("predict", "m.kaf", "-", "--skip-bad-lines", stdin=text)
    assert len(skipped.rows) == 9
    assert "warning: standard input, line 5" in skipped.stderr
    stopped = kaf(*LEARN, "-o", "out.csv", stdin=text, code=1)
    assert "standard input, line 5" in stopped.stderr
    assert Path("out.csv").read_text().count("\n") == 5
    assert rows_learnt() == 4


def test_a_row_that_the_model_refuses_loses_none_before_it(kaf):
    done = kaf(*LEARN, stdin="".join([*LINES[100:103], "2024-01-05T07:00:00,1e300\n"]), code=1)
    assert "line 4" in done.stderr
    assert len(done.rows) == rows_learnt() == 3


def test_a_model_that_appears_meanwhile_is_not_overwritten(kaf, live):
    process = live("predict", "m.kaf", "-", "--learn", "--save", "new.kaf")
    answered(process, 1)
    kaf("train", write("more.csv", LINES[:130]), "--algo", "naive", "-o", "new.kaf")
    process.process.stdin.close()
    assert "another program" in process.end(1)
    assert rows_learnt("new.kaf") == 30


def test_a_report_is_not_appended_to_the_data():
    with open("past.csv", "a") as data:
        assert subprocess.run([*KAF, "train", "past.csv"], stdout=data, env=ENVIRONMENT).returncode == 2
    assert Path("past.csv").read_text().count("\n") == 101


def test_unread_notes_do_not_fail_a_run(live):
    process = live("train", "past.csv", "--algo", "naive")
    process.process.stderr.close()
    assert process.process.wait(PATIENCE) == 0


def test_a_late_row_is_told(kaf):
    done = kaf(*LEARN, stdin=LINES[101] + LINES[100], code=1)
    assert "line 2" in done.stderr
    assert "can't be sorted" in done.stderr


def test_a_replayed_stream_is_learnt_once(kaf):
    assert [row["time"] for row in kaf(*LEARN, stdin="".join(LINES[90:103])).rows] == hours(3, 100)


def test_a_silent_stream_is_saved_on_time(live):
    process = live(*LEARN, "--save-every", 0.2)
    answered(process, 4)
    wait_until(lambda: rows_learnt() == 4)
    assert process.process.poll() is None


@pytest.mark.parametrize("trial", range(3))
def test_a_kill_while_saving_leaves_a_whole_model(kaf, live, trial):
    process = live(*LEARN, "--save-every", 0, "-o", os.devnull)
    flood(process)
    wait_until(lambda: rows_learnt() > 1000 * trial)
    wait_until(lambda: os.path.exists(".m.kaf.tmp"))
    process.process.kill()
    process.end(-signal.SIGKILL)
    assert rows_learnt() > 1000 * trial
    kaf(*LEARN)
    assert sorted(os.listdir()) == ["m.kaf", "past.csv"]


def test_a_kill_loses_no_answer_in_the_output_file(kaf, live):
    command = (*LEARN, "--save-every", 0, "-o", "out.csv")
    expected = kaf("predict", "m.kaf", write("rest.csv", LINES[100:]), "--learn").stdout
    process = live(*command)
    process.send("".join(LINES[100:130]))
    wait_until(lambda: rows_learnt() == 30)
    process.process.kill()
    process.end(-signal.SIGKILL)
    assert Path("out.csv").read_text().splitlines() == expected.splitlines()[:31]
    kaf(*command, stdin="".join(LINES))
    assert Path("out.csv").read_text() == expected


def test_a_model_is_not_saved_ahead_of_an_unfinished_parquet_file(kaf, monkeypatch):
    pytest.importorskip("pyarrow")
    seen = []
    monkeypatch.setattr(Checkpoint, "save", lambda *_: seen.append(os.path.exists("out.parquet")))
    kaf(*LEARN, "--save-every", 0, "-o", "out.parquet", stdin="".join(LINES[100:]))
    assert seen == [True]


def test_a_report_that_cant_be_written_leaves_the_model_as_it_was(live):
    process = live("train", write("all.csv", LINES), "--resume", "m.kaf", "--json")
    process.process.stdout.close()
    process.end(141)
    assert rows_learnt() == 0


def test_an_output_waits_only_as_long_as_it_is_told_to(kaf):
    with replacing("out.csv"):
        began = time.monotonic()
        assert "another job" in kaf("predict", "m.kaf", "-o", "out.csv", "--wait", 0, code=1).stderr
        assert time.monotonic() - began < USUAL_WAIT


def test_a_full_disk_leaves_the_old_model(kaf):
    before = Path("m.kaf").read_bytes()
    done = kaf(
        *LEARN,
        stdin=LINES[100],
        code=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999)),
    )
    assert "m.kaf: can't be written" in done.stderr
    assert Path("m.kaf").read_bytes() == before
    assert sorted(os.listdir()) == ["m.kaf", "past.csv"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_rows_whose_answers_could_not_be_written_are_not_saved(kaf):
    assert "No space" in kaf(*LEARN, "-o", "/dev/full", stdin=LINES[100], code=1).stderr
    assert rows_learnt() == 0


def test_a_second_job_waits_for_the_first_or_says_why_not(kaf, live):
    first = live(*LEARN, "--save-every", 0)
    answered(first, 5)
    assert "another job" in kaf("train", "past.csv", "-o", "m.kaf", "--wait", 0, code=1).stderr
    second = live("train", write("later.csv", LINES[106:110]), "--resume", "m.kaf", "--wait", PATIENCE)
    first.send(LINES[105])
    first.process.stdin.close()
    first.end(0)
    second.end(0)
    assert rows_learnt() == 10


def test_a_model_replaced_by_another_program_is_not_overwritten(live):
    process = live(*LEARN)
    answered(process, 1)
    Path("new.kaf").write_text("theirs")
    os.replace("new.kaf", "m.kaf")
    process.process.stdin.close()
    assert "another program replaced it" in process.end(1)
    assert Path("m.kaf").read_text() == "theirs"


def test_a_model_that_diverges_is_saved_as_it_was(kaf):
    kaf("train", "--algo", "lms", "--raw", "-o", "m.kaf", stdin="\n".join(cells(wave(100) / 20)))
    before = Path("m.kaf").read_bytes()
    assert "diverged" in kaf(*LEARN, stdin="\n".join(cells(wave(300) * 100)), code=1).stderr
    assert Path("m.kaf").read_bytes() == before


def test_named_pipes_and_dev_stdout_are_outputs(kaf, live):
    expected = kaf("predict", "m.kaf").stdout
    os.mkfifo("pipe")
    process = live("predict", "m.kaf", "-o", "pipe")
    assert Path("pipe").read_text() == expected
    process.end(0)
    Path("log").write_text("earlier\n")
    with open("log", "a") as log:
        subprocess.run(
            [*KAF, "predict", "m.kaf", "-o", "/dev/stdout"], stdout=log, env=ENVIRONMENT, check=True
        )
    assert Path("log").read_text() == "earlier\n" + expected


def test_a_model_goes_through_a_pipe(kaf):
    piped = subprocess.run(
        [*KAF, "train", "past.csv", "--algo", "sm-kap", "-o", "-"], capture_output=True, env=ENVIRONMENT
    )
    done = subprocess.run([*KAF, "predict", "-"], input=piped.stdout, capture_output=True, env=ENVIRONMENT)
    assert done.stdout.decode() == kaf("predict", "m.kaf").stdout
    done = subprocess.run([*KAF, "inspect", "-"], input=piped.stdout, capture_output=True, env=ENVIRONMENT)
    assert done.stdout.decode() == kaf("inspect", "m.kaf").stdout
    assert kaf("inspect", "-", stdin=Path("past.csv").read_text()).stdout == kaf("inspect", "past.csv").stdout


def test_saving_keeps_a_link_and_the_mode(kaf):
    os.chmod("m.kaf", 0o640)
    os.symlink("m.kaf", "link.kaf")
    kaf("predict", "link.kaf", "-", "--learn", "--save", "link.kaf", stdin=LINES[100])
    assert (os.path.islink("link.kaf"), os.stat("m.kaf").st_mode & 0o777, rows_learnt()) == (True, 0o640, 1)
