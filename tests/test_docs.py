"""What the manual shows is run as it is written."""

import doctest
import json
import os
import re
import runpy
import shlex
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from cluster import dask_cluster
from commands import ENVIRONMENT, KAF, PATIENCE, ROOT, Output, wait_until
from examples import dated, hours, interleaved, wave, write

from kaf_cli import Forecaster
from kaf_cli.filters.base import Filter
from kaf_cli.filters.registry import FILTERS

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("benchmarks/*.md"))]


def block(page, heading, language="sh"):
    section = (ROOT / page).read_text(encoding="utf-8").partition(f"# {heading}\n")[2]
    return re.search(rf"```{language}\n(.*?)```", section, re.DOTALL)[1]


@pytest.fixture
def shell(kaf):
    """Start a script in a shell that has the `kaf` under test, in a folder with the sample data."""
    os.makedirs(".venv/bin")
    Path(".venv/bin/kaf").write_text(f'#!/bin/sh\nexec {shlex.join(KAF)} "$@"\n')
    os.chmod(".venv/bin/kaf", 0o755)
    os.symlink(ROOT / "sample_data", "sample_data")

    def start(script, **variables):
        path = {"PATH": f"{Path('.venv/bin').resolve()}:{os.environ['PATH']}"}
        return subprocess.Popen(
            ["sh", "-ec", script], env=ENVIRONMENT | path | variables, start_new_session=True
        )

    return start


def table(path):
    return Output(Path(path).read_text(), "")


def test_the_readme_first_run(shell):
    after_the_install = block("README.md", "kaf").split(" && ", 2)[2].strip()
    assert shell(after_the_install + " >forecast.csv").wait(PATIENCE) == 0
    assert table("forecast.csv").column("prediction") == pytest.approx([373] * 52, abs=5)


def test_the_readme_examples(shell):
    pytest.importorskip("matplotlib")
    assert shell(block("README.md", "Use")).wait(PATIENCE) == 0
    assert Path("co2.png").read_bytes().startswith(b"\x89PNG")
    assert Forecaster.load("co2.kaf").forecast().times == ["2002-01-12"]


def test_the_nightly_job(shell):
    for rows in (100, 124, 124):
        write("load.csv", dated(wave(rows)))
        assert shell(block("docs/recipes.md", "A nightly job")).wait(PATIENCE) == 0
    assert [json.loads(line)["count"] for line in Path("errors.jsonl").read_text().splitlines()] == [24, 0]
    assert [row["time"] for row in table("tomorrow.csv").rows] == hours(24, 124)


def test_the_live_alert(shell):
    write("sensor.csv", dated(wave(150)))
    process = shell(block("docs/recipes.md", "A live alert"))
    try:
        wait_until(Path("alerts.csv").exists)
        for step, value in ((150, 99), (151, -99)):
            with open("sensor.csv", "a") as file:
                file.writelines(dated([value], step))
            wait_until(lambda value=value: f",{value}.0," in Path("alerts.csv").read_text())
            os.rename("sensor.csv", "sensor.csv.1")
    finally:
        os.killpg(process.pid, signal.SIGTERM)
        process.wait()
    assert Path("alerts.csv").read_text().startswith(f"{hours(1, 150)[0]},99.0,")
    wait_until(lambda: Forecaster.load("sensor.kaf").forecast().times == hours(1, 152))


def test_noticing_a_stale_model(kaf, shell):
    today = int((np.datetime64("now") - np.datetime64(hours(1)[0])) / np.timedelta64(1, "h"))
    for start, code in ((today - 30, 0), (today - 130, 1)):
        kaf("train", write("load.csv", dated(wave(30), start)), "--algo", "naive")
        assert shell(block("docs/recipes.md", "Noticing a stale model")).wait(PATIENCE) == code


def test_many_series_and_a_cluster(shell, tmp_path):
    pytest.importorskip("distributed")
    write("meters.csv", interleaved({f"m{seed}": wave(80, seed) for seed in range(3)}), "meter,time,kwh\n")
    assert shell(block("docs/recipes.md", "Many series")).wait(PATIENCE) == 0
    local = table("forecasts.csv").rows
    os.remove("forecasts.csv")
    with dask_cluster(tmp_path / "cluster", 1) as (address, _):
        assert shell(block("docs/recipes.md", "A cluster"), SCHEDULER=address).wait(PATIENCE) == 0
    assert table("forecasts.csv").rows == local
    assert len(local) == 72


def test_the_python_page(kaf):
    results = doctest.testfile(str(ROOT / "docs" / "python.md"), module_relative=False, encoding="utf-8")
    assert results.attempted and not results.failed


def test_the_example_of_a_new_filter_is_tuned_and_saved(kaf, monkeypatch):
    names = {"Filter": Filter, "np": np}
    exec(block("docs/architecture.md", "Adding a filter", "python"), names)
    monkeypatch.setitem(FILTERS, "sign-lms", names["SignLMS"])
    monkeypatch.setattr("kaf_cli.forecast.options.ALGOS", tuple(FILTERS))
    Forecaster.fit(wave(240), algo="sign-lms").save("m.kaf")
    made = Forecaster.load("m.kaf").update(wave(60, seed=1))
    assert np.abs(made.actual - made.prediction).mean() < np.abs(made.actual - made.naive).mean()


def test_the_command_reference_is_current():
    maker = runpy.run_path(str(ROOT / "docs" / "make_commands.py"))
    assert maker["PAGE"].read_text(encoding="utf-8") == maker["page"](), "run python docs/make_commands.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
