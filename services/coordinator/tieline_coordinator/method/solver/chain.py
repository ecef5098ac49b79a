"""Cholesky's method for a block-tridiagonal matrix, whose cost is linear in its blocks."""

import numpy as np
from scipy.linalg import blas, lapack

from tieline.arrays import Floats

RIDGES = (1e-14, 1e-12, 1e-10, 1e-8)
"""Shares of the diagonal that are added, in turn, when rounding leaves a block indefinite."""


class Chain:
    """L Lᵀ = M, where `links[t]` joins the first rows of block t + 1 to block t."""

    def __init__(self, blocks: Floats, links: Floats) -> None:
        self._linked = linked = links.shape[1]
        self._factors: list[Floats] = []
        self._links: list[Floats] = []
        for block, link in zip(blocks, links, strict=True):
            if self._links:
                block[:linked, :linked] -= self._links[-1] @ self._links[-1].T
            self._factors.append(cholesky(block))
            self._links.append(blas.dtrsm(1.0, self._factors[-1], link, side=1, lower=1, trans_a=1))

    def forward(self, right: Floats) -> Floats:
        """L⁻¹ right, for block × row × any number of columns."""
        solved = right.copy()
        for block, factor in enumerate(self._factors):
            if block:
                solved[block, : self._linked] -= self._links[block - 1] @ solved[block - 1]
            solved[block] = lower_solve(factor, solved[block])
        return solved

    def backward(self, right: Floats) -> Floats:
        """L⁻ᵀ right."""
        solved = right.copy()
        for block in reversed(range(len(solved))):
            if block + 1 < len(solved):
                solved[block] -= self._links[block].T @ solved[block + 1, : self._linked]
            solved[block] = lower_solve(self._factors[block], solved[block], transposed=True)
        return solved


def cholesky(matrix: Floats) -> Floats:
    """The lower factor. Raises LinAlgError if the matrix is far from positive definite."""
    for ridge in RIDGES:
        ridged = matrix.copy()
        ridged.flat[:: len(matrix) + 1] *= 1 + ridge
        factor: Floats
        factor, failed = lapack.dpotrf(ridged.T, lower=True, overwrite_a=True, clean=False)
        if not failed:
            return factor
    raise np.linalg.LinAlgError("the matrix is not positive definite")


def lower_solve(factor: Floats, right: Floats, transposed: bool = False) -> Floats:
    solved: Floats = lapack.dtrtrs(factor, right, lower=True, trans=transposed)[0]
    return solved
