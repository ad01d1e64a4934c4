"""TRANSITION: goes when its users have moved."""

from kaf_cli.forecast.members import embedding
from kaf_cli.forecast.members.registry import parse_member

input_names = embedding.input_names


def delay_line(s, e):
    return embedding.delay_line(parse_member(s), e)
