"""The members by name. A new member is one class and one line here; a new filter needs neither."""

from collections.abc import Mapping
from typing import Any

from kaf_cli.forecast.declared import MemberSettings, unspelled
from kaf_cli.forecast.members.base import Context, Member
from kaf_cli.forecast.members.direct import Direct
from kaf_cli.forecast.members.filter import FilterMember
from kaf_cli.forecast.members.pooled import Pooled
from kaf_cli.forecast.members.smoothers import Ets, Theta
from kaf_cli.forecast.options import algo_named

MEMBERS: dict[str, type[Member[Any]]] = {"ets": Ets, "theta": Theta, "pooled": Pooled, "direct": Direct}


def parse_member(options: Mapping[str, Any]) -> MemberSettings:
    given = unspelled(options)
    word = given.pop("algo")
    algo = word if word in MEMBERS else algo_named(word)
    return MEMBERS.get(algo, FilterMember).settings_type.parse(algo, given)


def build_member(settings: MemberSettings, context: Context) -> Member[Any]:
    return MEMBERS.get(settings.algo, FilterMember)(settings, context)
