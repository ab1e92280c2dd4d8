"""EEGNet's steps on (batch, maps, time), each equal to PyTorch's own and faster on a CPU."""

import math
from typing import Any

import torch
from scipy.fft import next_fast_len
from torch import Tensor, nn
from torch.nn import functional

from zoo.models.core.devices import trains_on_cpu


def mix(weights: Tensor, signals: Tensor) -> Tensor:
    """Mix channels. `weights @ signals` would first copy the signals into another order."""
    return torch.bmm(weights.expand(signals.shape[0], -1, -1).contiguous(), signals)


def correlate(signals: Tensor, kernels: Tensor) -> Tensor:
    """Correlate each of (batch, n, time) with its row of (n, taps), padded by taps // 2."""
    taps, n_times = kernels.shape[-1], signals.shape[-1]
    if torch.compiler.is_compiling():  # Exporters and compilers handle complex numbers poorly.
        return functional.conv1d(signals, kernels[:, None], padding=taps // 2, groups=len(kernels))
    size = 16 * next_fast_len(math.ceil(max(n_times + taps // 2, taps) / 16), real=True)
    exact = torch.promote_types(signals.dtype, torch.float32)
    centred = functional.pad(kernels.to(exact), (0, size - taps)).roll(-(taps // 2), dims=-1)
    filtered: Tensor = _Correlation.apply(signals.to(exact), centred, n_times + 1 - taps % 2)
    return filtered.to(signals.dtype)


class _Correlation(torch.autograd.Function):
    """Circular correlation by FFT. Autograd's own backward pass would use complex FFTs."""

    @staticmethod
    def forward(ctx: Any, signals: Tensor, kernels: Tensor, length: int) -> Any:
        ctx.n_times, ctx.size = signals.shape[-1], kernels.shape[-1]
        spectra, gains = torch.fft.rfft(signals, ctx.size), torch.fft.rfft(kernels)
        ctx.save_for_backward(spectra, gains)
        return torch.fft.irfft(spectra * gains.conj_physical())[..., :length]

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> Any:
        spectra, gains = ctx.saved_tensors
        errors = torch.fft.rfft(gradient, ctx.size)
        of_signals = torch.fft.irfft(errors * gains)[..., : ctx.n_times]
        of_kernels = torch.fft.irfft(errors.conj_physical_().mul_(spectra).sum(dim=0))
        return of_signals, of_kernels, None


def dropout(x: Tensor, share: float, training: bool) -> Tensor:
    """Drop a share of the values. Uniform draws cost half as much as PyTorch's Bernoulli ones."""
    if training and trains_on_cpu(x) and 0 < share < 1:
        return x * torch.rand_like(x).ge_(share).div_(1 - share)
    return functional.dropout(x, share, training)


def norm_elu_pool(x: Tensor, norm: nn.BatchNorm1d, size: int) -> Tensor:
    """Apply a batch norm, ELU, and the mean over each `size` samples."""
    plain = norm.momentum is None or x.dtype not in (torch.float32, torch.float64)
    if plain or not (norm.training and trains_on_cpu(x)) or x[:, 0].numel() < 2:
        return functional.avg_pool1d(functional.elu(norm(x)), size)
    pooled: Tensor = _NormEluPool.apply(x, norm.weight, norm.bias, norm, size)
    return pooled


class _NormEluPool(torch.autograd.Function):
    """The three as one, from plain sums and products, which PyTorch vectorises far better.

    ELU(z) is relu(z) + s - 1, where s = exp(min(z, 0)) is also its slope.
    """

    @staticmethod
    def forward(ctx: Any, x: Tensor, gain: Tensor, bias: Tensor, norm: Any, size: int) -> Tensor:
        count, used = x[:, 0].numel(), x.shape[-1] // size * size
        mean = x.sum(dim=(0, 2)) / count
        centred = x - mean[:, None]
        squares = torch.linalg.vector_norm(centred, dim=2).square_().sum(dim=0)
        norm.running_mean.lerp_(mean, norm.momentum)
        norm.running_var.lerp_(squares / (count - 1), norm.momentum)
        norm.num_batches_tracked += 1
        inverse_sd = (squares / count + norm.eps).rsqrt_()
        scale = (gain * inverse_sd)[:, None]
        z = (centred[..., :used] * scale).add_(bias[:, None])
        slope = z.clamp(max=0).mul_(math.log2(math.e)).exp2_()
        ctx.save_for_backward(centred, slope, inverse_sd, scale)
        pooled = z.relu_().add_(slope).reshape(-1, size) @ x.new_full((size,), 1 / size)
        return pooled.view(*x.shape[:2], -1) - 1

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> Any:
        centred, slope, inverse_sd, scale = ctx.saved_tensors
        count, used = centred[:, 0].numel(), slope.shape[-1]
        of_z = functional.interpolate(
            gradient * (gradient.shape[-1] / used), used, mode="nearest-exact"
        ).mul_(slope)
        of_bias = of_z.sum(dim=(0, 2))
        of_gain = (of_z * centred[..., :used]).sum(dim=(0, 2)) * inverse_sd
        of_x = centred * (scale * (of_gain * inverse_sd / -count)[:, None])
        of_x.sub_(scale * (of_bias / count)[:, None])
        of_x[..., :used].addcmul_(of_z, scale)
        return of_x, of_gain, of_bias, None, None
