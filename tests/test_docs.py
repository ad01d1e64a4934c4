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
from kaf_cli.filters.registry import FILTERS
from kaf_cli.models.registry import MODELS

PAGES = sorted(
    page for folder in (".", "docs", "benchmarks", "sample_data") for page in (ROOT / folder).glob("*.md")
)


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


def test_the_tutorial(kaf, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setenv("PYTHONPATH", ENVIRONMENT["PYTHONPATH"])
    maker = runpy.run_path(str(ROOT / "docs" / "make_tutorial.py"))
    kept, made = maker["PAGE"].read_text(encoding="utf-8"), maker["page"](str(tmp_path))
    # Digits, and so the order of the series, may differ between processors.
    words = [sorted(re.findall(r"[A-Za-z]+", text)) for text in (kept, made)]
    assert words[0] == words[1], "run python docs/make_tutorial.py"
    assert (tmp_path / "forecast.png").read_bytes().startswith(b"\x89PNG")

    days = list(runpy.run_path(str(ROOT / "sample_data" / "make.py"))["shop"]())
    for text in (kept, made):
        totals = re.findall(r"^(\w[\w ]*?) +2025-06-16 +2025-07-13 +([\d,.]+)", text, re.MULTILINE)
        assert len(totals) == 3
        for item, total in totals:
            expected = sum(day.expected for day in days if day.item == item and str(day.date) > "2025-06-15")
            assert float(total.replace(",", "")) == pytest.approx(expected, rel=0.06)


def example(heading, name):
    names = {}
    exec(block("docs/architecture.md", heading, "python"), names)
    return names[name]


def test_the_example_of_a_new_filter_is_tuned_saved_and_free_of_scale(kaf, monkeypatch):
    monkeypatch.setitem(FILTERS, "sign-lms", example("Adding a filter", "SignLMS"))
    monkeypatch.setattr("kaf_cli.models.options.ALGOS", tuple(FILTERS))

    def predictions(scale):
        Forecaster.fit(scale * np.array(wave(240)), algo="sign-lms").save("m.kaf")
        return Forecaster.load("m.kaf").update(scale * np.array(wave(60, seed=1)))

    made = predictions(1)
    assert np.abs(made.actual - made.prediction).mean() < np.abs(made.actual - made.naive).mean()
    assert predictions(100).prediction == pytest.approx(100 * made.prediction)


def test_the_example_of_a_new_model_is_blended_and_saved(kaf, monkeypatch):
    monkeypatch.setitem(MODELS, "moving", example("Adding a model", "MovingMedian"))
    Forecaster.fit([4, 4, 9, 1, 7, 2, 5], members=[{"algo": "moving"}]).save("m.kaf")
    assert Forecaster.load("m.kaf").forecast(2).prediction.tolist() == [5, 5]

    members = "[{algo: moving}, {algo: ets}]"
    (report,) = kaf("train", write("w.csv", dated(wave(240))), "--members", members, "--json").json
    assert 0 < report["weights"][0] < report["weights"][1]
    ahead = kaf("predict", "w.kaf", "--horizon", 3, "--level", 80)
    assert np.less(ahead.column("lower"), ahead.column("upper")).tolist() == [True] * 3


def test_the_command_reference_is_current():
    maker = runpy.run_path(str(ROOT / "docs" / "make_commands.py"))
    assert maker["PAGE"].read_text(encoding="utf-8") == maker["page"](), "run python docs/make_commands.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], path


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []
