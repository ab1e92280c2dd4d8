"""Time a training step of hotspot_cnn against a plain Conv2d stack with the same outputs.

Both sides take the paper's batch of 10 and the same Adam, on one thread, turn by turn. A step is
forward, backward and update, and its time is the median CPU time.

    python benchmarks/hotspot_cnn_step.py
"""

import copy
import statistics
import time

import torch
from torch import nn

from zoo.evaluation.workers import keep_freed_memory
from zoo.models.hotspot_cnn import HotspotCNN, MaxPool
from zoo.models.kernels.wide_conv import KERNEL, WideConv

BATCH = 10
SHAPES = {
    "63 channels x 201 samples": ((63, 201), 5),
    "29 channels x 301 samples": ((29, 301), 5),
    "9 channels x 201 samples": ((9, 201), 15),
    "5 channels x 301 samples": ((5, 301), 15),
    "63 channels x 21 frequencies": ((63, 21), 15),
    "9 channels x 21 frequencies": ((9, 21), 15),
}


class PlainStack(nn.Module):
    """Table 2 as one would first write it, with the weights of a HotspotCNN."""

    def __init__(self, net):
        super().__init__()
        self.convolutions = nn.Sequential()
        for layer in net.convolutions:
            if isinstance(layer, WideConv):
                kernel = layer.full_kernel()
                plain = nn.Conv2d(kernel.shape[1], kernel.shape[0], KERNEL, padding=KERNEL // 2)
                plain.load_state_dict({"weight": kernel, "bias": layer.bias})
            else:
                plain = nn.MaxPool2d(2, ceil_mode=True) if isinstance(layer, MaxPool) else nn.ReLU()
            self.convolutions.append(plain)
        self.dense = copy.deepcopy(net.dense)

    def forward(self, inputs):
        return self.dense(self.convolutions(inputs.unsqueeze(1)).permute(0, 2, 3, 1))


def stepper(net, inputs, targets, bfloat16=False):
    optimizer = torch.optim.Adam(net.parameters(), lr=1e-5, foreach=True)

    def step():
        started = time.process_time()
        optimizer.zero_grad()
        with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
            loss = nn.functional.mse_loss(net(inputs), targets)
        loss.backward()
        optimizer.step()
        return 1000 * (time.process_time() - started)

    return step


def main():
    torch.set_num_threads(1)
    keep_freed_memory()  # As in a run, and for both sides.
    torch.manual_seed(0)
    print("| Input | Plain, ms | float32, ms | Ratio | bfloat16, ms | Ratio | Outputs differ by |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for label, (shape, repeats) in SHAPES.items():
        inputs, targets = torch.randn(BATCH, *shape), torch.randn(BATCH, 3)
        net = HotspotCNN(shape)
        plain = PlainStack(net)
        with torch.no_grad():
            expected = plain(inputs)
            difference = (net(inputs) - expected).abs().max() / expected.abs().max()
        steps = [
            stepper(plain, inputs, targets),
            stepper(net, inputs, targets),
            stepper(copy.deepcopy(net), inputs, targets, bfloat16=True),
        ]
        rounds = [[step() for step in steps] for _ in range(repeats + 1)][1:]
        slow, fast, half = map(statistics.median, zip(*rounds, strict=True))
        print(
            f"| {label} | {slow:.0f} | {fast:.0f} | {slow / fast:.2f} | {half:.0f} "
            f"| {slow / half:.2f} | {difference:.0e} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
