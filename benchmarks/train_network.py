"""Train the shipped network from nothing, on rendered pictures alone.

    python benchmarks/train_network.py network.onnx --seed 0

It uses one core. A checkpoint is kept beside the file, and the same command goes on from there.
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
from boilscope.vision.training.model import Model, to_onnx

STEPS = 24_000
RATE = 0.007
WARM_STEPS = 100
SAVE_STEPS = 250


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("out", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--steps", type=int, default=STEPS, help=f"default: {STEPS}")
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
    average = AveragedModel(model, multi_avg_fn=get_ema_multi_avg_fn(0.97), use_buffers=True)
    fit, patches, costs = Fit(model), rendered_patches(args.seed, done * BATCH), []
    for step in range(done + 1, args.steps + 1):
        rate = RATE * min((step - done) / WARM_STEPS, 1.01 - step / args.steps)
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
