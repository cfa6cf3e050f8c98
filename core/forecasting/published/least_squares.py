"""Least squares with a generalised inverse, and backward elimination by Wald tests."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.linalg import lapack

from busyhour.core.arrays import Bools, Floats

_MOST_INFLATION = 1e4
"""While no variance inflation factor is above this, inverting X'X still leaves ten digits."""
_NEGLIGIBLE = 1e-11
"""Beside the largest singular value, or the response, anything smaller is rounding."""
_ALIASED = 1e-4
"""A column is aliased when earlier ones explain all but this share of its length."""


@dataclass(frozen=True, eq=False)
class Solution:
    estimates: Floats
    root: Floats
    """Its product with its transpose is (X'X)⁻, and it has a column for each unit of rank."""
    error_sum_squares: float
    well_conditioned: bool

    @property
    def rank(self) -> int:
        return int(self.root.shape[1])


def solve(columns: Floats, response: Floats) -> Solution:
    """Where the rank is short, the solution is the Moore-Penrose one."""
    root = _cholesky_root(columns.T @ columns)
    well_conditioned = root is not None
    if root is None:
        left, singular, right = np.linalg.svd(columns, full_matrices=False)
        kept = singular > _NEGLIGIBLE * singular[0]
        root = right[kept].T / singular[kept]
        estimates = root @ (response @ left[:, kept])
    else:
        estimates = root @ (response @ columns @ root)
    errors = response - columns @ estimates
    sum_squares = float(errors @ errors)
    exact = sum_squares <= _NEGLIGIBLE**2 * float(response @ response)
    return Solution(estimates, root, 0.0 if exact else sum_squares, well_conditioned)


def _cholesky_root(gram: Floats) -> Floats | None:
    squares = gram.diagonal().copy()
    upper, failed = lapack.dpotrf(gram.T, overwrite_a=True)
    if failed:
        return None
    root: Floats = lapack.dtrtri(upper, overwrite_c=True)[0]
    return root if (np.einsum("ij,ij->i", root, root) * squares).max() < _MOST_INFLATION else None


def aliased(columns: Floats) -> Bools:
    """The columns that earlier ones account for, so that simpler terms are the ones kept."""
    found = np.zeros(columns.shape[1], bool)
    span, rank = np.empty(columns.shape[::-1]), 0
    for index, column in enumerate(columns.T):
        rest = column / np.linalg.norm(column)
        for _ in range(2):  # one pass of Gram-Schmidt loses orthogonality
            rest = rest - span[:rank] @ rest @ span[:rank]
        length = np.linalg.norm(rest)
        if length < _ALIASED:
            found[index] = True
        else:
            span[rank], rank = rest / length, rank + 1
    return found


def eliminate(full: Solution, error_df: int, significance: float) -> dict[int, float]:
    """Drop the least significant term until all pass; give each dropped column's p-value, in order.

    Dropping a term is a rank-one update of the inverse and the estimates, so nothing is refitted. Only the
    inverse's diagonal is kept up to date; a row is brought up to date when its term is dropped.
    The first column, the intercept, always stays. Where the updates have cancelled too many digits it stops
    early, to be called again on a fresh solution.
    """
    estimates, inverse = full.estimates.copy(), full.root @ full.root.T
    # An exact fit has no error to test against; then only the terms that are zero but for rounding go.
    sum_squares = max(full.error_sum_squares, error_df * (1e-9 * float(np.abs(estimates).max())) ** 2)
    variances, updates = inverse.diagonal().copy(), np.empty_like(inverse)
    estimates[0], least = np.inf, variances / _MOST_INFLATION
    dropped: dict[int, float] = {}
    while (step := len(dropped)) < estimates.size - 1 and sum_squares > 0:
        losses = estimates * estimates / variances
        weakest = int(losses.argmin())
        loss = max(losses.item(weakest), 0.0)
        p_value = 2 * float(special.stdtr(float(error_df), -math.sqrt(loss * error_df / sum_squares)))
        if p_value <= significance:
            break
        row = inverse[weakest] - updates[:step, weakest].dot(updates[:step])
        sigma = math.sqrt(row.item(weakest))
        updates[step] = row = row / sigma
        estimates -= row * (estimates.item(weakest) / sigma)
        variances -= row * row
        estimates[weakest], variances[weakest] = np.inf, inverse.item(weakest, weakest)
        sum_squares, error_df, dropped[weakest] = sum_squares + loss, error_df + 1, p_value
        if not full.well_conditioned and (variances < least).any():
            break
    return dropped
