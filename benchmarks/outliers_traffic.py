"""The former home of `tests.outliers.traffic`."""

from tests.outliers.traffic import *  # noqa: F403
