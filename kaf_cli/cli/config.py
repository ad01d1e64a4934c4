"""YAML from config files and from options that take a list or a table."""

from typing import Any

from kaf_cli.errors import UsageError

MOST_BYTES = 1_000_000
_NULLS = ("", "~", "null")


def read_config(path: str) -> dict[str, Any]:
    try:
        with open(path, "rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise UsageError(f"--config {path}: can't be read: {error.strerror}.") from None
    if len(content) > MOST_BYTES:
        raise UsageError(f"--config {path}: larger than the limit of {MOST_BYTES:,} bytes.")
    config = parse_yaml(content, path) or {}
    if not isinstance(config, dict):
        raise UsageError(f"{path}: a config file must have lines such as `algo: sm-kap`.")
    return config


def parse_yaml(text: Any, source: str) -> Any:
    """Every scalar stays text, as on a command line: YAML's own types would read the id 007 as 7.

    >>> parse_yaml("{id: 007, lags: [1, 2], budget: null}", "test")
    {'id': '007', 'lags': ['1', '2'], 'budget': None}
    """
    if not isinstance(text, str | bytes):
        return text
    import yaml

    try:
        return _with_nulls(yaml.load(text, yaml.BaseLoader), iter(range(MOST_BYTES)))
    except (yaml.YAMLError, RecursionError, StopIteration) as error:
        line = f", line {mark.line + 1}" if (mark := getattr(error, "problem_mark", None)) else ""
        raise UsageError(
            f"{source}{line}: not valid YAML: {getattr(error, 'problem', None) or 'unreadable'}."
        ) from None


def _with_nulls(item: Any, allowance: Any) -> Any:
    next(allowance)  # aliases let a small file stand for a vast one
    if isinstance(item, dict):
        return {key: _with_nulls(part, allowance) for key, part in item.items()}
    if isinstance(item, list):
        return [_with_nulls(part, allowance) for part in item]
    return None if item in _NULLS else item
