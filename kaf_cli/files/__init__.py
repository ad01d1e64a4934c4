"""Writing files so that a crash leaves the old one or the new one, and two jobs don't cross."""

from kaf_cli.files.claim import Claim
from kaf_cli.files.locks import USUAL_WAIT
from kaf_cli.files.output import (
    Output,
    WriteError,
    descriptor_named,
    growing,
    is_replaceable,
    replacing,
    require_writable,
    writing,
)

__all__ = [
    "USUAL_WAIT",
    "Claim",
    "Output",
    "WriteError",
    "descriptor_named",
    "growing",
    "is_replaceable",
    "replacing",
    "require_writable",
    "writing",
]
