"""Imports point one way, and each heavy library has one home."""

import ast
import subprocess
import sys

import pytest
from commands import ENVIRONMENT, ROOT

import kaf_cli

PACKAGE = ROOT / "kaf_cli"
LAYERS = ["cli", "api", "workflows", "batch", "evaluation", "forecast", "io", "series", "filters"]
SHARED = {"arrays", "errors", "extras", "files", "wording"}
STRANGERS = {
    "batch": {"evaluation", "forecast", "io", "series", "filters"},
    "io": {"filters"},
    "series": {"filters"},
}
HOMES = {
    **{library: {"cli"} for library in ("typer", "rich", "yaml")},
    "pandas": {"api", "io", "series"},
    "matplotlib": {"evaluation"},
    "sklearn": {"api"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", [*LAYERS, *sorted(SHARED)])
def test_imports_point_down(layer):
    above = set(LAYERS if layer in SHARED else LAYERS[: LAYERS.index(layer)]) | STRANGERS.get(layer, set())
    paths = [*PACKAGE.glob(f"{layer}.py"), *(PACKAGE / layer).rglob("*.py")]
    assert paths
    for path in paths:
        for library, *inside in imports(path):
            assert layer in HOMES.get(library, {layer}), f"{path} imports {library}"
            assert library != "kaf_cli" or not above & set(inside[:1]), f"{path} imports {inside[0]}"


@pytest.mark.parametrize(
    ("module", "slow"),
    [("__main__", {"numpy", "typer"}), ("cli.app", {"pandas", "matplotlib", "distributed", "yaml"})],
)
def test_slow_imports_wait_until_they_are_needed(module, slow):
    code = f"import sys, kaf_cli.{module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], env=ENVIRONMENT, text=True).split()
    assert not slow & set(loaded)


def test_the_promised_names_are_exported():
    promised = {"Forecaster", "KafError", "PanelForecaster", "Predictions", "UsageError", "__version__"}
    assert set(kaf_cli.__all__) == promised
    assert all(getattr(kaf_cli, name) for name in kaf_cli.__all__)
