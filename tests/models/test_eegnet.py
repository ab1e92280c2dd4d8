import copy

import pytest
import torch
from braindecode import models
from pytorch_lightning import Trainer
from torch.nn import functional
from torch.utils.data import DataLoader, TensorDataset

from zoo.errors import ZooError
from zoo.models.eegnet import EEGNet
from zoo.models.kernels.eegnet_layers import correlate, dropout, norm_elu_pool


def trained_braindecode(n_chans, n_times, **options):
    torch.manual_seed(0)
    net = models.EEGNet(n_chans, 3, n_times, batch_norm_momentum=0.3, **options).train()
    optimizer = torch.optim.Adam(net.parameters(), lr=0.05)
    for _ in range(4):
        optimizer.zero_grad()
        inputs = 10 * torch.randn(6, n_chans, n_times) + 3
        functional.cross_entropy(net(inputs), torch.arange(6) % 3).backward()
        optimizer.step()
    return net.eval()


@pytest.mark.parametrize(
    ("n_chans", "n_times", "options"),
    [
        (64, 481, {}),
        (29, 1000, {"final_layer_with_constraint": True}),
        (5, 130, {"F1": 4, "D": 3, "F2": 7, "kernel_length": 33, "depthwise_kernel_length": 9}),
    ],
)
def test_loaded_braindecode_weights_give_its_logits(n_chans, n_times, options):
    theirs = trained_braindecode(n_chans, n_times, **options)
    inputs = 10 * torch.randn(4, n_chans, n_times)
    ours = EEGNet.from_braindecode(theirs)
    torch.testing.assert_close(ours(inputs), theirs(inputs), atol=1e-4, rtol=0)


def test_training_gradients_are_braindecodes_although_the_first_batch_norm_is_gone():
    torch.manual_seed(0)
    theirs = models.EEGNet(6, 2, 128, drop_prob=0.0, batch_norm_eps=1e-9).train()
    ours = EEGNet.from_braindecode(theirs).train()
    inputs, targets = torch.randn(8, 6, 128), torch.arange(8) % 2
    for net in (ours, theirs):
        functional.cross_entropy(net(inputs), targets).backward()
    # Loading rescales the temporal filters, which leaves weight times gradient as it was.
    expected = (theirs.conv_temporal.weight.grad * theirs.conv_temporal.weight).flatten(1)
    torch.testing.assert_close(ours.temporal.grad * ours.temporal, expected, atol=1e-6, rtol=1e-3)


@pytest.mark.parametrize(("n_times", "taps"), [(481, 64), (48, 64), (31, 64), (45, 7), (120, 16)])
def test_fft_filter_has_the_values_and_gradients_of_a_convolution(n_times, taps):
    signals = torch.randn(3, 4, n_times, dtype=torch.float64, requires_grad=True)
    kernels = torch.randn(4, taps, dtype=torch.float64, requires_grad=True)
    plain = functional.conv1d(signals, kernels[:, None], padding=taps // 2, groups=4)
    fast, weights = correlate(signals, kernels), torch.randn_like(plain)
    torch.testing.assert_close(fast, plain)
    gradients = [torch.autograd.grad(out, (signals, kernels), weights) for out in (fast, plain)]
    torch.testing.assert_close(*gradients)


@pytest.mark.parametrize(("n_times", "size"), [(482, 4), (121, 8), (30, 1), (3003, 7), (5, 5)])
def test_fused_norm_elu_and_pool_have_pytorchs_values_gradients_and_statistics(n_times, size):
    torch.manual_seed(0)
    ours = torch.nn.BatchNorm1d(4, eps=1e-3, momentum=0.3).double()
    torch.nn.init.normal_(ours.weight), torch.nn.init.normal_(ours.bias)
    theirs = copy.deepcopy(ours)
    x = (3 * torch.randn(3, 4, n_times, dtype=torch.float64) + 2).requires_grad_()
    fused = norm_elu_pool(x, ours, size)
    plain = functional.avg_pool1d(functional.elu(theirs(x)), size)
    assert "NormEluPool" in fused.grad_fn.name()
    weights = torch.randn_like(plain)
    torch.testing.assert_close(
        *(
            (out, torch.autograd.grad(out, (x, *norm.parameters()), weights), norm.state_dict())
            for out, norm in ((fused, ours), (plain, theirs))
        )
    )


def test_dropout_zeroes_its_share_and_scales_the_rest_in_training_alone():
    torch.manual_seed(0)
    x = torch.ones(100, 10, 100, requires_grad=True)
    dropped = dropout(x, 0.25, training=True)
    assert dropped.unique().tolist() == pytest.approx([0, 4 / 3])
    assert (dropped == 0).float().mean().item() == pytest.approx(0.25, abs=0.005)
    assert torch.equal(dropout(x, 0.25, training=False), x)


def test_a_plain_trainer_fits_it_within_the_max_norms():
    torch.manual_seed(0)
    net = EEGNet(n_chans=4, n_outputs=2, n_times=64)
    with torch.no_grad():
        net.spatial.mul_(50)
        net.classifier.weight.mul_(50)
    batches = DataLoader(TensorDataset(torch.randn(16, 4, 64), torch.arange(16) % 2), batch_size=8)
    trainer = Trainer(max_epochs=1, logger=False, enable_checkpointing=False, accelerator="cpu")
    trainer.fit(net, batches, batches)
    assert net.spatial.norm(dim=1).max().item() == pytest.approx(1, abs=0.01)
    assert net.classifier.weight.norm(dim=1).max().item() == pytest.approx(0.25, abs=0.01)
    assert {"val_loss", "val_accuracy"} <= set(trainer.callback_metrics)


def test_too_short_a_window_is_named():
    with pytest.raises(ZooError, match=r"preprocess\.window"):
        EEGNet(n_chans=4, n_outputs=2, n_times=10)
