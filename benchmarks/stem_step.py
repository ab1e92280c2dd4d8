"""A training step of braindecode's networks with the fast stem, as a ratio to one without.

64 trials of 28 channels x 240 samples, one thread, AdamW. The two sides take turns, and the medians
of CPU time are compared. Names of other braindecode networks may be given.
"""

import copy
import statistics
import sys
import time
import warnings

import torch

from zoo.models.kernels.stem import fast_stem

NETWORKS = "ATCNet EEGConformer CTNet EEGITNet EEGTCNet MSVTNet AttentionBaseNet"
BATCH, CHANNELS, SAMPLES, ROUNDS = 64, 28, 240, 5


def stepper(net, inputs):
    optimizer = torch.optim.AdamW(net.train().parameters(), foreach=True)
    targets = torch.randint(2, (len(inputs),))

    def step():
        started = time.process_time()
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(net(inputs), targets).backward()
        optimizer.step()
        return time.process_time() - started

    step()
    return step


def main():
    warnings.simplefilter("ignore")
    from braindecode import models

    torch.set_num_threads(1)
    inputs, ratios = torch.randn(BATCH, CHANNELS, SAMPLES), []
    print(f"{'network':<18}{'stems':>6}{'fast ms':>9}{'plain ms':>10}{'ratio':>7}")
    for name in sys.argv[1:] or NETWORKS.split():
        plain = getattr(models, name)(n_chans=CHANNELS, n_times=SAMPLES, n_outputs=2, sfreq=80)
        fast = copy.deepcopy(plain)
        rewrite = fast_stem(fast, inputs)
        steps = [stepper(net, inputs) for net in (fast, plain)]
        times = [[step() for step in steps] for _ in range(ROUNDS)]
        ours, theirs = (1000 * statistics.median(seen) for seen in zip(*times, strict=True))
        ratios.append(theirs / ours)
        print(f"{name:<18}{len(rewrite.rewritten):>6}{ours:>9.1f}{theirs:>10.1f}{ratios[-1]:>7.2f}")
        for stem, reason in rewrite.left_alone.items():
            print(f"  left alone, since {reason}: {stem}")
    print(f"geometric mean {statistics.geometric_mean(ratios):.2f}, least {min(ratios):.2f}")


if __name__ == "__main__":
    main()
