"""LSTMs as single ONNX nodes. PyTorch's exporter walks through every step, for minutes."""

from typing import Any

import torch
from torch import Tensor, nn

# PyTorch stacks the gates as input, forget, cell, output, and ONNX as input, output, forget, cell.
_GATES = [0, 3, 1, 2]


class _Node(nn.Module):
    """Stands for a one-layer LSTM while it is exported, and computes nothing itself."""

    def __init__(self, lstm: nn.LSTM) -> None:
        super().__init__()
        self.lstm = lstm
        ways = ["", "_reverse"][: 1 + lstm.bidirectional]
        for name in ("weight_ih", "weight_hh", "bias_ih", "bias_hh"):
            gates = [getattr(lstm, f"{name}_l0{way}").unflatten(0, (4, -1)) for way in ways]
            self.register_buffer(name, torch.stack(gates)[:, _GATES].flatten(1, 2).detach())

    def flatten_parameters(self) -> None:
        pass

    def forward(self, inputs: Tensor, hx: Any = None) -> Any:
        lstm = self.lstm
        if hx is not None or not isinstance(inputs, Tensor) or inputs.ndim != 3:
            return lstm(inputs, hx)
        steps = inputs.transpose(0, 1) if lstm.batch_first else inputs
        last = (1 + lstm.bidirectional, steps.shape[1], lstm.hidden_size)
        biases = torch.cat([self.get_buffer("bias_ih"), self.get_buffer("bias_hh")], dim=1)
        direction = "bidirectional" if lstm.bidirectional else "forward"
        states, hidden, cell = torch.onnx.ops.symbolic_multi_out(
            "LSTM",
            (steps, self.get_buffer("weight_ih"), self.get_buffer("weight_hh"), biases),
            {"hidden_size": lstm.hidden_size, "direction": direction},
            dtypes=[inputs.dtype] * 3,
            shapes=[(steps.shape[0], *last), last, last],
        )
        states = states.transpose(1, 2).flatten(2)
        return states.transpose(0, 1) if lstm.batch_first else states, (hidden, cell)


def with_lstm_nodes(network: nn.Module) -> nn.Module:
    """Change a network, in place, for the exporter."""
    for name, layer in list(network.named_modules()):
        if type(layer) is nn.LSTM and layer.num_layers == 1 and layer.bias and not layer.proj_size:
            network.set_submodule(name, _Node(layer).eval())
    return network
