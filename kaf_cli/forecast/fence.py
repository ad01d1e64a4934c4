"""TRANSITION: goes when its users have moved."""

from kaf_cli.forecast import bounds


class Limits:
    of = staticmethod(lambda s: bounds.Limits(s.get("min"), s.get("max")).checked())
