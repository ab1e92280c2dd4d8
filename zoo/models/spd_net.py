"""A network on covariance matrices, after SPDNet (Huang and Van Gool 2017)."""

from typing import Any

import torch
from torch import Tensor, nn

from zoo.errors import ZooError
from zoo.models.core.bases import Classifier

_FLOOR = 1e-4
_ROOTS, _NEWTON_STEPS = 4, 14


class SPDNet(Classifier):
    """(batch, n_chans, n_chans) covariances to logits: a bilinear map, a logarithm, a linear layer.

    The paper rectifies eigenvalues and takes their logarithm. Here a ridge does the first and
    repeated square roots the second, so the network is products of matrices alone: it has no
    unstable gradient at equal eigenvalues, and it exports to ONNX.

    Args:
        n_chans: Channels, the side of a covariance matrix.
        n_outputs: Classes.
        size: The side of the matrix after the bilinear map, n_chans at most.
        drop_prob: The share of the logarithm's entries dropped in training.
    """

    def __init__(
        self, n_chans: int, n_outputs: int, size: int = 12, drop_prob: float = 0.25
    ) -> None:
        super().__init__(n_outputs)
        if size < 1:
            raise ZooError(f"model.args.size is {size}, but must be 1 or more.")
        size = min(size, n_chans)
        self.register_buffer("whitener", torch.eye(n_chans))
        self.register_buffer("identity", torch.eye(size), persistent=False)
        self.bimap = nn.Parameter(nn.init.orthogonal_(torch.empty(size, n_chans)))
        self.head = nn.Sequential(
            nn.BatchNorm1d(size * size), nn.Dropout(drop_prob), nn.Linear(size * size, n_outputs)
        )

    def prepare(self, inputs: Tensor, targets: Tensor) -> None:
        values, vectors = torch.linalg.eigh(_unit_trace(inputs).mean(dim=0))
        self.whitener = vectors * values.clamp(min=_FLOOR * values[-1]).rsqrt() @ vectors.T

    def constrain(self) -> None:
        # One Newton step back toward orthonormal rows, the paper's Stiefel manifold.
        self.bimap.copy_(1.5 * self.bimap - 0.5 * self.bimap @ self.bimap.T @ self.bimap)

    def forward(self, covariances: Tensor) -> Any:
        filters, identity = self.bimap @ self.whitener, self.get_buffer("identity")
        reduced = _unit_trace(filters @ _unit_trace(covariances) @ filters.T) + _FLOOR * identity
        return self.head(logarithm(reduced, identity).flatten(1))


def _unit_trace(matrices: Tensor) -> Tensor:
    trace = matrices.diagonal(dim1=1, dim2=2).sum(dim=1)
    return matrices / trace.clamp(min=1e-30)[:, None, None]


def logarithm(matrices: Tensor, identity: Tensor) -> Tensor:
    """Return log(C) for symmetric matrices with eigenvalues from 1e-4 to about 1.

    Newton-Schulz steps give R, the 16th root of C, and its inverse; log C is 16 log R.
    """
    root = inverse = matrices
    for depth in range(_ROOTS):
        inverse = identity.expand_as(matrices)
        for _ in range(_NEWTON_STEPS // (depth + 1) + 2):
            step = 1.5 * identity - 0.5 * inverse @ root
            root, inverse = root @ step, step @ inverse
    # Richardson's extrapolation of (R - 1/R) / 2, which is log R to second order.
    once, twice = root - inverse, root @ root - inverse @ inverse
    return 2**_ROOTS * (2 * once / 3 - twice / 12)
