"""Train the shipped network on rendered pictures alone, from nothing or from earlier weights.

    python benchmarks/train_network.py network.onnx --seed 0
    python benchmarks/train_network.py network.onnx --seed 1 --start earlier.onnx

It uses one core. A checkpoint is kept beside the file, and the same command goes on from there,
though not to the very weights of an unbroken run.
"""

import argparse
import time
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
import torch
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from boilscope.vision.training.fit import BATCH, Fit, rendered_patches
from boilscope.vision.training.model import Model, read_weights, to_onnx

STEPS = 24_000
RATE, LATER_RATE = 0.007, 0.004  # at the start, from nothing and from earlier weights
WARM_STEPS = 100
SAVE_STEPS = 250


@torch.no_grad()
def unfold(model: Model, weights: dict[str, np.ndarray], inputs: np.ndarray) -> None:
    """Give a model with batch norms the weights of a file, and its answers to these inputs."""
    hooks = {}
    for key, convolution in model.convolutions.items():
        kernel, bias = (torch.tensor(weights[f"{key}.{part}"]) for part in ("weight", "bias"))
        if key not in model.norms:
            convolution.load_state_dict({"weight": kernel, "bias": bias})
            continue
        sizes = kernel.flatten(1).norm(dim=1) + 1e-9
        convolution.weight.copy_(kernel / sizes[:, None, None, None])

        def match(norm, given, sizes=sizes, bias=bias):
            variance, mean = torch.var_mean(given[0], dim=(0, 2, 3))
            norm.weight.copy_(sizes * (variance + norm.eps).sqrt())
            norm.bias.copy_(sizes * mean + bias)
            hooks.pop(norm).remove()

        hooks[model.norms[key]] = model.norms[key].register_forward_pre_hook(match)
    model(torch.from_numpy(inputs))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("out", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--steps", type=int, default=STEPS, help=f"default: {STEPS}")
    parser.add_argument("--start", type=Path, help="a network file to go on from")
    args = parser.parse_args()
    cv2.setNumThreads(1)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(args.seed)

    model, done, checkpoint = Model(), 0, args.out.with_suffix(".npz")
    if checkpoint.exists():
        state = dict(np.load(checkpoint))
        done = int(state.pop("steps"))
        model.load_state_dict({name: torch.tensor(value) for name, value in state.items()})
    elif args.start:
        patches = islice(rendered_patches(args.seed), 8 * BATCH)
        unfold(model, read_weights(args.start), np.stack([inputs for inputs, _ in patches]))
    first_rate = LATER_RATE if args.start else RATE
    average = AveragedModel(model, multi_avg_fn=get_ema_multi_avg_fn(0.98), use_buffers=True)
    fit, patches, costs = Fit(model), rendered_patches(args.seed, done * BATCH), []
    for step in range(done + 1, args.steps + 1):
        rate = first_rate * min((step - done) / WARM_STEPS, 1.01 - step / args.steps)
        costs.append(fit.step(list(islice(patches, BATCH)), rate))
        if step % 5 == 0:
            average.update_parameters(model)
        if step % SAVE_STEPS == 0 or step == args.steps:
            notes = {"seed": str(args.seed), "steps": str(step)}
            args.out.write_bytes(to_onnx(average.module.weights(), notes))
            np.savez(
                checkpoint, steps=step, **{k: v.numpy() for k, v in model.state_dict().items()}
            )
            print(f"{step}: loss {np.mean(costs):.3f}, {time.process_time():.0f} s", flush=True)
            costs.clear()


if __name__ == "__main__":
    main()
