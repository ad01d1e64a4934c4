"""Files that several users, or a container and its host, have in common."""

import os
import shutil
import stat
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from commands import ENVIRONMENT

from kaf_cli.files import Claim, access, require_writable

OWNER, COLLEAGUE, TEAM = 51001, 51002, 51000
ACL, DEFAULT_ACL = "system.posix_acl_access", "system.posix_acl_default"
SAVE = """
from kaf_cli.files import Claim
claim = Claim("model")
for _ in range(2):
    with claim.replacing() as file:
        file.write(b"new")
"""


@pytest.fixture
def folder(monkeypatch):
    """A folder that other users can reach, which pytest's own is not."""
    with tempfile.TemporaryDirectory() as name:
        os.chmod(name, 0o777)
        monkeypatch.chdir(name)
        Path("model").write_bytes(b"old")
        yield Path(name)


def give(path, owner, group, mode):
    try:
        os.chown(path, owner, group)
    except OSError:
        pytest.skip("only root can act as other users")
    os.chmod(path, mode)


def let_colleague_write(path, attribute=ACL):
    """As `setfacl -m u:COLLEAGUE:rw` does to a private file."""
    entries = [(0x01, 6, -1), (0x02, 6, COLLEAGUE), (0x04, 0, -1), (0x10, 6, -1), (0x20, 0, -1)]
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(path, attribute, acl)
    except (OSError, AttributeError):
        pytest.skip("this disk has no ACLs")
    return acl


def save(content=b"new"):
    require_writable("model")
    claim = Claim("model")
    with claim.replacing() as file:
        file.write(content)
    claim.release()
    assert Path("model").read_bytes() == content


def save_as(user, groups=(TEAM,)):
    """In a child, since a process can't take back the rights that it gave up."""
    if child := os.fork():
        assert os.waitpid(child, 0)[1] == 0
        return
    try:
        os.setgroups(groups)
        os.setgid(user)
        os.setuid(user)
        save(b"by %d" % user)
        os._exit(0)
    finally:
        os.write(2, repr(sys.exception()).encode())
        os._exit(1)


def group_and_mode():
    return os.stat("model").st_gid, stat.S_IMODE(os.stat("model").st_mode)


def in_a_container(script):
    """As the root of a user namespace that maps one user and one group, as rootless containers do."""
    command = ["unshare", "--user", "--map-root-user", "--mount", "sh", "-ec"]
    if not shutil.which("unshare") or subprocess.run([*command, "mount --bind model model"]).returncode:
        pytest.skip("user namespaces are not allowed here")
    subprocess.run([*command, script, sys.executable, SAVE], env=ENVIRONMENT, check=True)


@pytest.mark.parametrize("owner_is_in_the_group", [True, False])
def test_a_colleagues_save_does_not_lock_out_the_owner(folder, monkeypatch, owner_is_in_the_group):
    monkeypatch.setattr(access, "_is_member", lambda user, group: owner_is_in_the_group)
    give("model", OWNER, TEAM, 0o660)
    with open("model", "rb") as reader:
        save_as(COLLEAGUE)
        assert (reader.read() == b"old") == owner_is_in_the_group  # renamed where that is harmless
    assert group_and_mode() == (TEAM, 0o660)
    save_as(OWNER, [TEAM] if owner_is_in_the_group else [])
    assert (group_and_mode(), os.listdir()) == ((TEAM, 0o660), ["model"])


def test_root_keeps_the_owner(folder):
    give("model", OWNER, TEAM, 0o640)
    save()
    assert (os.stat("model").st_uid, *group_and_mode()) == (OWNER, TEAM, 0o640)


def test_an_acl_is_kept(folder):
    acl = let_colleague_write("model")
    save()
    assert os.getxattr("model", ACL) == acl


def test_a_user_named_in_the_acl_does_not_lock_out_the_owner(folder):
    give("model", OWNER, OWNER, 0o600)
    acl = let_colleague_write("model")
    save_as(COLLEAGUE, [])
    save_as(OWNER, [])
    assert (os.stat("model").st_uid, os.getxattr("model", ACL)) == (OWNER, acl)


def test_the_folders_default_acl_is_not_added(folder):
    let_colleague_write(folder, DEFAULT_ACL)
    save()
    assert ACL not in os.listxattr("model")


@pytest.mark.parametrize("folder_mode", [0o777, 0o1777])
@pytest.mark.parametrize("leftover_mode", [0o600, 0o644, 0o666])
def test_another_users_leftover_is_no_obstacle(folder, folder_mode, leftover_mode):
    folder.chmod(folder_mode)
    give("model", OWNER, TEAM, 0o660)
    Path(".model.tmp").write_bytes(b"half")
    give(".model.tmp", COLLEAGUE, COLLEAGUE, leftover_mode)
    save_as(OWNER)
    assert set(os.listdir()) <= {"model", ".model.tmp"}


def test_a_colleague_can_save_in_a_sticky_folder(folder):
    folder.chmod(0o1777)
    give("model", OWNER, TEAM, 0o666)
    save_as(COLLEAGUE)
    assert os.listdir() == ["model"]


def test_a_group_that_the_container_does_not_map_is_kept(folder):
    give("model", os.getuid(), TEAM, 0o660)
    in_a_container('"$0" -c "$1"')
    assert (Path("model").read_bytes(), *group_and_mode()) == (b"new", TEAM, 0o660)


@pytest.mark.parametrize("folder_option", ["rw", "ro"])
def test_a_model_mounted_into_a_container_is_saved(folder, folder_option):
    in_a_container(
        f"mkdir app; touch app/model; mount --bind app app; mount -o remount,bind,{folder_option} app;"
        'mount --bind model app/model; cd app; "$0" -c "$1"'
    )
    assert (Path("model").read_bytes(), os.listdir("app")) == (b"new", ["model"])
