"""A 7 x 7 convolution with zero padding, for maps whose size is known in advance.

It gives what `nn.Conv2d(padding="same")` gives, with less work. Taps that could only ever meet
padding are not stored, so they cost neither products nor optimiser steps. Along the width, six
outputs come from 12 products instead of 42, by Winograd's minimal filtering F(6, 7).
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

KERNEL = 7
_REACH = KERNEL // 2
# With infinity, the 12 points of interpolation. These keep the float32 error near 1e-5.
_POINTS = np.array([0, 1, -1, 1 / 2, -1 / 2, 2, -2, 3 / 4, -4 / 3, -1 / 4, 4])
_TILE = len(_POINTS) + 1
_STEP = _TILE - KERNEL + 1
# With fewer input maps, the transforms cost more than the products that they save.
_LEAST_MAPS = 16


def _evaluation(degree: int) -> np.ndarray:
    """Return the matrix that evaluates `degree` coefficients at the points and at infinity."""
    return np.vstack([np.vander(_POINTS, degree, increasing=True), np.eye(degree)[-1]])


class WideConv(nn.Module):
    """Maps (batch, height, width, n_in) to (batch, height, width, n_out), for one `size`."""

    to_points: Tensor
    taps_to_points: Tensor
    from_points: Tensor

    def __init__(self, n_in: int, n_out: int, size: tuple[int, int]) -> None:
        super().__init__()
        rows, columns = (min(KERNEL, 2 * length - 1) for length in size)
        # He's initialisation, counting only the taps that meet the map at one time. With Glorot's,
        # the signal fades through the ten layers and learning starts epochs later.
        fan_in = n_in * min(KERNEL, size[0]) * min(KERNEL, size[1])
        self.taps = nn.Parameter(torch.randn(columns, n_out, rows, n_in) * (2 / fan_in) ** 0.5)
        self.bias = nn.Parameter(torch.zeros(n_out))
        self.tiled = n_in >= _LEAST_MAPS and size[1] >= _STEP
        for name, matrix in {
            "to_points": np.linalg.inv(_evaluation(_TILE)).T,
            "taps_to_points": _evaluation(KERNEL),
            "from_points": _evaluation(_STEP).T,
        }.items():
            self.register_buffer(name, torch.tensor(matrix, dtype=torch.float32).contiguous())

    def full_kernel(self) -> Tensor:
        """Return the (n_out, n_in, 7, 7) weight of the `nn.Conv2d` with the same outputs."""
        kernel = self.taps.permute(1, 3, 2, 0)
        rows, columns = ((KERNEL - length) // 2 for length in kernel.shape[2:])
        return functional.pad(kernel, (columns, columns, rows, rows))

    def forward(self, maps: Tensor) -> Tensor:
        # The transforms amplify rounding, which 16-bit numbers and a GPU's TF32 cannot afford.
        exact = maps.is_cpu and maps.dtype == torch.float32 and not torch.is_autocast_enabled("cpu")
        return self._by_tiles(maps) if self.tiled and exact else self._directly(maps)

    def _directly(self, maps: Tensor) -> Tensor:
        kernel = self.taps.permute(1, 3, 2, 0).contiguous(memory_format=torch.channels_last)
        padding = (kernel.shape[2] // 2, kernel.shape[3] // 2)
        result = functional.conv2d(maps.permute(0, 3, 1, 2), kernel, self.bias, padding=padding)
        return result.permute(0, 2, 3, 1)

    def _by_tiles(self, maps: Tensor) -> Tensor:
        _, height, width, n_in = maps.shape
        _, n_out, rows, _ = self.taps.shape
        n_tiles = -(-width // _STEP)
        padded = functional.pad(maps, (0, 0, _REACH, (n_tiles + 1) * _STEP - width - _REACH))
        halves = padded.reshape(-1, n_tiles + 1, _STEP, n_in)
        tiles = torch.cat([halves[:, :-1], halves[:, 1:]], dim=2).reshape(-1, _TILE, n_in)
        points = _each(self.to_points, tiles).reshape(-1, height, n_tiles, _TILE * n_in)
        kernel = (self.taps_to_points @ self.taps.flatten(1)).reshape(-1, rows, 1, n_in)
        products = functional.conv2d(
            points.permute(0, 3, 1, 2),
            kernel.permute(0, 3, 1, 2),
            padding=(rows // 2, 0),
            groups=_TILE,
        )
        result = _each(self.from_points, products.permute(0, 2, 3, 1).reshape(-1, _TILE, n_out))
        return result.reshape(-1, height, n_tiles * _STEP, n_out)[:, :, :width] + self.bias


def _each(matrix: Tensor, tiles: Tensor) -> Tensor:
    """Return `matrix @ tiles`, without the transposed copies that one large product needs."""
    return torch.bmm(matrix.expand(tiles.shape[0], -1, -1), tiles)
