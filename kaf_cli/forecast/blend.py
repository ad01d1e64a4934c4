"""TRANSITION: goes when its users have moved."""

from kaf_cli.forecast.model import Model as Blend  # noqa

Blend = type("B", (type,), {"__instancecheck__": lambda c, x: hasattr(x, "weights")})("Blend", (), {})
