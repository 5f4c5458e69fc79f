"""The published estimators of the ratio of ratios, one a file."""
