import errno
import os
import stat
import threading
from pathlib import Path

import pytest
from examples import dated, hours, wave, write

from kaf_cli import KafError
from kaf_cli.files import Claim, draft, growing, replacing, require_writable
from kaf_cli.workflows.checkpoint import Checkpoint


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    umask = os.umask(0o022)
    yield
    os.umask(umask)


@pytest.fixture
def mounted(monkeypatch):
    """A file that can't be renamed over, like one that is mounted into a container."""

    def busy(*_):
        raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))

    Path("out").write_bytes(b"the old content")
    monkeypatch.setattr(os, "replace", busy)


def mode(file):
    return stat.S_IMODE(os.stat(file).st_mode)


def save(claim, content):
    with claim.replacing() as file:
        file.write(content)


def test_a_new_file_gets_the_usual_mode():
    with replacing("out") as file:
        file.write(b"new")
    assert (os.listdir(), mode("out")) == (["out"], 0o644)


def test_a_private_file_is_private_while_it_is_written():
    Path("out").touch(0o600)
    Path(".out.tmp").touch(0o644)
    with open(".out.tmp", "rb") as leftover, replacing("out") as file:
        file.write(b"private")
        file.flush()
        assert (mode(".out.tmp"), leftover.read()) == (0o600, b"")
    assert (os.listdir(), mode("out")) == (["out"], 0o600)


def test_a_link_in_place_of_the_temporary_file_is_not_followed():
    Path("other").write_bytes(b"kept")
    os.symlink("other", ".out.tmp")
    with replacing("out") as file:
        file.write(b"new")
    assert (Path("out").read_bytes(), Path("other").read_bytes()) == (b"new", b"kept")


def test_an_output_waits_as_long_as_it_is_told():
    first = draft.Draft("out", 0)
    with pytest.raises(KafError, match=r"^out: another job is writing it"):
        require_writable("out", wait=0)
    threading.Timer(0.05, first.close).start()
    with replacing("out", wait=60) as file:
        file.write(b"second")
    assert Path("out").read_bytes() == b"second"


@pytest.mark.parametrize("in_place", [False, True])
def test_a_growing_file_keeps_what_was_published(request, in_place):
    Path("out").write_bytes(b"the old content")
    if in_place:
        request.getfixturevalue("mounted")
    with pytest.raises(ZeroDivisionError), growing("out") as output:
        output.file.write(b"one,")
        assert Path("out").read_bytes() == b"the old content"
        output.publish()
        assert Path("out").read_bytes() == b"one,"
        with pytest.raises(KafError, match="another job"), growing("out", wait=0):
            pass
        output.file.write(b"two")
        output.publish()
        raise ZeroDivisionError
    assert Path("out").read_bytes() == b"one,two"


def test_a_growing_file_is_continued_only_after_a_job_that_was_cut_short():
    with pytest.raises(ZeroDivisionError), growing("out") as output:
        output.file.write(b"one\ntw")
        output.publish()
        raise ZeroDivisionError
    for continued, expected in [(True, b"one\ntwo\n"), (False, b"two\n")]:
        require_writable("out")
        with growing("out") as output:
            output.file.write(b"two\n")
        assert (output.continued, os.listdir(), Path("out").read_bytes()) == (continued, ["out"], expected)


def test_a_file_written_in_place_stays_claimed(mounted):
    claim = Claim("out")
    for content in (b"longer than the old content", b"short"):
        save(claim, content)
        assert (os.listdir(), Path("out").read_bytes()) == (["out"], content)
        with pytest.raises(KafError, match="another job"):
            Claim("out", wait=0)


def test_a_full_disk_leaves_a_file_written_in_place_as_it_was(mounted, monkeypatch):
    write = os.pwrite

    def write_until_full(descriptor, content, place):
        if place >= 20:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(descriptor, content[: 20 - place], place)

    monkeypatch.setattr(os, "pwrite", write_until_full)
    with pytest.raises(KafError, match="No space left"):
        save(Claim("out"), b"x" * 30)
    assert (os.listdir(), Path("out").read_bytes()) == (["out"], b"the old content")


@pytest.mark.parametrize(("restored_later", "expected"), [(False, b"new content"), (True, b"a backup")])
def test_the_next_job_finishes_a_copy_that_was_cut(mounted, monkeypatch, restored_later, expected):
    def die_halfway(target, *_):
        target.write(b"new c")
        raise KeyboardInterrupt

    claim = Claim("out")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(draft, "_copy_into", die_halfway)
        save(claim, b"new content")
    claim.release()
    assert Path("out").read_bytes() == b"new cld content"
    if restored_later:
        os.utime(".out.new", (0, 0))
        Path("out").write_bytes(b"a backup")
    require_writable("out")
    Claim("out").release()
    assert (os.listdir(), Path("out").read_bytes()) == (["out"], expected)


def test_a_streams_answers_survive_a_kill_during_its_last_save(kaf, monkeypatch):
    save, lines = Checkpoint.save, dated(wave(40))

    def save_and_die(*args):
        save(*args)
        raise SystemExit

    kaf("train", write("past.csv", lines[:30]), "--algo", "naive")
    follow = ("predict", "past.kaf", "-", "--learn", "--save", "past.kaf", "-o", "out.csv")
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Checkpoint, "save", save_and_die)
        kaf(*follow, stdin="".join(lines[:35]))
    kaf(*follow, stdin="".join(lines))
    assert [line[:19] for line in Path("out.csv").read_text().splitlines()[1:]] == hours(10, 30)
    assert not Path(".out.csv.open").exists()
