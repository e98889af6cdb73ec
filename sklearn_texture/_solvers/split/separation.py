"""The split as a sequence of weighted Hilbert problems, from a first guess.

The texture is ``gains * pattern``, where the gains follow the cartoon's colour and the texture's
local strength. Each round minimises::

    sum(|STFT(pattern)|**2 / power) + balance * sum(|grad(cartoon) - edges|**2 / (steps**2 + floor))

The local spectra `power` and the `steps` are those that the last round left, and `edges` are the
steps that stand well out of the guess's doubt, so that they keep their contrast. The pattern's
chromas get a flat spectrum, which is as good and saves most of the transforms.
"""

from typing import NamedTuple

import numpy as np

from ..._kernels.reweighting import add_diffusion, add_mixed, descend, weigh_links
from ..._typing import Array
from ...operators._frame import Frame
from ..common.canvas import Canvas
from ..common.channels import rotate
from ..common.iteration import Run, between, rms
from ..common.layers import Layers
from .first_guess import blurred_guess, learned_guess
from .frequency_field import faintest_power, field_at_pixels, peak_frequencies
from .setting import Setting
from .shading import shading_gains
from .smoothing import local_power, smooth


class Prior(NamedTuple):
    """The solve's constants. `floor`, `edge` and `slack` multiply the squared doubt."""

    #: More rounds, and more conjugate-gradient steps in each, trade time for accuracy.
    rounds: float
    steps: float
    #: The weight of the cartoon's term. More flattens it.
    balance: float
    #: The floor under the squared steps. Less sharpens edges, and makes stairs of shading.
    floor: float
    #: The squared step from which on an edge is left alone. More fades faint lines.
    edge: float
    #: The white power added to each spectrum. More lets the texture take what the guess missed.
    slack: float
    #: The same, as a share of the window's own power.
    white: float
    #: What is left of the squared doubt, and of `white`, in the last round.
    settling: float
    #: The weight of a window's own spectrum against its neighbours'. More follows turns, and
    #: keeps the guess's errors.
    own: float
    #: How far those neighbours lie, in half windows.
    reach: float
    #: The exponent with which the gains follow the texture's strength. More ends it sharply.
    follow: float


# For a broadband texture and for clean stripes, from each start. benchmarks/splitting.py shows
# what a change does.
_LEARNED = (
    Prior(2, 13, 0.42, 0.07, 18, 0.12, 0.005, 1, 0.05, 5.5, 0.31),
    Prior(10, 13, 0.16, 0.06, 8, 0.086, 0.005, 1, 0.5, 0.85, 0.12),
)
_BLURRED = (
    Prior(6, 8, 0.4, 0.086, 350, 0.086, 0.005, 0.008, 0.05, 5.5, 0.31),
    Prior(12, 10, 0.3, 0.024, 30, 0.3, 0.005, 0.03, 0.1, 0.85, 0.12),
)
#: The purity counts to this power. More keeps halftones and weaves with the broadband prior.
_PURITY_EXPONENT = 5
#: The share of the crossing steps in each step. More gives smoother, softer edges.
_BESIDE = 0.01
#: The cartoon's weight is this much greater where its steps add up over several channels.
_JOINT = 2.0
#: The weight of the pattern's chromas. More leaves coloured texture in the cartoon.
_CHROMA = 0.3
#: Chromas of this many squared doubts stay as guessed, and fainter ones are drawn to zero.
_SURE_CHROMA = 2.0
#: Periods of this many texture sizes cost double. More lets the texture take shading.
_LONGEST = 2.2
#: The radius, in texture sizes, over which the texture's strength is measured.
_STRENGTH_RADIUS = 0.25
#: The share of that strength under each squared step. It keeps the weights' range in reach.
_LEAST_FLOOR = 6e-4
#: The guess's finest detail is what a blur of this many pixels removes.
_DETAIL = 0.9
#: Its error, in squared doubts. More serves weaves and stripes, and less serves halftones.
_GUESS_ERROR = 0.9
#: The frequencies, in cycles per pixel, at which the floor of a spectrum is measured.
_FLOOR_BAND = (0.1, 0.35)
#: Keeps weights finite where the image is constant. Planes have a deviation of 1.
_TINY = 1e-10


def blend(first: Prior, second: Prior, share: float) -> Prior:
    """Return the prior that lies `share` of the way from `first` to `second`."""
    return Prior(*(between(a, b, share) for a, b in zip(first, second, strict=True)))


class Separation:
    """One image on its way to a split. Its layers lie on `canvas`, in the units of the input.

    The texture runs on freely beyond the image's border.
    """

    def __init__(self, planes: Array, setting: Setting, balance: float = 1.0) -> None:
        basis, survey, window = setting.basis, setting.survey, setting.window
        priors = _LEARNED if setting.learned else _BLURRED
        self.setting, self.balance = setting, balance
        self.prior = blend(*priors, survey.purity**_PURITY_EXPONENT)
        self.canvas = Canvas(planes.shape, window // 2, window // 2)
        self.frame = Frame(self.canvas.shape, window, overlap=2)
        inside = self.canvas.embed(np.ones(planes.shape[1:], np.float32))
        self._links = np.stack([inside * np.roll(inside, -1, axis) for axis in (0, 1)])
        self.image = self.canvas.mirror(planes)
        if setting.learned:
            texture, doubt = learned_guess(rotate(planes, basis), setting.size, setting.looks)
        else:
            texture, doubt = blurred_guess(rotate(planes, basis), setting.period, setting.size)
        self.start_from(rotate(texture, basis.T), doubt)

    def start_from(self, texture: Array, doubt: Array) -> None:
        """Take a guess, of the input's shape, in place of the current layers."""
        basis, mirror = self.setting.basis, self.canvas.mirror
        cartoon = self.canvas.crop(self.image) - texture
        gains = shading_gains(cartoon - self.setting.origin[:, None, None], texture, basis)
        pattern, radius = rotate(texture / gains, basis), _STRENGTH_RADIUS * self.setting.reach
        strength = local_power(pattern, radius) + _TINY
        share = strength ** np.float32(self.prior.follow / 2)
        error = local_power(doubt[None], radius) / np.mean(gains**2, axis=0) + _TINY
        self.texture, self._pattern = mirror(texture), mirror(pattern / share)
        self._gains, self._squared_doubt = mirror(gains * share), mirror(doubt**2 + _TINY)
        self._squared_gains = rotate(self._gains**2, basis**2)
        self._least_floor = mirror(np.float32(_LEAST_FLOOR) * strength)
        errors = self.frame.to_lanes(self.frame.window_means(mirror(error / share**2)))
        self._errors, self._guess = errors.reshape(len(errors), 1, -1), self.texture

        tint = local_power(pattern[1:], radius) / max(len(basis) - 1, 1) + 1e-4 * strength
        sure = tint**2 / (tint**2 + (_SURE_CHROMA * error) ** 2)
        self._chroma_weights = mirror(_CHROMA * share**2 / (tint + sure * (error - tint) + _TINY))
        self._expected = self._pattern * mirror(sure)
        self._expected[0] = 0

    @property
    def cartoon(self) -> Array:
        """What the texture leaves of the image."""
        return self.image - self.texture

    def solve(self, run: Run) -> None:
        """Run all rounds."""
        for progress in run.schedule(round(self.prior.rounds), "split"):
            run.error = self.reweight(progress)
        if self.setting.learned:
            self._keep_guessed_detail()

    def _pooled(self, power: Array, progress: float) -> Array:
        """Return the spectra to expect, given measured ones: steadied by their neighbours'."""
        prior, frame = self.prior, self.frame
        spectra = frame.by_frequency(power)
        rows, count, columns = spectra.shape
        mean = np.full((1, count), 1 / count, np.float32)
        levels = mean @ spectra + _TINY
        down, across = (_neighbours(length, prior.reach) for length in (rows, columns))
        across[frame.columns :] = 0
        near = (down @ spectra.reshape(rows, -1)).reshape(-1, columns) @ across
        near = near.reshape(spectra.shape)
        near *= levels / (mean @ near + _TINY) * np.float32(1 / prior.own - 1)
        near += spectra
        white = prior.settling**progress * (prior.white * levels + prior.slack * self._errors)
        near += white / np.float32(prior.own)
        near[:, :, frame.columns :] = 1
        # The term under the root keeps the weight of the windows' means finite.
        cycles = np.sqrt(frame.radius.reshape(-1, 1) ** 2 + 0.3) * self.setting.size / frame.size
        near *= prior.own * cycles**2 / (cycles**2 + _LONGEST**-2)
        return frame.to_table(near)

    def reweight(self, progress: float = 1.0, cartoon: Array | None = None) -> float:
        """Run one round, and return the texture's change as a share of the contrast.

        The steps of `cartoon`, if it is given, stand in for the current layer's in the weights.
        """
        free, current = self._pattern - self._expected, self.cartoon
        weights = 1 / self._pooled(self.frame.power(free[:1]), progress)
        links, pulls = self._link_weights(current if cartoon is None else cartoon, progress)

        residual = self._add_cartoon_term(current, pulls, self._texture_term(-free, weights))
        inverse = 1 / self._diagonal(weights, links)
        direction = residual * inverse
        size = float(np.vdot(residual, direction))
        # The further the balance is from the guess's, the further the solve has to go.
        for _ in range(round(self.prior.steps * (1 + abs(np.log(self.balance))))):
            image = self._texture_term(direction, weights)
            self._add_cartoon_term(self._texture_of(direction), links, image)
            flat = (a.reshape(-1) for a in (self._pattern, residual, direction, image, inverse))
            size = descend(*flat, size)
        before, self.texture = self.texture, self._texture_of(self._pattern)
        return rms(self.canvas.crop(self.texture - before)) / self.setting.survey.contrast

    def frequency_field(self) -> Array:
        """Return the texture's strongest frequency at each pixel of the image."""
        frame, luma = self.frame, rotate(self.texture, self.setting.basis[:1])
        floor = faintest_power(frame, self.setting.survey.contrast, 1)
        frequencies = peak_frequencies(frame, frame.power(luma), floor)
        return field_at_pixels(frame, self.canvas, frequencies)

    def _keep_guessed_detail(self) -> None:
        """Go back to the guess's finest detail, as far as the solve is the less sure of the two.

        The solve can place an edge no better than the floor of the texture's spectrum allows.
        """
        frame, luma = self.frame, rotate(self.texture, self.setting.basis[:1])
        cycles = frame.radius[..., 0] / frame.size
        down, across = np.nonzero((cycles > _FLOOR_BAND[0]) & (cycles < _FLOOR_BAND[1]))
        band = frame.power(luma)[:, :, down[::3], across[::3]]
        floors = np.exp(np.log(band + _TINY).mean(axis=2))
        floor = frame.cover(floors) / frame.cover(np.ones_like(floors))
        doubt = smooth(self._squared_doubt[None], 1)[0] * max(self.balance, 1 / self.balance) ** 2
        change = self._guess - self.texture
        change -= smooth(change, _DETAIL)
        self.texture = self.texture + floor / (floor + _GUESS_ERROR * doubt) * change
        self._pattern = self._pattern_of(self.texture)

    def _pattern_of(self, texture: Array) -> Array:
        return rotate(texture / self._gains, self.setting.basis)

    def _texture_of(self, pattern: Array) -> Array:
        texture = np.zeros_like(self.image)
        add_mixed(pattern, self.setting.basis.T.copy(), self._gains, False, texture)
        return texture

    def _texture_term(self, pattern: Array, weights: Array) -> Array:
        out = pattern * self._chroma_weights
        out[:1] = self.frame.multiply(pattern[:1], weights)
        return out

    def _add_cartoon_term(self, planes: Array, links: Array, out: Array) -> Array:
        flow = np.zeros_like(planes)
        add_diffusion(planes, links[1], links[0], flow)
        add_mixed(flow, self.setting.basis, self._gains, True, out)
        return out

    def _link_weights(self, cartoon: Array, progress: float) -> tuple[Array, Array]:
        """Return each link's weight, and the part of it that pulls its step toward zero."""
        prior, cartoon = self.prior, np.ascontiguousarray(cartoon, np.float32)
        doubt = self._squared_doubt * prior.settling**progress
        balance = self.balance * prior.balance * (_JOINT if len(self.setting.basis) > 1 else 1)
        links, pulls = np.zeros_like(self._links), np.zeros_like(self._links)
        floor, edge = prior.floor * doubt + self._least_floor, self.balance * prior.edge * doubt
        weigh_links(cartoon, floor, balance * self._links, _BESIDE, links)
        weigh_links(cartoon, edge, links * edge, _BESIDE, pulls)
        return links, pulls

    def _diagonal(self, weights: Array, links: Array) -> Array:
        """Return about the diagonal of a round's matrix."""
        local = weights.reshape(*weights.shape[:2], -1, weights.shape[-1])
        means = np.full(local.shape[2], 1 / local.shape[2], np.float32) @ local
        down, across = links
        around = down + across + np.roll(down, 1, 0) + np.roll(across, 1, 1)
        diagonal = self._squared_gains * around
        # Few windows cover the canvas's rim, and its pixels must not swing freely.
        covered = self.frame.cover(np.ones_like(means))
        diagonal[0] += self.frame.cover(means) * (1 + 0.01 / covered)
        diagonal[1:] += self._chroma_weights
        return diagonal


def _neighbours(count: int, reach: float) -> Array:
    """Return the weights with which windows in a line pool their spectra."""
    distances = np.subtract.outer(np.arange(count), np.arange(count)) / reach
    return (1 / (1 + distances**2) ** 1.5).astype(np.float32)


def split(planes: Array, _missing: Array, run: Run, *, setting: Setting, balance: float) -> Layers:
    """Split a tile, and find its texture's frequency field."""
    separation = Separation(planes, setting, balance)
    separation.solve(run)
    cartoon = separation.canvas.crop(separation.cartoon)
    return Layers(planes, cartoon, frequency_field=separation.frequency_field())
