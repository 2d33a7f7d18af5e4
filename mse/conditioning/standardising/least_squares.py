"""Weighted least squares with crossed random intercepts, from sparse cross-products.

    y = X beta + Z u + e,    e_i ~ N(0, sigma^2 / w_i),    u_j ~ N(0, sigma^2 theta_k^2) in group k

The records are passed over once. After that, the work depends only on the number of effects.
"""

import numpy as np
from scipy import linalg, optimize, sparse

from operating_models.vectors.arrays import Array

ROWS_AT_ONCE = 50_000
_INDEPENDENT = 1e-9
"""The least share of a column's sum of squares that earlier columns must leave unexplained."""


def cross_products(matrix: sparse.csr_array, weights: Array | None = None) -> Array:
    """A' W A, as a dense array."""
    total = np.zeros((matrix.shape[1],) * 2)
    for start in range(0, matrix.shape[0], ROWS_AT_ONCE):
        rows = matrix[(chunk := slice(start, start + ROWS_AT_ONCE))]
        weighted = rows if weights is None else sparse.diags_array(weights[chunk]) @ rows
        total += (rows.T.tocsr() @ weighted).toarray()
    return total


def dependencies(gram: Array) -> tuple[np.ndarray, Array]:
    """Which columns add something to those before them, and a null vector for each of the rest.

    A Cholesky factorisation in the columns' own order, so that it drops the ones that R would.
    """
    lower, kept = np.zeros_like(gram), np.zeros(len(gram), bool)
    for at in range(len(gram)):
        left = gram[at:, at] - lower[at:, :at] @ lower[at, :at]
        if left[0] > _INDEPENDENT * gram[at, at]:
            lower[at:, at], kept[at] = left / np.sqrt(left[0]), True
    null = np.zeros((len(gram), (~kept).sum()))
    null[kept] = -linalg.cho_solve((lower[np.ix_(kept, kept)], True), gram[np.ix_(kept, ~kept)])
    null[~kept] = np.eye(null.shape[1])
    return kept, null


class Equations:
    """The normal equations of [X Z], whose last columns are random `groups` of the sizes given."""

    def __init__(self, gram: Array, right: Array, groups: list[int]) -> None:
        self.right, self.groups = right, groups
        self.rank = rank = len(gram) - sum(groups)
        self.zz = gram[rank:, rank:]
        self.fixed = linalg.cholesky(gram[:rank, :rank])
        self.cross = _forward(self.fixed, gram[:rank, rank:])
        self.explained = _forward(self.fixed, right[:rank])
        # What is left of Z'Z and Z'y once X is projected out.
        self.left = self.zz - self.cross.T @ self.cross
        self.left_right = right[rank:] - self.cross.T @ self.explained

    def solve(self, theta: Array) -> tuple[Array, Array]:
        """The effects (beta, u), and a root of their errors' covariance: sigma^2 root root'."""
        scales = np.repeat(theta, self.groups)
        corner = np.zeros((len(scales), self.rank))
        upper = np.block([[self.fixed, self.cross * scales], [corner, _factor(self.left, scales)]])
        root = linalg.solve_triangular(upper, np.eye(len(upper)))
        root[self.rank :] *= scales[:, None]
        return root @ (root.T @ self.right), root

    def deviance(
        self, theta: Array, squares: float, records: int, reml: bool
    ) -> tuple[float, float]:
        """-2 log-likelihood at the best beta and sigma^2, and that sigma^2; `squares` is y'Wy.

        With r^2 the penalised residual sum of squares and L L' = I + theta Z'WZ theta, it is
        log|L|^2 + n (1 + log(2 pi r^2 / n)). REML adds log|R_X|^2, and has n - p in place of n
        (Bates et al. 2015). The constant, -sum log w, is left out.
        """
        scales = np.repeat(theta, self.groups)
        upper = _factor(self.left, scales)
        random = _forward(upper, scales * self.left_right)
        residual = max(float(squares - self.explained @ self.explained - random @ random), 1e-300)
        factors = (self.fixed, upper) if reml else (_factor(self.zz, scales),)
        determinant = 2 * sum(np.log(factor.diagonal()).sum() for factor in factors)
        freedom = records - self.rank * reml
        variance = residual / freedom
        return determinant + freedom * (1 + np.log(2 * np.pi * variance)), variance

    def best_theta(self, squares: float, records: int, reml: bool) -> Array:
        """The ratios of standard deviations that minimise the deviance, which is even in each."""
        if not self.groups:
            return np.empty(0)
        found = optimize.minimize(
            lambda theta: self.deviance(theta, squares, records, reml)[0],
            np.full(len(self.groups), 0.5),
            method="Nelder-Mead",
            options={"xatol": 1e-6, "fatol": 1e-4, "maxfev": 500 * len(self.groups)},
        )
        if not found.success:
            raise linalg.LinAlgError("the variance components did not converge")
        return np.abs(found.x)


def _factor(products: Array, scales: Array) -> Array:
    """The upper Cholesky factor of I + scales x products x scales."""
    return linalg.cholesky(np.eye(len(scales)) + products * scales * scales[:, None])


def _forward(upper: Array, right: Array) -> Array:
    return linalg.solve_triangular(upper, right, trans="T")
