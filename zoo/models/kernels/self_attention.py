"""softmax(x xᵀ) x over long sequences, holding the L × L weights of one trial at most.

On a CPU, PyTorch's fused kernel is bound by its matrix products. Here query, key and value are one
tensor, so x xᵀ is symmetric and only its upper triangle is computed. P is the softmax below.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from zoo.models.core.devices import trains_on_cpu

_STRIP = 96
"""Rows of x xᵀ at a time, few enough to stay in the CPU's cache."""
_LOWEST = -50.0
"""Lower logits weigh nothing in float32, and their exponentials would be slow subnormals."""


def self_attention(x: Tensor) -> Tensor:
    """Map (batch, L, width) to the same shape."""
    if trains_on_cpu(x):
        return _Attention.apply(x.contiguous())
    # The fused kernel wants an axis of heads and a dense last axis, or it silently falls back.
    x = x.contiguous()[:, None]
    return functional.scaled_dot_product_attention(x, x, x, scale=1.0)[:, 0]


def pooled_self_attention(x: Tensor) -> Tensor:
    """Return `self_attention(x).mean(dim=1)`, whose gradient is the same for every position."""
    if trains_on_cpu(x):
        return _PooledAttention.apply(x.contiguous())
    return self_attention(x).mean(dim=1)


@dataclass(frozen=True)
class _Strip:
    """P[rows, columns] and P[columns, rows]ᵀ. All strips together hold each weight once."""

    rows: slice
    columns: slice
    forth: Tensor
    back: Tensor

    def times(self, values: Tensor, into: Tensor) -> None:
        """Add this strip's share of P values."""
        into[self.rows] += self.forth @ values[self.columns]
        into[self.columns] += self.back.T @ values[self.rows]

    def transposed(self) -> "_Strip":
        return _Strip(self.rows, self.columns, self.back, self.forth)

    def through_logits(self, x: Tensor, forth: Tensor, back: Tensor, into: Tensor) -> None:
        """Add this strip's share of (G + Gᵀ) x, where G is P times the factors. It spends P."""
        both = self.forth.mul_(forth).addcmul_(self.back, back)
        into[self.rows].addmm_(both, x[self.columns])
        into[self.columns].addmm_(both.T, x[self.rows])


def _logits(x: Tensor) -> Iterator[tuple[slice, slice, Tensor]]:
    for start in range(0, len(x), _STRIP):
        rows, columns = slice(start, start + _STRIP), slice(start, None)
        yield rows, columns, x[rows] @ x[columns].T


def _strips(x: Tensor, shift: Tensor) -> Iterator[_Strip]:
    """Yield exp(x xᵀ - shift), with a shift for each row."""
    for rows, columns, logits in _logits(x):
        yield _exponentials(rows, columns, logits, shift)


def _exponentials(rows: slice, columns: slice, logits: Tensor, shift: Tensor) -> _Strip:
    forth = (logits - shift[rows, None]).clamp_(min=_LOWEST).exp_()
    back = logits.sub_(shift[columns]).clamp_(min=_LOWEST).exp_()
    back[:, :_STRIP] = 0  # The square on the diagonal is already in `forth`.
    return _Strip(rows, columns, forth, back)


def _unnormalised(x: Tensor, top: Tensor, total: Tensor) -> Iterator[_Strip]:
    """Yield exp(x xᵀ - top), and fill in each row's largest logit and sum on the way."""
    triangle = list(_logits(x))
    top.fill_(-torch.inf)
    for rows, columns, logits in triangle:
        top[rows].clamp_(min=logits.amax(dim=1))
        top[columns].clamp_(min=logits.amax(dim=0))
    for rows, columns, logits in triangle:
        strip = _exponentials(rows, columns, logits, top)
        total[rows] += strip.forth.sum(dim=1)
        total[columns] += strip.back.sum(dim=0)
        yield strip


class _Attention(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, batch: Tensor) -> Tensor:
        outputs, (tops, totals) = torch.zeros_like(batch), batch.new_zeros(2, *batch.shape[:2])
        for x, output, top, total in zip(batch, outputs, tops, totals, strict=True):
            for strip in _unnormalised(x, top, total):
                strip.times(x, output)
        outputs /= totals[..., None]
        ctx.save_for_backward(batch, outputs, tops + totals.log())
        return outputs

    @staticmethod
    def backward(ctx: Any, upstreams: Tensor) -> Tensor:
        """With U upstream and G = P ∘ (U xᵀ - rowsum(U ∘ output)), return Pᵀ U + (G + Gᵀ) x."""
        results = torch.zeros_like(ctx.saved_tensors[0])
        trials = zip(*ctx.saved_tensors, upstreams, results, strict=True)
        for x, output, log_sum, upstream, result in trials:
            upstream = upstream.contiguous()
            expected = (upstream * output).sum(dim=1)
            for strip in _strips(x, log_sum):
                rows, columns = strip.rows, strip.columns
                strip.transposed().times(upstream, result)
                forth = (upstream[rows] @ x[columns].T).sub_(expected[rows, None])
                back = (x[rows] @ upstream[columns].T).sub_(expected[columns])
                strip.through_logits(x, forth, back, result)
        return results


class _PooledAttention(torch.autograd.Function):
    """The mean of P x is (the mean of P's rows) x, which spares most of the products."""

    @staticmethod
    def forward(ctx: Any, batch: Tensor) -> Tensor:
        tops, totals, shares = batch.new_zeros(3, *batch.shape[:2])
        for x, top, total, share in zip(batch, tops, totals, shares, strict=True):
            for strip in list(_unnormalised(x, top, total)):
                strip.transposed().times(1 / (total * len(x)), share)
        ctx.save_for_backward(batch, shares, tops + totals.log())
        return (shares[:, None] @ batch)[:, 0]

    @staticmethod
    def backward(ctx: Any, upstreams: Tensor) -> Tensor:
        batch, shares, log_sums = ctx.saved_tensors
        results = shares[..., None] * upstreams[:, None]
        for x, log_sum, upstream, result in zip(batch, log_sums, upstreams, results, strict=True):
            value, expected = x @ upstream / len(x), torch.zeros_like(log_sum)
            strips = list(_strips(x, log_sum))
            for strip in strips:
                strip.times(value, expected)
            for strip in strips:
                forth = value[strip.columns] - expected[strip.rows, None]
                back = value[strip.rows, None] - expected[strip.columns]
                strip.through_logits(x, forth, back, result)
        return results
