"""ShallowConvNet (Schirrmeister et al. 2017), with its two linear layers as one filter."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from zoo.errors import ZooError
from zoo.models.core.bases import Classifier

_SMALLEST_POWER = 1e-6


class ShallowConvNet(Classifier):
    """(batch, n_chans, n_times) to (batch, n_outputs) logits. The arguments are braindecode's.

    The temporal convolution has no bias, which the batch norm would cancel.
    """

    def __init__(
        self,
        n_chans: int,
        n_outputs: int,
        n_times: int,
        n_filters_time: int = 40,
        filter_time_length: int = 25,
        n_filters_spat: int = 40,
        pool_time_length: int = 75,
        pool_time_stride: int = 15,
        drop_prob: float = 0.5,
    ) -> None:
        super().__init__(n_outputs)
        filtered = n_times - filter_time_length + 1
        if filtered < pool_time_length:
            raise ZooError(
                f"ShallowConvNet needs {filter_time_length + pool_time_length - 1} samples a "
                f"trial and got {n_times}. Lengthen preprocess.window."
            )
        temporal = torch.empty(n_filters_time, 1, filter_time_length)
        self.temporal = nn.Parameter(nn.init.xavier_uniform_(temporal)[:, 0])
        spatial = torch.empty(n_filters_spat, n_filters_time, n_chans)
        self.spatial = nn.Parameter(nn.init.xavier_uniform_(spatial))
        self.convolve = BlockConvolution(filter_time_length)
        self.norm = nn.BatchNorm1d(n_filters_spat)
        # Mean pooling as a product with a matrix, which is much faster for overlapping windows.
        windows = torch.eye(filtered).unfold(1, pool_time_length, pool_time_stride).mean(dim=-1)
        self.register_buffer("pooling", windows, persistent=False)
        self.dropout = nn.Dropout(drop_prob)
        self.classifier = nn.Linear(n_filters_spat * windows.shape[1], n_outputs)
        # Glorot's bound for the paper's last layer, which is a convolution over all the windows.
        bound = math.sqrt(6 / ((n_filters_spat + n_outputs) * windows.shape[1]))
        nn.init.uniform_(self.classifier.weight, -bound, bound)
        nn.init.zeros_(self.classifier.bias)

    def forward(self, signals: Tensor) -> Tensor:
        kernels = self.spatial.transpose(1, 2) @ self.temporal
        power = self.norm(self.convolve(signals, kernels)).square() @ self.get_buffer("pooling")
        features = self.dropout(power.clamp(min=_SMALLEST_POWER).log())
        logits: Tensor = self.classifier(features.flatten(1))
        return logits


class BlockConvolution(nn.Module):
    """`conv1d` without padding, by overlap-save: a fifth of the multiplications at 25 taps.

    The blocks are so short that a product with a Fourier matrix beats an FFT, and it leaves the
    frequencies first in memory, as the product over channels needs them.
    """

    def __init__(self, taps: int) -> None:
        super().__init__()
        bins = 2 * taps
        self.size = 2 * bins
        self.hop = self.size - taps + 1
        # Frequencies halfway between the usual ones: each then has a sine and a cosine part.
        angles = torch.outer(torch.arange(bins).double() + 0.5, torch.arange(self.size).double())
        angles = angles * 2 * math.pi / self.size
        fourier = torch.stack([angles.cos(), angles.sin()], dim=1).flatten(0, 1)
        self.register_buffer("fourier", fourier.float(), persistent=False)

    def forward(self, signals: Tensor, kernels: Tensor) -> Tensor:
        """Correlate (batch, inputs, time) with (outputs, inputs, taps)."""
        if not self.training:  # The kernels' spectra cost more than a few trials' convolution.
            return functional.conv1d(signals, kernels)
        fourier, bins = self.get_buffer("fourier"), self.size // 2
        (batch, inputs, n_times), (outputs, _, taps) = signals.shape, kernels.shape
        length = n_times - taps + 1
        n_blocks = -(-length // self.hop)
        padded = functional.pad(signals, (0, n_blocks * self.hop - length))
        blocks = padded.unfold(-1, self.size, self.hop).permute(1, 0, 2, 3)
        spectra = (fourier @ blocks.reshape(-1, self.size).T).view(bins, 2 * inputs, -1)
        gains = fourier[:, :taps] @ kernels.flatten(0, 1).T
        cosine, sine = gains.view(bins, 2, outputs, inputs).unbind(1)
        gains = torch.cat([torch.cat([cosine, sine], 2), torch.cat([-sine, cosine], 2)], 1)
        mixed = torch.bmm(gains, spectra).view(self.size, -1)
        filtered = mixed.T @ (fourier[:, : self.hop] / bins)
        return filtered.view(outputs, batch, -1)[..., :length].transpose(0, 1).contiguous()
