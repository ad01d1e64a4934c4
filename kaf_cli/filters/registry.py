"""The filters by family and by name. A new filter is one class and one line here."""

from kaf_cli.filters import (
    coherence,
    kalman,
    kernel_lms,
    kernel_ridge,
    kernel_rls,
    leaky,
    linear,
    multikernel,
    naive,
    novelty,
    parallel,
    pruning,
    random_features,
    rls,
)
from kaf_cli.filters.base import Filter

FAMILIES: dict[str, list[type[Filter]]] = {
    "Linear": [
        linear.LMS,
        linear.NLMS,
        linear.SMNLMS,
        linear.APA,
        linear.SMAPA,
        rls.RLS,
        kalman.Kalman,
        kalman.ProbabilisticLMS,
    ],
    "Kernel LMS": [
        kernel_lms.KLMS,
        kernel_lms.NKLMS,
        kernel_lms.SMNKLMS,
        leaky.NORMA,
        random_features.RandomFeatureKLMS,
    ],
    "Kernel affine projection": [
        kernel_lms.KAPA1,
        kernel_lms.KAPA2,
        leaky.KAPA3,
        leaky.KAPA4,
        kernel_lms.SMKAP,
        coherence.KAP,
        parallel.KAPSM,
        parallel.PHYPASS,
    ],
    "Sparse kernel LMS": [
        kernel_lms.QKLMS,
        coherence.KNLMS,
        novelty.NoveltyKLMS,
        novelty.SurpriseKLMS,
        pruning.L1KLMS,
        pruning.AdaptiveL1KLMS,
        pruning.FixedBudgetKLMS,
        pruning.FixedBudgetQKLMS,
    ],
    "Multikernel": [
        multikernel.MKNLMS,
        multikernel.MXKLMS,
    ],
    "Kernel least squares": [
        kernel_rls.KRLS,
        kernel_ridge.SWKRLS,
        kernel_ridge.FixedBudgetKRLS,
        novelty.SurpriseKRLS,
        kernel_rls.KRLST,
        kernel_rls.ExtendedKRLS,
        rls.RBFRLS,
    ],
    "Baselines": [
        naive.Naive,
        naive.SeasonalNaive,
    ],
}

FILTERS = {kind.name: kind for family in FAMILIES.values() for kind in family}

# The paper spells each of its two filters in two ways.
ALIASES = {"sm-kapa": "sm-kap", "sm-knlms": "sm-nklms"}
