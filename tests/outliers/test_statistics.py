"""The robust statistics, against numpy's and scipy's."""

import numpy as np
import pytest
from scipy.stats import median_abs_deviation

from busyhour.core import robust

pytestmark = pytest.mark.filterwarnings("ignore:All-NaN slice", "ignore:Mean of empty slice")


@pytest.fixture(
    params=[(rows, columns) for rows in (1, 2, 3, 4, 5, 13, 130) for columns in (20, 600)], ids=str
)
def values(request):
    random = np.random.default_rng(0)
    values = random.integers(0, 9, request.param) / 7
    return np.where(random.random(values.shape) < np.linspace(0, 1, values.shape[1]), np.nan, values)


def test_median_mean_and_quantiles_along_either_axis(values):
    for table, axis in ((values, 0), (values.T, -1)):
        np.testing.assert_allclose(robust.median(table, axis), np.nanmedian(values, axis=0))
        np.testing.assert_allclose(robust.mean(table, axis), np.nanmean(values, axis=0))
        found = robust.quantiles(table, 0.25, 0.85, axis=axis)
        np.testing.assert_allclose(found, np.nanquantile(values, [0.25, 0.85], axis=0))


def test_a_column_alone_has_the_very_same_result(values):
    single = values.astype(np.float32)
    for statistic in (robust.median, robust.mean, robust.mad_sigma, lambda x: robust.quantiles(x, 0.6)[0]):
        together = statistic(single)
        for column in (0, 7, values.shape[1] - 1):
            np.testing.assert_array_equal(statistic(single[:, [column]]), together[[column]])
            np.testing.assert_array_equal(statistic(single[:, column]), together[column])


def test_sigma_from_the_median_absolute_deviation():
    values = np.random.default_rng(0).standard_t(3, (40, 5))
    expected = median_abs_deviation(values, scale="normal")
    np.testing.assert_allclose(robust.mad_sigma(values), expected, rtol=1e-5)


def test_median_of_the_others(values):
    others = robust.median_of_others(values)
    for i, known in enumerate(np.isfinite(values[:13])):
        left_out = np.where(np.arange(len(values))[:, None] == i, np.nan, values)
        np.testing.assert_allclose(
            others[i], np.where(known, np.nanmedian(left_out, axis=0), np.nan), atol=1e-12
        )
