"""TRANSITION: goes when its users have moved."""

from kaf_cli.forecast.members.base import Context
from kaf_cli.forecast.members.registry import build_member, parse_member


def Predictor(s, e):
    return build_member(parse_member(s), Context(e))
