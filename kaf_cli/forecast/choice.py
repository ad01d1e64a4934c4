"""TRANSITION: goes when its users have moved."""

from kaf_cli.forecast.selection.choice import *  # noqa
from kaf_cli.forecast.members.registry import parse_member
from kaf_cli.forecast.declared import unspelled


def whole(s):
    return unspelled(parse_member(s).completed().to_json())
