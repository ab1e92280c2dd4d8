"""A convolutional network on band power over time, after Djamal et al. (2020)."""

from collections.abc import Sequence

from torch import Tensor, nn

from zoo.models.core.bases import Classifier


class BandCNN(Classifier):
    """Maps the (batch, channels × bands, windows) of `power_courses` to logits.

    Args:
        input_shape: (channels × bands, windows).
        n_outputs: Classes.
        filters: Maps of the first convolution. The second has twice as many.
        dropout: The share of values dropped in training.
    """

    def __init__(
        self, input_shape: Sequence[int], n_outputs: int, filters: int = 16, dropout: float = 0.5
    ) -> None:
        super().__init__(n_outputs)
        self.convolutions = nn.Sequential(
            nn.Conv1d(input_shape[0], filters, 3, padding=1),
            nn.BatchNorm1d(filters),
            nn.ReLU(),
            nn.MaxPool1d(2, ceil_mode=True),
            nn.Dropout(dropout),
            nn.Conv1d(filters, 2 * filters, 3, padding=1),
            nn.ReLU(),
        )
        self.dense = nn.Sequential(nn.Dropout(dropout), nn.Linear(2 * filters, n_outputs))

    def forward(self, inputs: Tensor) -> Tensor:
        return self.dense(self.convolutions(inputs).mean(dim=-1))
