"""The filters by name. A new filter is one class and one line here."""

from kaf_cli.filters import coherence, kernel_lms, kernel_rls, linear, naive, rls
from kaf_cli.filters.base import Filter

_ALL: list[type[Filter]] = [
    linear.LMS,
    linear.NLMS,
    linear.SMNLMS,
    linear.APA,
    linear.SMAPA,
    rls.RLS,
    kernel_lms.KLMS,
    kernel_lms.NKLMS,
    kernel_lms.SMNKLMS,
    kernel_lms.KAPA2,
    kernel_lms.SMKAP,
    kernel_lms.QKLMS,
    coherence.KNLMS,
    coherence.KAP,
    kernel_rls.KRLS,
    kernel_rls.SWKRLS,
    kernel_rls.KRLST,
    rls.RBFRLS,
    naive.Naive,
    naive.SeasonalNaive,
]

FILTERS = {kind.name: kind for kind in _ALL}

# The paper spells each of its two filters in two ways.
ALIASES = {"sm-kapa": "sm-kap", "sm-knlms": "sm-nklms"}
