"""The network, a small U-Net, in PyTorch and as an ONNX file. One table describes both."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import onnx
import torch
from onnx import TensorProto, helper, numpy_helper
from torch import nn

from ..segment.network.encoding import FORMAT, FORMAT_VERSION, INPUTS, OUTPUTS


class Layer(NamedTuple):
    """A convolution of the layer before, doubled in size if ``up``, plus ``skip``, rectified."""

    name: str
    channels: int
    kernel: int = 3
    stride: int = 1
    skip: str = ""
    up: bool = False

    @property
    def padding(self) -> int:
        return (self.kernel - 1) // 2


LAYERS = (
    Layer("half", 16, kernel=4, stride=2),
    Layer("quarter_in", 32, stride=2),
    Layer("quarter", 32, skip="quarter_in"),
    Layer("eighth_in", 56, stride=2),
    Layer("eighth_mid", 56),
    Layer("eighth", 56, skip="eighth_in"),
    Layer("sixteenth_in", 80, stride=2),
    Layer("sixteenth_mid", 80),
    Layer("sixteenth", 80, skip="sixteenth_in"),
    Layer("wide_mid", 80),
    Layer("wide", 80, skip="sixteenth"),
    Layer("eighth_up", 56, kernel=1, skip="eighth", up=True),
    Layer("eighth_out", 56, skip="eighth_up"),
    Layer("quarter_up", 32, kernel=1, skip="quarter", up=True),
    Layer("quarter_out", 40),
    Layer("cells", OUTPUTS, kernel=1),
)
LAST = LAYERS[-1]
OPSET, IR_VERSION = 17, 8  # old enough for every onnxruntime that the package accepts

Weights = dict[str, np.ndarray]


class Model(nn.Module):
    """Training from nothing needs batch norms. Files hold the weights with the norms folded in."""

    def __init__(self, weights: Weights | None = None) -> None:
        super().__init__()
        self.convolutions, self.norms = nn.ModuleDict(), nn.ModuleDict()
        channels = INPUTS
        for layer in LAYERS:
            normed = weights is None and layer is not LAST
            self.convolutions[f"to_{layer.name}"] = nn.Conv2d(
                channels, layer.channels, layer.kernel, layer.stride, layer.padding, bias=not normed
            )
            if normed:
                self.norms[f"to_{layer.name}"] = nn.BatchNorm2d(layer.channels)
            channels = layer.channels
        if weights is None:
            last = self.convolutions[f"to_{LAST.name}"].state_dict()
            last["weight"] *= 0.1
            last["bias"].zero_()[0] = -3  # few cells are centres
        else:
            self.convolutions.load_state_dict({k: torch.tensor(v) for k, v in weights.items()})
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        results: dict[str, torch.Tensor] = {}
        for layer in LAYERS:
            key = f"to_{layer.name}"
            values = self.convolutions[key](values)
            if key in self.norms:
                values = self.norms[key](values)
            if layer.up:
                values = nn.functional.interpolate(values, scale_factor=2)
            if layer.skip:
                values = values + results[layer.skip]
            if layer is not LAST:
                values = results[layer.name] = values.relu_()
        return values

    def weights(self) -> Weights:
        weights: Weights = {}
        for key, convolution in self.convolutions.items():
            state = convolution.state_dict()
            if key in self.norms:
                norm = self.norms[key].state_dict()
                gain = norm["weight"] / (norm["running_var"] + 1e-5).sqrt()
                state["weight"] = state["weight"] * gain[:, None, None, None]
                state["bias"] = norm["bias"] - norm["running_mean"] * gain
            weights |= {f"{key}.{part}": value.numpy().copy() for part, value in state.items()}
        return weights


def read_weights(path: Path) -> Weights:
    tensors = onnx.load(path, format="protobuf", load_external_data=False).graph.initializer
    return {t.name: numpy_helper.to_array(t) for t in tensors if t.name.startswith("to_")}


def to_onnx(weights: Weights, notes: dict[str, str]) -> bytes:
    """The content of a network file. ``notes`` go into its metadata."""
    nodes: list[onnx.NodeProto] = []

    def apply(operation: str, inputs: list[str], **attributes: object) -> str:
        output = f"step_{len(nodes)}"
        nodes.append(
            helper.make_node(operation, inputs, [output], None, None, None, None, **attributes)
        )
        return output

    values, results = "picture", dict[str, str]()
    for layer in LAYERS:
        inputs = [values, f"to_{layer.name}.weight", f"to_{layer.name}.bias"]
        values = apply("Conv", inputs, strides=[layer.stride] * 2, pads=[layer.padding] * 4)
        if layer.up:
            values = apply(
                "Resize",
                [values, "", "double"],
                coordinate_transformation_mode="asymmetric",
                nearest_mode="floor",
            )
        if layer.skip:
            values = apply("Add", [values, results[layer.skip]])
        if layer is not LAST:
            values = results[layer.name] = apply("Relu", [values])
    nodes[-1].output[0] = LAST.name
    tensors = weights | {"double": np.array([1, 1, 2, 2], np.float32)}
    graph = helper.make_graph(
        nodes,
        FORMAT,
        [helper.make_tensor_value_info("picture", TensorProto.FLOAT, [1, INPUTS, "y", "x"])],
        [helper.make_tensor_value_info(LAST.name, TensorProto.FLOAT, [1, OUTPUTS, "v", "u"])],
        [numpy_helper.from_array(value, name) for name, value in tensors.items()],
    )
    model = helper.make_model(
        graph, opset_imports=[helper.make_opsetid("", OPSET)], ir_version=IR_VERSION
    )
    helper.set_model_props(model, notes | {"format": FORMAT, "format_version": str(FORMAT_VERSION)})
    return model.SerializeToString()
