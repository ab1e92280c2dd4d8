"""GACL-Net as Table 3 of Bunterngrchit et al. (2025) gives it: one flat sequence, and no graph."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from zoo.models.core.gacl_base import KERNELS, FeatureClassifier, feature_axes, lstm_states
from zoo.models.kernels.self_attention import pooled_self_attention, self_attention


class GACLNetFlat(FeatureClassifier):
    """Maps (batch, channels, windows, features) to logits, with 110,850 parameters for two classes.

    The comments give Table 3's shapes, where L = channels × windows × features = 1848.

    Args:
        input_shape: (channels, windows, features) of one trial, as `gacl_features` makes it.
        n_outputs: Classes.
        dropout: The share of values dropped in training, after each block and dense layer.
        l2: The weight in the loss of the hidden dense layers' summed squares.
    """

    def __init__(
        self, input_shape: Sequence[int], n_outputs: int, dropout: float = 0.3, l2: float = 1e-3
    ) -> None:
        n_chans, _, n_features = feature_axes(input_shape)
        super().__init__(n_chans, n_features, 128, n_outputs, dropout, l2)
        self.scales = nn.ModuleList(nn.Conv1d(1, 32, size, padding=size // 2) for size in KERNELS)
        self.after_scales = nn.Sequential(nn.ReLU(), nn.BatchNorm1d(96), nn.Dropout(dropout))
        self.graph = nn.Sequential(
            nn.Conv1d(96, 64, 3, padding=1), nn.ReLU(), nn.BatchNorm1d(64), nn.Dropout(dropout)
        )
        self.lstm = nn.LSTM(64, 64, batch_first=True, bidirectional=True)
        self.initialise()

    attend = staticmethod(self_attention)
    attend_and_pool = staticmethod(pooled_self_attention)

    def forward(self, inputs: Tensor) -> Tensor:
        x = self.z_scores(inputs).flatten(1)[:, None]
        x = self.after_scales(torch.cat([scale(x) for scale in self.scales], dim=1))
        spatial = self.attend(x.transpose(1, 2))  # (B, L, 96)
        fused = spatial + self.attend(spatial)  # (B, L, 96)
        x = self.graph(fused.transpose(1, 2)).transpose(1, 2)  # (B, L, 64)
        states = lstm_states(self.lstm, x)  # (B, L, 128)
        return self.dense(self.attend_and_pool(states))
