"""Whether the stems that `fast_stem` rewrites are faster: random ones, each against its plain twin.

One thread, forward and backward, the least CPU time of three turns.
"""

import copy
import random
import statistics
import time

import torch
from torch import nn

from zoo.models.kernels.stem import fast_stem

STEMS, MOST_VALUES = 60, 3e6


def drawn(pick):
    batch, chans, times = pick([4, 16, 64]), pick([3, 8, 28, 64]), pick([128, 240, 1000])
    filters, taps, stride = pick([1, 2, 8, 32]), pick([5, 16, 64, 125]), pick([1, 1, 1, 4])
    stem = nn.Sequential(
        nn.Conv2d(1, filters, (1, taps), (1, stride), (0, taps // 2)),
        pick([nn.BatchNorm2d(filters), nn.Identity()]),
        pick([nn.ELU(), nn.Identity(), nn.Identity()]),
        nn.Conv2d(filters, filters * pick([1, 2, 8]), (chans, 1), groups=pick([1, filters])),
    )
    small = batch * chans * times * filters <= MOST_VALUES
    return (stem, torch.randn(batch, 1, chans, times)) if small else drawn(pick)


def seconds(stem, inputs):
    started = time.process_time()
    outputs = stem(inputs)
    outputs.backward(outputs.detach())
    return time.process_time() - started


def main():
    torch.set_num_threads(1)
    pick, results = random.Random(0).choice, []
    while len(results) < STEMS:
        plain, inputs = drawn(pick)
        fast = copy.deepcopy(plain)
        if fast_stem(fast, inputs).rewritten:
            turns = [(seconds(plain, inputs), seconds(fast, inputs)) for _ in range(3)]
            theirs, ours = map(min, zip(*turns, strict=True))
            results.append((theirs / ours, f"{tuple(inputs.shape)}: {', '.join(map(str, plain))}"))
    ratios = [ratio for ratio, _ in results]
    print(f"median {statistics.median(ratios):.2f}, {sum(r < 1 for r in ratios)} of {STEMS} slower")
    for ratio, which in sorted(results)[:5]:
        print(f"{ratio:.2f} for {which}")


if __name__ == "__main__":
    main()
