"""Imports point one way, and each heavy library has one home."""

import ast
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter

import pytest
from commands import ENVIRONMENT, ROOT

import kaf_cli

PACKAGE = ROOT / "kaf_cli"
LAYERS = [
    "cli",
    "api",
    "workflows",
    "batch",
    "report",
    "store",
    "forecast",
    "models",
    "io",
    "series",
    "filters",
    "numerics",
]
SHARED = {"arrays", "errors", "extras", "files", "threads", "wording"}
STRANGERS = {
    "batch": set(LAYERS) - {"batch"},
    "report": {"store", "models"},
    "models": {"io"},
    "io": {"filters"},
    "series": {"filters"},
}
HOMES = {
    **{library: {"cli"} for library in ("typer", "rich", "yaml")},
    "pandas": {"api", "io", "series"},
    "matplotlib": {"report"},
    "sklearn": {"api"},
}
METHODS = ["adaptive", "calendar", "direct", "ets"]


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


def circle(root):
    """Modules that import one another in a circle, also inside a function or only for types; or None."""
    paths = {
        ".".join(path.relative_to(root.parent).with_suffix("").parts): path for path in root.rglob("*.py")
    }
    graph = {
        module: {
            name for parts in imports(path) for end in (-1, None) if (name := ".".join(parts[:end])) in paths
        }
        for module, path in paths.items()
    }
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_no_imports_go_in_a_circle():
    assert circle(PACKAGE) is None


def test_a_circle_inside_a_folder_would_be_found(tmp_path):
    (folder := tmp_path / "package" / "folder").mkdir(parents=True)
    (folder / "first.py").write_text("from package.folder import second")
    (folder / "second.py").write_text("def late():\n    from package.folder.first import name")
    assert set(circle(tmp_path / "package")) == {"package.folder.first", "package.folder.second"}


@pytest.mark.parametrize("method", METHODS)
def test_no_method_knows_the_insides_of_another(method):
    used = {
        parts[2]
        for path in (PACKAGE / "models" / method).glob("*.py")
        for parts in imports(path)
        if parts[1:2] == ["models"]
    }
    assert used & set(METHODS) == {method}


@pytest.mark.parametrize(
    ("module", "slow"),
    [
        ("__main__", {"numpy", "typer"}),
        ("cli.train", {"pandas", "matplotlib", "distributed", "yaml", "typer", "rich"}),
        ("cli.predict", {"kaf_cli.io.table"}),
    ],
)
def test_slow_imports_wait_until_they_are_needed(module, slow):
    code = f"import sys, kaf_cli.{module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], env=ENVIRONMENT, text=True).split()
    assert not slow & set(loaded)


def test_the_promised_names_are_exported():
    promised = {"Forecaster", "KafError", "PanelForecaster", "Predictions", "UsageError", "__version__"}
    assert set(kaf_cli.__all__) == promised
    assert all(getattr(kaf_cli, name) for name in kaf_cli.__all__)
