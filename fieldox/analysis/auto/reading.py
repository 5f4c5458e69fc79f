from fieldox.analysis.estimators.regression import REGRESSION as AUTO  # noqa: F401
