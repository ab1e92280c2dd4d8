"""ShallowConvNet (Schirrmeister et al. 2017), with its two linear layers as one filter."""

import math

import torch
from torch import Tensor, nn

from zoo.errors import ZooError
from zoo.models.core.bases import Classifier
from zoo.models.kernels.block_conv import BlockConvolution

_SMALLEST_POWER = 1e-6


class ShallowConvNet(Classifier):
    """(batch, n_chans, n_times) to (batch, n_outputs) logits. The arguments are braindecode's.

    The temporal convolution has no bias, which the batch norm would cancel. The default lengths
    are the paper's, for 250 Hz.

    Args:
        n_chans: Channels of a trial.
        n_outputs: Classes.
        n_times: Samples of a trial.
        n_filters_time: Temporal filters.
        filter_time_length: Their length, in samples.
        n_filters_spat: Spatial filters, each over all temporal filters and channels.
        pool_time_length: Samples over which power is averaged.
        pool_time_stride: Samples from one such window to the next.
        drop_prob: The share of log powers dropped in training.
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
