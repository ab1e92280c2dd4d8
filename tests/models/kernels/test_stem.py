import copy
import io
import pickle
import random

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from torch import nn
from torch.nn import functional

from zoo.models.kernels import stem as stems
from zoo.models.kernels.stem import fast_stem
from zoo.models.kernels.stem_filters import Filtered

NORMS = {
    "none": lambda maps: nn.Identity(),
    "batch": nn.BatchNorm2d,
    "cumulative": lambda maps: nn.BatchNorm2d(maps, momentum=None, affine=False),
    "untracked": lambda maps: nn.BatchNorm2d(maps, track_running_stats=False),
    "group": lambda maps: nn.GroupNorm(1, maps),
}
BETWEEN = {
    "none": nn.Identity,
    "elu": lambda: nn.ELU(0.5),
    "unit elu": nn.ELU,
    "in place": lambda: nn.LeakyReLU(0.3, inplace=True),
    "softplus": nn.Softplus,
    "dropout": lambda: nn.Dropout(0.3),
}


class Renormed(nn.Conv2d):
    """The max-norm constraint as most published code has it."""

    def forward(self, x):
        self.weight.data = torch.renorm(self.weight.data, p=2, dim=0, maxnorm=0.25)
        return super().forward(x)


class Net(nn.Module):
    def __init__(
        self,
        chans=16,
        taps=(25,),
        padding="same",
        stride=1,
        dilation=1,
        mode="zeros",
        bias=True,
        norm="batch",
        between="none",
        groups=4,
        time_first=False,
        twice=False,
        learnt_input=False,
    ):
        super().__init__()
        order, maps = -1 if time_first else 1, 4 * len(taps)
        self.time_first, self.twice = time_first, twice
        self.gain = nn.Parameter(torch.rand(chans, 1) + 0.5, requires_grad=learnt_input)
        self.temporal = nn.ModuleList(
            nn.Conv2d(
                1,
                4,
                (1, size)[::order],
                (1, stride)[::order],
                padding if isinstance(padding, str) else (0, padding)[::order],
                (1, dilation)[::order],
                bias=bias,
                padding_mode=mode,
            )
            for size in taps
        )
        self.norm, self.between = NORMS[norm](maps), BETWEEN[between]()
        for weights in self.norm.parameters():
            nn.init.normal_(weights)
        self.spatial = Renormed(maps, 8, (chans, 1)[::order], groups=groups, bias=bias)
        self.dropout = nn.Dropout(0.2)

    def forward(self, x):
        x = (x * self.gain)[:, None]
        x = x.transpose(2, 3) if self.time_first else x
        branches = [layer(x) for layer in self.temporal]
        maps = self.between(self.norm(torch.cat(branches, 1) if branches[1:] else branches[0]))
        outputs = self.dropout(self.spatial(maps)).flatten(1)
        return outputs + maps.square().mean() if self.twice else outputs


def trained_a_little(net, inputs):
    """Return the outputs of two steps and of a prediction, the gradients, and the state."""
    torch.manual_seed(1)
    seen = []
    for training in (True, True, False):
        outputs = net.train(training)(inputs)
        (outputs * torch.randn(outputs.shape)).sum().backward()
        seen.append(outputs)
    return seen, {name: p.grad for name, p in net.named_parameters()}, net.state_dict()


def convolved(net, inputs):
    """Whether PyTorch's own convolution runs."""
    with torch.profiler.profile() as profile:
        net(inputs)
    return any(event.name == "aten::convolution" for event in profile.events())


@st.composite
def designs(draw):
    def pick(*values):
        return draw(st.sampled_from(values))

    taps = draw(st.lists(st.integers(2, 50), min_size=1, max_size=2))
    padding = "same" if taps[1:] else pick("same", "valid", 3, 60)
    return {
        "chans": draw(st.integers(2, 6)),
        "taps": taps,
        "padding": padding,
        "stride": 1 if padding == "same" else pick(1, 3),
        "dilation": pick(1, 2),
        "mode": "zeros" if taps[1:] else pick("zeros", "reflect"),
        "norm": pick("batch", *NORMS),
        "between": pick("none", "none", *BETWEEN),
        "groups": pick(4 * len(taps), 2, 1),
        "twice": pick(False, False, False, True),
        **{name: draw(st.booleans()) for name in ("bias", "time_first", "learnt_input")},
    }


@pytest.mark.filterwarnings("ignore:Using padding='same'")
@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(designs(), st.integers(100, 140))
def test_any_stem_stays_the_same_function(design, n_times):
    torch.manual_seed(0)
    plain = Net(**design).double()
    inputs = torch.randn(3, design["chans"], n_times).double() + 2
    fast, forced = copy.deepcopy(plain), copy.deepcopy(plain)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stems, "_pays", lambda *sizes: True)
        rewrite = fast_stem(fast, inputs)
    cheap = design["norm"] != "group" and design["between"] not in ("softplus", "dropout")
    assert len(rewrite.rewritten) == (len(design["taps"]) if cheap and not design["twice"] else 0)
    # What is left alone would be right too, should a network take another branch later on.
    forced.forward = stems._FastForward([forced])
    expected = trained_a_little(plain, inputs)
    for net in (fast, forced):
        torch.testing.assert_close(trained_a_little(net, inputs), expected, rtol=1e-7, atol=1e-8)


@pytest.fixture
def batch():
    torch.manual_seed(0)
    return torch.randn(40, 16, 128)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "count"),
    [
        *[(name, 1) for name in ("ATCNet", "EEGConformer", "CTNet", "EEGTCNet", "EEGNet")],
        *[("AttentionBaseNet", 1), ("EEGITNet", 3), ("MSVTNet", 4)],
    ],
)
def test_braindecodes_stems_are_found_and_pass_the_check(name, count):
    from braindecode import models

    net = getattr(models, name)(n_chans=28, n_times=240, n_outputs=2, sfreq=80)
    rewrite = fast_stem(net, torch.randn(64, 28, 240))
    assert (len(rewrite.rewritten), rewrite.left_alone) == (count, {})


def test_the_maps_are_not_made_until_the_rewrite_is_undone(batch):
    net = Net()
    with fast_stem(net, batch) as rewrite:
        assert rewrite.rewritten == ["temporal.0 > norm > between > spatial"]
        assert not convolved(net, batch)
    assert convolved(net, batch)


def test_convolutions_without_a_layer_are_found(batch):
    class Bare(nn.Module):
        def __init__(self):
            super().__init__()
            self.time = nn.Parameter(torch.randn(8, 1, 1, 25))
            self.space = nn.Parameter(torch.randn(8, 8, 16, 1))

        def forward(self, x):
            return functional.conv2d(functional.conv2d(x[:, None], self.time), self.space)

    net = Bare()
    expected = net(batch)
    assert fast_stem(net, batch).rewritten == ["forward"]
    assert not convolved(net, batch)
    torch.testing.assert_close(net(batch), expected, atol=1e-3, rtol=1e-4)


def test_a_rewrite_touches_no_weight_and_no_random_stream(batch):
    def draws():
        return torch.rand(1).item(), np.random.rand(), random.random()

    def seed():
        torch.manual_seed(3), np.random.seed(3), random.seed(3)

    net = Net().eval()
    net.dropout.register_forward_hook(lambda *_: draws() and None)
    before = copy.deepcopy(net.state_dict())
    seed()
    assert fast_stem(net, batch).rewritten
    after = draws()
    seed()
    assert after == draws()
    torch.testing.assert_close(net.state_dict(), before, rtol=0, atol=0)
    assert not net.training
    assert all(weights.grad is None for weights in net.parameters())


def test_a_rewritten_network_is_copied_pickled_and_saved(batch):
    net, plain = Net().eval(), Net().eval()
    fast_stem(net, batch)
    saved = io.BytesIO()
    torch.save(net.state_dict(), saved)
    plain.load_state_dict(torch.load(io.BytesIO(saved.getvalue())))
    twins = [copy.deepcopy(net), pickle.loads(pickle.dumps(net))]
    nn.init.zeros_(net.temporal[0].weight)
    for twin in twins:
        assert not convolved(twin, batch)
        torch.testing.assert_close(twin(batch), plain(batch))


@pytest.mark.filterwarnings("ignore")
def test_a_rewritten_network_exports_to_onnx(batch):
    net = nn.Sequential(
        nn.Conv2d(1, 8, (1, 25)), nn.BatchNorm2d(8), nn.Conv2d(8, 8, (16, 1), groups=8)
    ).eval()
    inputs = batch[:, None]
    assert fast_stem(net, inputs).rewritten
    exported = torch.onnx.export(net, (inputs,), dynamo=True, verbose=False)
    torch.testing.assert_close(exported(inputs)[0], net(inputs), atol=1e-5, rtol=1e-4)


def test_a_stem_with_a_hook_is_left_alone_and_a_later_hook_sees_the_maps(batch):
    net, seen = Net(), []
    with net.norm.register_forward_hook(lambda layer, inputs, output: None):
        assert "hooks" in str(fast_stem(net, batch).left_alone)
    assert fast_stem(net, batch).rewritten
    net.norm.register_full_backward_hook(lambda layer, of_input, of_output: seen.extend(of_output))
    net(batch).sum().backward()
    assert [gradient.shape for gradient in seen] == [(40, 4, 16, 128)]


def test_a_small_stem_is_left_alone(batch):
    rewrite = fast_stem(Net(), batch[:4])
    assert not rewrite.rewritten
    assert "no faster" in str(rewrite.left_alone)


@pytest.mark.parametrize("fault", ["outputs", "gradients"])
def test_a_wrong_rewrite_is_caught(batch, monkeypatch, fault):
    moments = Filtered.moments

    def wrong(bank):
        mean, variance = moments(bank)
        return mean, variance * 1.02 if fault == "outputs" else variance.detach()

    monkeypatch.setattr(Filtered, "moments", wrong)
    net = Net()
    assert "other results" in str(fast_stem(net, batch).left_alone)
    assert convolved(net, batch)


def test_the_variance_of_a_filter_that_stops_a_large_offset_is_exact():
    torch.manual_seed(0)
    signals = torch.randn(8, 4, 200) + 3000 * torch.randn(8, 4, 1)
    bank = Filtered(signals, torch.tensor([[1.0, -2.0, 1.0]]), torch.zeros(1), 0, 198, 1)
    expected = signals.double().diff(n=2).var(correction=0)
    assert bank.moments()[1].item() == pytest.approx(expected.item(), rel=1e-5)


def test_second_derivatives_and_mixed_precision_still_work(batch):
    def penalty(net):
        inputs = batch.clone().requires_grad_()
        (slope,) = torch.autograd.grad(net(inputs).square().mean(), inputs, create_graph=True)
        return torch.autograd.grad(slope.norm(), net.temporal[0].weight)

    plain = Net().eval()
    fast = copy.deepcopy(plain)
    assert fast_stem(fast, batch).rewritten
    torch.testing.assert_close(penalty(fast), penalty(plain))
    with torch.autocast("cpu"):
        assert torch.equal(fast(batch[:2]), plain(batch[:2]))
