"""The paper's study, through `kaf compare`."""

import csv
from pathlib import Path

import numpy as np
import pytest
from commands import ROOT
from examples import IDS, cells, interleaved, wave, write

SAMPLES = ROOT / "sample_data"
MACKEY_GLASS = SAMPLES / "mackey_glass.csv"
PAPER = ("--config", SAMPLES / "paper_mackey_glass.yaml", "--jobs", 1)
SMALL = ("--train", 120, "--test", 20, "--runs", 2)
LINEAR, KERNEL = ("lms", "nlms", "sm-nlms", "apa", "sm-apa"), ("klms", "sm-nklms", "kapa2", "sm-kap")


@pytest.fixture
def study(kaf):
    def run(*args, file=MACKEY_GLASS):
        return {each["label"]: each for each in kaf("compare", file, *args, "--json").json}

    return run


def values_file(values):
    return write("values.csv", (f"{cell}\n" for cell in cells(values)), "value\n")


def kernel(rows, centres):
    return np.exp(-((rows[:, None] - centres[None]) ** 2).sum(axis=2))


def plain_run(algo, run, *, seed, noise, train, test):
    """The test MSE and the number of centres after each sample, straight from the equations."""
    series = np.loadtxt(MACKEY_GLASS, skiprows=1)[: 7 + train + test]
    series += noise * np.random.default_rng([seed, run]).standard_normal(len(series))
    series -= series[: 7 + train].mean()
    X, d = np.lib.stride_tricks.sliding_window_view(series[:-1], 7), series[7:]
    w, alpha, kept, curve = np.zeros(7), np.zeros(train), [], []

    def f(rows):
        return rows[:, -1] if algo == "naive" else rows @ w + kernel(rows, X[:train]) @ alpha

    for i in range(train):
        e = d[i] - f(X[[i]])[0]
        if algo == "lms":
            w += 0.05 * e * X[i]
        elif algo == "klms":
            kept.append(i)
            alpha[i] = 0.05 * e
        elif algo == "sm-kap" and (excess := abs(e) - 5**0.5 * noise) > 0:
            kept.append(i)
            last = kept[-7:]
            inverse = np.linalg.inv(kernel(X[last], X[last]) + 0.1 * np.eye(len(last)))
            alpha[last] += inverse[:, -1] * np.sign(e) * excess
        curve.append((np.mean((d[train:] - f(X[train:])) ** 2), len(kept)))
    return np.array(curve).T


def test_the_numbers_are_those_of_a_plain_computation(study):
    asked = ("--algos", "lms,klms,sm-kap", "--noise", 0.05, "--seed", 3, "--curves", "curves.csv")
    found = study(*PAPER, *SMALL, *asked)
    rows = list(csv.DictReader(Path("curves.csv").read_text().splitlines()))
    assert found.keys() == {"lms", "klms", "sm-kap", "naive"}
    for algo, result in found.items():
        runs = np.array([plain_run(algo, run, seed=3, noise=0.05, train=120, test=20) for run in range(2)])
        (errors, sizes), scores = runs.mean(axis=0), runs[:, 0, -30:].mean(axis=1)
        figures = [result[key] for key in ("mse", "mse_std", "mse_min", "mse_max")]
        assert figures == pytest.approx([scores.mean(), scores.std(ddof=1), scores.min(), scores.max()])
        assert result["dictionary_size"] == (sizes[-1] or None)
        assert result["naive_mse"] == found["naive"]["mse"]
        own = [row for row in rows if row["filter"] == algo]
        assert [float(row["mse"]) for row in own] == pytest.approx(errors)
        assert [float(row["dictionary_size"] or 0) for row in own] == list(sizes)


def test_a_long_run_scores_its_last_hundred_points(study):
    found = study("--algos", "lms", "--runs", 1, "--train", 450, "--test", 5)["lms"]
    errors, _ = plain_run("lms", 0, seed=0, noise=0.04, train=450, test=5)
    assert found["mse"] == pytest.approx(errors[-100:].mean())
    assert found["mse_std"] is None


def test_results_depend_on_the_seed_alone(study):
    def scores(*args):
        found = study(*PAPER, *SMALL, "--start", "random", *args)
        return {label: (each["mse"], each["mse_std"], each["updates"]) for label, each in found.items()}

    alone = scores()
    assert scores("--jobs", 2) == alone
    assert scores("--algos", "sm-kap").items() <= alone.items()
    assert scores("--seed", 1)["klms"] != alone["klms"]


def test_kernel_filters_beat_linear_ones_and_bounds_thin_the_dictionary(study):
    found = study(*PAPER, "--runs", 3)
    assert max(found[algo]["mse"] for algo in KERNEL) < min(found[algo]["mse"] for algo in LINEAR) / 2
    assert found["sm-kap"]["dictionary_size"] < found["klms"]["dictionary_size"] / 3


def test_kept_kernel_values_give_what_the_filter_itself_predicts(study):
    algos = ("--algos", "kapa2,sm-kap,qklms,kap,krls,klms-l1,mknlms", "--reuse", "inputs", "--base", "last")
    kept, direct = study(*SMALL, *algos), study(*SMALL, *algos, "--budget", 1000)
    assert {algo: kept[algo]["mse"] for algo in kept} == pytest.approx(
        {algo: direct[algo]["mse"] for algo in direct}
    )


def test_the_bound_follows_each_noise_level(kaf):
    config = SAMPLES / "paper_robustness.yaml"
    found = kaf("compare", MACKEY_GLASS, "--config", config, *SMALL, "--algos", "sm-kap", "--json").json
    bounds = {each["noise"]: each["settings"]["bound"] for each in found if each["algo"] == "sm-kap"}
    assert len(bounds) > 3
    assert bounds == pytest.approx({noise: 5**0.5 * noise for noise in bounds})


def test_flags_beat_each_filters_own_settings(study):
    filters = "{wide: {algo: klms, bandwidth: 2, step-size: 0.3}, sm-kap: {noise-std: 1}}"
    found = study(*SMALL, "--filters", filters, "--step-size", 0.1, "--bound", 0.2)
    assert found["wide"]["settings"].items() >= {"algo": "klms", "bandwidth": 2, "step-size": 0.1}.items()
    assert found["sm-kap"]["settings"]["bound"] == 0.2


def test_the_papers_settings_suit_any_scale(study):
    config = ("--config", SAMPLES / "paper_laser.yaml", "--jobs", 1, *SMALL)
    found = [study(*config, file=values_file(wave(300) * size)) for size in (2.0**-600, 2.0**200)]
    tiny, vast = ({label: each["mse"] for label, each in results.items()} for results in found)
    assert len(tiny) == 10
    assert tiny == vast
    assert tiny["sm-kap"] < tiny["naive"]


def test_a_short_series_gets_a_smaller_study(kaf):
    done = kaf("compare", values_file(wave(47)), *PAPER, "--runs", 2)
    assert "30 training and 10 test windows" in done.stderr
    assert "after 30 samples" in done.stdout


def test_a_series_that_is_too_short_does_not_stop_the_others(kaf):
    write("two.csv", interleaved({"long": wave(60)}) + interleaved({"short": wave(12)}), IDS)
    done = kaf("compare", "two.csv", *PAPER, "--runs", 2, "--json", code=1)
    assert {each["id"] for each in done.json} == {"long"}
    assert "needs 17 values, and 12 were found" in done.stderr


@pytest.mark.parametrize("step", [30, 1e300])
def test_a_filter_that_diverges_fails_alone(kaf, step):
    filters = f"{{lms: {{step-size: {step}}}, klms: {{step-size: {step}}}, nlms: {{}}}}"
    done = kaf("compare", MACKEY_GLASS, *SMALL, "--noise", 0.5, "--filters", filters, "--json", code=1)
    assert {each["algo"] for each in done.json} == {"nlms", "naive"}
    assert done.stderr.count("diverged at noise 0.5. Try a smaller --step-size") == 2
    assert "Warning" not in done.stderr


def test_vast_errors_are_still_strict_json(study):
    found = study(*SMALL, "--algos", "nlms", "--noise", 1e100)["nlms"]
    assert 1e190 < found["mse_std"] < found["mse"]


@pytest.mark.parametrize(
    ("mistake", "remedy"),
    [
        (("--algos", "auto"), "auto is not one"),
        (("--algos", "seasonal-naive"), "--season 12"),
        (("--horizon", 3), "no meaning in a study"),
        (("--algos", "lms", "--bandwidth", 2), "None of these filters has --bandwidth"),
        (("--filters", "{naive: {algo: lms}}"), "kept for the naive forecast"),
    ],
)
def test_mistakes_are_explained(kaf, mistake, remedy):
    assert remedy in kaf("compare", MACKEY_GLASS, *SMALL, *mistake, code=2).stderr
