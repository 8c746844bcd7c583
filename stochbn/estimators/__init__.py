"""scikit-learn estimators that discover a network and answer from it."""

from stochbn.estimators.imputer import NetworkImputer
from stochbn.estimators.supervised import NetworkClassifier, NetworkRegressor

__all__ = ["NetworkClassifier", "NetworkImputer", "NetworkRegressor"]
