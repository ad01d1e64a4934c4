"""Who may read and write a file: its owner, group, mode and access control list (ACL)."""

import grp
import os
import pwd
import stat
from contextlib import suppress

_ACL = "system.posix_acl_access"


def copy_access(path: str, descriptor: int) -> bool:
    """Open a private file to just those who may use the file at `path`. False if that can't be done."""
    try:
        old = os.stat(path)
    except FileNotFoundError:
        return True
    # Only root can give a file away, and a container can't name an id that is not mapped into it.
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with suppress(OSError):
            os.fchown(descriptor, owner, group)
    acl = _acl(path)
    if not _serves_the_same_users(old, os.fstat(descriptor), has_acl=acl is not None):
        return False
    try:
        if acl:
            os.setxattr(descriptor, _ACL, acl)
        elif _acl(descriptor):  # inherited from the folder
            os.removexattr(descriptor, _ACL)
    except OSError:
        return False
    with suppress(OSError):  # some disks have one mode for all files
        os.fchmod(descriptor, stat.S_IMODE(old.st_mode))
    return True


def _acl(file: str | int) -> bytes | None:
    with suppress(OSError):
        return os.getxattr(file, _ACL) if hasattr(os, "getxattr") else None
    return None


def _serves_the_same_users(old: os.stat_result, new: os.stat_result, *, has_acl: bool) -> bool:
    """Whether the old file's mode means the same under the new file's owner and group."""
    same_owner, same_group = new.st_uid == old.st_uid, new.st_gid == old.st_gid
    if has_acl:
        return same_owner and same_group
    owner_may, group_may, others_may = (old.st_mode >> shift & 0o6 for shift in (6, 3, 0))
    if not same_group:
        return group_may == others_may and (same_owner or owner_may == others_may)
    return same_owner or owner_may == (group_may if _is_member(old.st_uid, old.st_gid) else others_may)


def _is_member(user: int, group: int) -> bool:
    try:
        account = pwd.getpwuid(user)
        return account.pw_gid == group or account.pw_name in grp.getgrgid(group).gr_mem
    except KeyError:
        return False
