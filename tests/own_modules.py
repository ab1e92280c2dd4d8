"""Modules and callbacks as a researcher would bring them, in both of Lightning's packages."""

import lightning
import pytorch_lightning
import torch
from torch import nn
from torch.nn import functional

SEEN = []


class Steps:
    def __init__(self, n_chans, n_outputs, lr=0.05, activation=None, optimizer=torch.optim.Adam):
        super().__init__()
        self.frozen, self.live = nn.BatchNorm1d(n_chans).eval(), nn.BatchNorm1d(n_chans)
        self.frozen.requires_grad_(False)
        self.activation, self.head = activation or nn.Identity(), nn.Linear(n_chans, n_outputs)
        self.lr, self.make_optimizer = lr, optimizer

    def forward(self, x):
        return self.head(self.activation(self.live(self.frozen(x.var(-1).log()))))

    def training_step(self, batch, batch_idx):
        inputs, targets = batch
        return functional.cross_entropy(self(inputs), targets)

    def validation_step(self, batch, batch_idx):
        self.log("val_loss", 7.0, batch_size=1)
        self.log("val_peak", -abs(self.current_epoch - 1.0), batch_size=1)

    def on_train_epoch_end(self):
        self.log("late", float(self.current_epoch))
        SEEN.append(self.head.weight.detach().clone())

    def configure_optimizers(self):
        return self.make_optimizer(self.parameters(), lr=self.lr)


class Unified(Steps, lightning.LightningModule):
    pass


class Standalone(Steps, pytorch_lightning.LightningModule):
    pass


def by_function(n_chans, n_outputs):
    return Standalone(n_chans, n_outputs)


class Counts:
    epochs = 0

    def on_train_epoch_start(self, trainer, module):
        self.epochs += 1
        module.log("counted", float(self.epochs))


class UnifiedCounter(Counts, lightning.Callback):
    pass


class StandaloneCounter(Counts, pytorch_lightning.Callback):
    pass


class Plain(nn.Module):
    def __init__(self, n_chans, n_outputs, hidden=4):
        super().__init__()
        self.body = nn.Sequential(nn.Linear(n_chans, hidden), nn.BatchNorm1d(hidden))
        self.head = nn.Linear(hidden, n_outputs)

    def forward(self, x):
        return self.head(self.body(x.var(-1).log()))


class BySubject(Plain):
    batch_ids = ("subject", "session")

    def __init__(self, n_chans, n_outputs, n_subjects):
        super().__init__(n_chans, n_outputs)
        self.shift = nn.Embedding(n_subjects + 1, n_outputs)

    def forward(self, x, subject):
        SEEN.append((self.training, set(subject.tolist())))
        return super().forward(x) + self.shift(subject)


class Adversarial(Unified):
    batch_ids = ("subject",)

    def training_step(self, batch, batch_idx):
        SEEN.append(batch)
        return super().training_step(batch[:2], batch_idx)

    def on_train_epoch_end(self):
        pass
