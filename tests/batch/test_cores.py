import os

import pytest

from kaf_cli.batch.cores import usable_cores

V1 = "5:memory:/other\n4:cpu,cpuacct:/docker/abc\n"
V2 = "0::/system.slice/kaf.service\n"


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        (None, {}, 16),
        (V2, {"system.slice/kaf.service/cpu.max": "max 100000"}, 16),
        (V2, {"system.slice/kaf.service/cpu.max": "250000 100000"}, 3),
        (V2, {"system.slice/kaf.service/cpu.max": "800000 100000", "system.slice/cpu.max": "2000 1000"}, 2),
        (V2, {"other.slice/cpu.max": "100000 100000"}, 16),
        ("0::/\n", {"cpu.max": "10000 100000"}, 1),
        ("0::/\n", {"cpu.max": "6400000 100000"}, 16),
        (V1, {"cpu,cpuacct/cpu.cfs_quota_us": "400000", "cpu,cpuacct/cpu.cfs_period_us": "100000"}, 4),
        (V1, {"cpu,cpuacct/cpu.cfs_quota_us": "-1", "cpu,cpuacct/cpu.cfs_period_us": "100000"}, 16),
    ],
)
def test_the_tightest_quota_limits_the_cores(tmp_path, monkeypatch, membership, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(16)), raising=False)
    texts = {f"sys/fs/cgroup/{name}": f"{text}\n" for name, text in files.items()}
    for name, text in (texts | ({"proc/self/cgroup": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == cores
