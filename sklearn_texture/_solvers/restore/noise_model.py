"""What is known of an image's noise: its level by brightness, its colour and its spectrum."""

from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Array
from ..common.channels import rotate


def sample_spectrum(spectrum: Array, down: Array, across: Array) -> Array:
    """Interpolate amplitudes, given at a block DCT's frequencies, to a grid in cycles per pixel."""
    side = spectrum.shape[-1]
    rows, columns = (
        np.array([np.interp(2 * side * abs(at), range(side), row) for row in np.eye(side)], "f")
        for at in (down, across)
    )
    return np.exp(rows.T @ np.log(spectrum).astype(np.float32) @ columns)


@dataclass(frozen=True, repr=False, eq=False)
class NoiseModel:
    """Noise as a few independent components, each with a spectrum, scaled by the brightness."""

    #: Rising values of each channel, as (channels, knots).
    brightness: Array
    #: The noise's variance at each of them, over its typical variance.
    levels: Array
    #: Rows that take the channels to the components, the one with the clearest picture first.
    basis: Array
    #: Columns of length 1 that take them back. What they do not span has no noise.
    colours: Array
    #: Each component's amplitude at the frequencies of a block DCT. White noise needs one entry.
    spectrum: Array
    #: From 0 to 1, how much detail as fine as a grain the measured pictures had.
    detail: float = 0.0

    @property
    def deviation(self) -> Array:
        """The typical standard deviation in each channel."""
        return self._peak * np.sqrt(self._shares.sum(axis=1))

    @property
    def deviations(self) -> Array:
        """The standard deviation in each channel at each of its `brightness` values."""
        return self.deviation[:, None] * np.sqrt(self.levels)

    @property
    def profiles(self) -> tuple[Array, Array]:
        """Frequencies in cycles per pixel, and each channel's amplitude at them along the axes."""
        at = np.linspace(0, 0.5, 33)
        powers = sample_spectrum(self.spectrum / self._peak, at, at) ** 2
        return at, self._peak * np.sqrt(self.colours**2 @ (powers[:, 0] + powers[:, :, 0]) / 2)

    @property
    def correlation(self) -> Array:
        """The correlation between the channels' noise."""
        parts = self.colours * np.sqrt(self._powers)
        parts /= np.maximum(np.linalg.norm(parts, axis=1, keepdims=True), 1e-30)
        return parts @ parts.T

    @property
    def grain(self) -> float:
        """The side of the square of pixels that share their noise: 1 for white noise."""
        return float((self._felt_powers.sum() / self._powers.sum()) ** 0.5)

    @property
    def grains(self) -> Array:
        """The same for each component."""
        return np.sqrt(self._felt_powers / self._powers)

    @property
    def white_deviation(self) -> float:
        """The deviation of the white noise that a denoiser should be told of in its place."""
        return float(self._peak * np.sqrt(self._felt_powers.mean()))

    def __repr__(self) -> str:
        def listed(values: Array) -> str:
            return f"[{', '.join(f'{value:.3g}' for value in values)}]"

        ends = self.deviations[:, [0, -1]]
        pairs = self.correlation[np.triu_indices(len(ends), 1)]
        correlation = f", correlation={pairs.mean():.2f}" if len(pairs) else ""
        return (
            f"NoiseModel(deviation={listed(self.deviation)}, darkest={listed(ends[:, 0])}, "
            f"brightest={listed(ends[:, 1])}, grain={self.grain:.2f}{correlation})"
        )

    def in_units(self, offset: Array, scale: float) -> "NoiseModel":
        """Return the model of ``offset + scale * image``."""
        brightness = offset[:, None] + scale * self.brightness
        return replace(self, brightness=brightness, spectrum=scale * self.spectrum)

    def channel_levels(self, planes: Array) -> Array:
        """Return each channel's variance over its typical one, where `planes` is the brightness."""
        found = np.empty(planes.shape, np.float32)
        for index, (knots, levels) in enumerate(zip(self.brightness, self.levels, strict=True)):
            # Photon noise goes on rising beyond what was seen.
            far = 1e6 * (knots[-1] - knots[0])
            rise = 1e6 * max(levels[-1] - levels[0], 0) * (levels[-1] >= levels.max())
            found[index] = np.interp(
                planes[index], [*knots, knots[-1] + far], [*levels, levels[-1] + rise]
            )
        return found

    def component_levels(self, planes: Array) -> Array:
        """Return the same for each component."""
        shares = self.basis**2 * self._shares.sum(axis=1)
        shares /= shares.sum(axis=1, keepdims=True)
        return rotate(self.channel_levels(planes), shares.astype(np.float32))

    # Powers are in units of the peak, since the squares of a user's units may overflow.

    @property
    def _peak(self) -> float:
        return float(self.spectrum.max())

    @property
    def _powers(self) -> Array:
        return ((self.spectrum / self._peak) ** 2).mean(axis=(1, 2))

    @property
    def _felt_powers(self) -> Array:
        """Each component's power at the frequencies where it has power."""
        return ((self.spectrum / self._peak) ** 4).mean(axis=(1, 2)) / self._powers

    @property
    def _shares(self) -> Array:
        return self.colours**2 * self._powers
