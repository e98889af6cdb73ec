"""The strongest frequency in each window of a texture."""

import numpy as np

from ..._typing import Array
from ...operators._frame import Frame
from ..common.canvas import Canvas


def peak_frequencies(frame: Frame, power: Array, floor: float) -> Array:
    """Return each window's strongest frequency, in cycles per window, as (2, rows, columns).

    It is zero where the window has no texture: where no coefficient past two cycles is twice the
    mean magnitude (the paper's test) and above the power `floor`.
    """
    power = frame.by_window(power)
    eligible = (power * (frame.radius[..., 0] > 2)).reshape(*power.shape[:2], -1)
    y, x = np.unravel_index(eligible.argmax(axis=2), power.shape[2:])
    rows, columns = np.indices(y.shape)

    def level(dy: int, dx: int) -> Array:
        # Bins past either end of the half spectrum are those at the opposite frequency.
        ky, kx = y + dy, (x + dx) % frame.size
        sign = np.where(kx > frame.size // 2, -1, 1)
        return np.log(power[rows, columns, sign * ky % frame.size, sign * kx % frame.size] + 1e-20)

    def vertex(before: Array, peak: Array, after: Array) -> Array:
        bend = np.maximum(2 * peak - before - after, 1e-6)
        return np.clip((after - before) / (2 * bend), -0.5, 0.5)

    peak, strongest = level(0, 0), eligible.max(axis=2)
    textured = (np.sqrt(strongest) > 2 * np.sqrt(power).mean(axis=(2, 3))) & (strongest > floor)
    down = frame.ky[y, 0, 0] + vertex(level(-1, 0), peak, level(1, 0))
    across = x + vertex(level(0, -1), peak, level(0, 1))
    return (np.stack([down, across]) * textured).astype(np.float32)


def faintest_power(frame: Frame, contrast: float, channels: int) -> float:
    """Return the power of the faintest stripes that count as texture."""
    return channels * (0.08 * contrast * frame.size) ** 2


def field_at_pixels(frame: Frame, canvas: Canvas, frequencies: Array) -> Array:
    """Give each pixel the frequency of the nearest window, in cycles per pixel."""
    rows, columns = (
        np.clip((np.arange(side) - (frame.size - frame.hop) // 2) // frame.hop, 0, count - 1)
        for side, count in zip(canvas.shape, frequencies.shape[1:], strict=True)
    )
    return canvas.crop(frequencies[:, rows][:, :, columns] / frame.size)
