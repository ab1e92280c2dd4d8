import pytest
import torch
from torch import nn
from torch.nn import functional

from zoo.errors import ZooError
from zoo.models.hotspot_cnn import HotspotCNN
from zoo.models.hotspot_mlp import HotspotMLP
from zoo.models.kernels.wide_conv import WideConv


@pytest.mark.parametrize("size", [(1, 1), (2, 3), (1, 6), (3, 13), (9, 24), (8, 5)])
def test_the_fast_convolution_has_the_outputs_and_gradients_of_conv2d(size):
    torch.manual_seed(0)
    layer = WideConv(16, 5, size)
    nn.init.normal_(layer.bias)
    maps = torch.randn(2, *size, 16, requires_grad=True)
    ours = layer(maps)
    plain = functional.conv2d(maps.permute(0, 3, 1, 2), layer.full_kernel(), layer.bias, padding=3)
    plain = plain.permute(0, 2, 3, 1)
    torch.testing.assert_close(ours, plain, atol=2e-4, rtol=0)
    upstream, leaves = torch.randn_like(plain), [maps, layer.taps, layer.bias]
    gradients = (torch.autograd.grad(result, leaves, upstream) for result in (ours, plain))
    for got, expected in zip(*gradients, strict=True):
        torch.testing.assert_close(got, expected, atol=1e-4 * expected.abs().max(), rtol=0)


@pytest.mark.parametrize("size", [(1, 9), (2, 3), (3, 26), (4, 4)])
def test_exactly_the_taps_that_can_meet_the_map_are_stored(size):
    kernel = torch.ones(1, 1, 7, 7, requires_grad=True)
    functional.conv2d(torch.ones(1, 1, *size), kernel, padding=3).sum().backward()
    assert torch.equal(WideConv(1, 1, size).full_kernel() != 0, kernel.grad != 0)


@pytest.mark.parametrize("shape", [(63, 21), (5, 301), (9, 201), (5, 21)])
def test_the_network_is_table_2(shape):
    torch.manual_seed(0)
    net = HotspotCNN(shape)
    layers = iter(layer for layer in net.convolutions if isinstance(layer, WideConv))
    inputs = torch.randn(2, *shape)
    maps = inputs[:, None]
    with torch.no_grad():
        for n_filters, repeats in [(16, 2), (32, 2), (64, 3), (128, 3)]:
            for _ in range(repeats):
                layer = next(layers)
                maps = functional.conv2d(maps, layer.full_kernel(), layer.bias, padding=3).relu()
                assert maps.shape[1] == n_filters
            odd = (0, maps.shape[3] % 2, 0, maps.shape[2] % 2)
            maps = functional.max_pool2d(functional.pad(maps, odd), 2)
        expected = net.dense(maps.permute(0, 2, 3, 1))
        torch.testing.assert_close(net(inputs), expected, atol=2e-4 * expected.abs().max(), rtol=0)
    assert next(layers, None) is None
    assert sum(isinstance(layer, nn.Linear) for layer in net.dense) == 3


def test_bfloat16_stays_close_to_float32():
    torch.manual_seed(0)
    net, inputs = HotspotCNN((5, 41)), torch.randn(4, 5, 41)
    with torch.no_grad():
        exact = net(inputs)
        with torch.autocast("cpu", torch.bfloat16):
            rough = net(inputs)
    assert 0 < (rough - exact).abs().max() < 0.05 * exact.abs().max()


def test_the_perceptron_is_63_40_3():
    assert sum(p.numel() for p in HotspotMLP((63,)).parameters()) == 64 * 40 + 41 * 3


@pytest.mark.parametrize(
    ("shape", "dense", "message"),
    [((63,), (8, 8), "channels x time"), ((5, 21), 8, "two sizes"), ((5, 21), [8, 0], "two sizes")],
)
def test_a_wrong_shape_or_size_is_explained(shape, dense, message):
    with pytest.raises(ZooError, match=message):
        HotspotCNN(shape, dense=dense)
