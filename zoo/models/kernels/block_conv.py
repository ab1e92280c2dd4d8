"""`conv1d` without padding, by overlap-save: a fifth of the multiplications at 25 taps.

The blocks are so short that a product with a Fourier matrix beats an FFT, and it leaves the
frequencies first in memory, as the product over channels needs them.
"""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional


class BlockConvolution(nn.Module):
    """`block_correlate` in training, for kernels of `taps` samples."""

    def __init__(self, taps: int) -> None:
        super().__init__()
        self.register_buffer("fourier", fourier_matrix(taps).float(), persistent=False)

    def forward(self, signals: Tensor, kernels: Tensor) -> Tensor:
        """Correlate (batch, inputs, time) with (outputs, inputs, taps)."""
        if not self.training:  # The kernels' spectra cost more than a few trials' convolution.
            return functional.conv1d(signals, kernels)
        return block_correlate(signals, kernels, self.get_buffer("fourier"))


def fourier_matrix(taps: int) -> Tensor:
    """Return the (size, size) transform of one block, in float64."""
    # Three kernel lengths take the fewest products, but tiny matrices multiply slowly.
    size = 4 * taps if taps < 16 else 3 * taps // 8 * 8
    # Frequencies halfway between the usual ones: each then has a sine and a cosine part.
    angles = torch.outer(torch.arange(size // 2).double() + 0.5, torch.arange(size).double())
    angles = angles * 2 * math.pi / size
    return torch.stack([angles.cos(), angles.sin()], dim=1).flatten(0, 1)


def block_correlate(signals: Tensor, kernels: Tensor, fourier: Tensor) -> Tensor:
    """Correlate (batch, inputs, time) with (outputs, inputs, taps), given `fourier_matrix`."""
    (batch, inputs, n_times), (outputs, _, taps) = signals.shape, kernels.shape
    size, bins = len(fourier), len(fourier) // 2
    hop, length = size - taps + 1, n_times - taps + 1
    padded = functional.pad(signals, (0, -length % hop))
    blocks = padded.unfold(-1, size, hop).permute(1, 0, 2, 3)
    spectra = (fourier @ blocks.reshape(-1, size).T).view(bins, 2 * inputs, -1)
    gains = fourier[:, :taps] @ kernels.flatten(0, 1).T
    cosine, sine = gains.view(bins, 2, outputs, inputs).unbind(1)
    gains = torch.cat([torch.cat([cosine, sine], 2), torch.cat([-sine, cosine], 2)], 1)
    mixed = torch.bmm(gains, spectra).view(size, -1)
    filtered = mixed.T @ (fourier[:, :hop] / bins)
    return filtered.view(outputs, batch, -1)[..., :length].transpose(0, 1).contiguous()
