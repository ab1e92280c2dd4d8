"""A `Model` to the decoder that a fold fits: its parts, its input step, and its learner."""

import copy
import inspect
import random
import sys
from functools import partial
from typing import Any

import numpy as np

from zoo import targets
from zoo.errors import ZooError
from zoo.models.core.decoder import Decoder, FitReport
from zoo.models.core.encoding import Encoded
from zoo.models.core.spec import Model
from zoo.trials import Examples, Layout


def build_decoder(model: Model, seed: int, encoded: bool = False) -> Decoder:
    """Return an unfitted decoder. With `encoded`, its examples have been through `model.input`."""
    return _build(model, tuple(model.part_classes()), encoded, seed)


def _build(model: Model, parts: tuple[str, ...], encoded: bool, seed: int) -> Decoder:
    classes = model.part_classes()
    if model.input and not encoded and not any(classes[name].reads_signals for name in parts):
        return Encoded(model.input, _build(model, parts, True, seed))
    if parts:
        inner = partial(_build, model, parts[1:], encoded)
        where = f"model.parts.{parts[0]}"
        part: Decoder = targets.call(model.parts[parts[0]], where, build=inner, seed=seed)
        return part
    return Learner(model, seed)


class Learner(Decoder):
    """Makes `model.net` once the shape of its input is known, and fits it as its kind needs."""

    decoder: Decoder

    def __init__(self, model: Model, seed: int) -> None:
        self.model, self.seed = model, seed

    def fit(
        self, train: Examples, validation: Examples, calibration: Examples | None = None
    ) -> FitReport:
        self.make(train.layout, train.inputs.shape[1:])
        return self.decoder.fit(train, validation, calibration)

    def predict(self, examples: Examples) -> np.ndarray:
        return self.decoder.predict(examples)

    def make(self, layout: Layout, input_shape: tuple[int, ...]) -> None:
        """Set `decoder` to a new, unfitted one."""
        self.layout, self.input_shape = layout, tuple(input_shape)
        net = self.model.locate()
        random.seed(self.seed)
        np.random.seed(self.seed)
        torch = sys.modules.get("torch")
        if torch is not None:
            torch.manual_seed(self.seed)
        made = self._construct(net)
        if isinstance(made, Decoder):
            self.decoder = made
        elif "torch" in sys.modules and isinstance(made, sys.modules["torch"].nn.Module):
            if torch is None:  # The constructor imported torch, so its weights had no seed.
                return self.make(layout, input_shape)
            from zoo.models.core.network import NetworkDecoder

            self.decoder = NetworkDecoder(made, layout, self.model.recipe, self.seed)
        elif hasattr(made, "fit") and hasattr(made, "predict"):
            from zoo.models.core.pipeline import PipelineDecoder

            self.decoder = PipelineDecoder(made, self.seed)
        else:
            raise ZooError(
                f"model.net gives a {type(made).__name__}. It must give an nn.Module, a "
                "LightningModule or a scikit-learn estimator."
            )
        return None

    def _construct(self, net: Any) -> Any:
        if not inspect.isclass(net) and (hasattr(net, "fit") or hasattr(net, "state_dict")):
            return copy.deepcopy(net)
        if not callable(net):
            return net
        offered = {
            "n_chans": self.input_shape[0],
            "n_times": self.input_shape[-1],
            "n_outputs": self.layout.n_outputs,
            "sfreq": self.layout.sfreq,
            "chs_info": self.layout.chs_info,
            "channels": self.layout.channels,
            "input_shape": self.input_shape,
            "seed": self.seed,
            "training": self.model.recipe,
        }
        targets.check_options(net, self.model.args, "model.args")
        arguments = {**targets.named_by(net, offered), **self.model.args}
        try:
            inspect.signature(net).bind(**arguments)
        except TypeError as error:
            raise ZooError(
                f"Cannot make {self.model.name}: {error}. Pass it as model.args.NAME=VALUE; the "
                "zoo supplies n_chans, n_times, n_outputs, sfreq and chs_info."
            ) from error
        return net(**arguments)
