"""Fit the network to patches."""

from collections.abc import Iterator

import numpy as np
import torch
from torch.nn import functional

from .example import Example
from .model import Model
from .patches import BLAME, CENTRAL, OUTLINE, SHARE, Patch, cut_patch
from .pictures import render_example

BATCH = 16
MOMENTUM = 0.9
POOL = 700  # rendered pictures kept for reuse
PATCHES_A_PICTURE = 24  # each patch shows a quarter of it; at this rate rendering takes a sixth
OUTLINE_WEIGHT = 3.0  # of the outline's error, beside that of the centres
SHAPE_WEIGHT = 2.5  # beside size and place
SPOILING_ERROR = 1.0  # an outline that is off by this share of its radius deserves no confidence


def rendered_patches(seed: int, first: int = 0) -> Iterator[Patch]:
    """The endless series of rendered patches of this seed, from this one on."""
    rng = np.random.default_rng([seed, first])
    number = first // PATCHES_A_PICTURE
    pool: list[Example] = [render_example(seed, number + n) for n in range(4 * BATCH)]
    number += len(pool)
    while True:
        pool = [*pool[1 - POOL :], render_example(seed, number)]
        number += 1
        for index in rng.integers(len(pool), size=PATCHES_A_PICTURE):
            yield cut_patch(pool[index], rng)


def loss(cells: torch.Tensor, answers: torch.Tensor) -> torch.Tensor:
    """Quality focal loss on the centres, plus the outlines' error as a share of their size."""
    cells, answers = cells.permute(0, 2, 3, 1), answers.permute(0, 2, 3, 1)
    speaking = answers[..., SHARE] > 0
    given, right = cells[speaking][:, 1:], answers[speaking]
    share, right = right[:, SHARE], right[:, OUTLINE:]
    radius = right[:, 2:].mean(dim=1).exp()
    rays = given[:, 2:] - right[:, 2:]
    place = 0.5 * (given[:, :2] - right[:, :2]).abs().sum(dim=1) / radius
    error = rays.abs().mean(dim=1) + place
    # Taken together, an error of size would hide that of shape, and every outline stay round.
    size = rays.mean(dim=1, keepdim=True)
    misfit = size[:, 0].abs() + SHAPE_WEIGHT * (rays - size).abs().mean(dim=1) + place

    wanted = answers[..., CENTRAL].clone()
    wanted[speaking] *= (1 - error.detach() / SPOILING_ERROR).clamp(0.6, 1)
    logits = cells[..., 0]
    surprise = functional.binary_cross_entropy_with_logits(logits, wanted, reduction="none")
    # Each patch counts by the root of its bubbles, or swarms would drown the sparse pictures.
    crowd = (answers[..., SHARE].sum(dim=(1, 2), keepdim=True) + 8).rsqrt().expand_as(logits)
    centres = (surprise * (logits.sigmoid() - wanted).abs() * answers[..., BLAME] * crowd).sum()
    return (centres + OUTLINE_WEIGHT * (misfit * share * crowd[speaking]).sum()) / len(cells)


class Fit:
    """Steps of Muon for the inner kernels and of Adam for the rest.

    Muon makes each kernel's update orthogonal, so rare features are learned as fast as common ones.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        kernels = [each for each in model.parameters() if each.ndim == 4][1:-1]
        self.momenta = {kernel: torch.zeros_like(kernel) for kernel in kernels}
        self.adam = torch.optim.Adam(
            [each for each in model.parameters() if each not in self.momenta], betas=(0.9, 0.99)
        )

    def step(self, patches: list[Patch], rate: float) -> float:
        """Learn from one batch. Each kernel changes by about ``rate`` of its own size."""
        inputs, answers = (torch.from_numpy(np.stack(part)) for part in zip(*patches, strict=True))
        self.model.zero_grad()
        cost = loss(self.model(inputs.contiguous(memory_format=torch.channels_last)), answers)
        cost.backward()
        torch.nn.utils.clip_grad_norm_(self.model.parameters(), 10)
        self.adam.param_groups[0]["lr"] = rate / 6
        self.adam.step()
        with torch.no_grad():
            for kernel, momentum in self.momenta.items():
                assert kernel.grad is not None
                momentum.lerp_(kernel.grad, 1 - MOMENTUM)
                update = _orthogonal(kernel.grad.lerp(momentum, MOMENTUM).flatten(1))
                size = kernel.norm()
                kernel.sub_(update.view(kernel.shape) * (rate * size / (update.norm() + 1e-12)))
                if len(self.model.norms):  # a norm undoes any growth, which would only overflow
                    kernel.mul_(size / kernel.norm())
        return cost.item()


def _orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    """Bring the singular values near 1, by the quintic Newton–Schulz iteration of Muon."""
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix
