"""The former name of `methods`."""

from busyhour.core.outliers.methods import VALUES_AT_ONCE, judge, review

__all__ = ["VALUES_AT_ONCE", "judge", "review"]
