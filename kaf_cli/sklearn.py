"""The filters as a scikit-learn regressor. It needs the extra `sklearn`."""

from kaf_cli.api.sklearn import AdaptiveFilterRegressor

__all__ = ["AdaptiveFilterRegressor"]
