"""The split with dictionaries: lift off what they recognise, and split what is left again.

A pattern that a dictionary has learned is known even where an edge crosses it. Without it the
image is far calmer, so the second split sees edges that the first could not.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import ndimage

from ..._typing import Array
from ..common.iteration import Run
from ..common.layers import Layers
from ..sparse.shrinkers import Shrinker
from .graduated import FROM_A_BLUR, FROM_A_SPLIT, Course, led_texture
from .separation import Separation
from .setting import Setting, choose_setting
from .sharing import share
from .smoothing import local_power, resized, smooth
from .survey import Survey, survey_texture

#: The second split's share in the result, for a broadband texture and for clean stripes, which
#: say more about themselves than atoms can.
_TRUST = (0.95, 0.25)
#: Detail is what this blur removes, and its power is a mean over the next, in pixels.
_DETAIL_BLUR, _POWER_BLUR = 1.5, 8
#: Detail in a cartoon is a pattern where it has no gap in a square of this side. Less risks the
#: drawing, and more misses small areas of a pattern.
_DENSE_SIDE = 64
#: No gap: its least power there passes these shares of the image's mean power.
_DENSE_SHARES = (0.04, 0.1)
#: With no exemplar, such a pattern must cover this much of the image. Less takes blocks of text.
_COVER = 0.9
#: How much of such a pattern is taken back from the second split, which sees its shreds as drawing.
_INSISTENCE = 0.35
#: Over this range of the texture's power that they fail to recognise, the dictionaries lead the
#: last solve everywhere. Below it, the second split is the better.
_UNRECOGNISED = (0.1, 0.3)
#: The blur, in periods, from which the dictionaries lead.
_START_BLUR = 0.4


@dataclass(frozen=True)
class PatternSplit:
    """The dictionaries of one image, and the settings of its two splits."""

    setting: Setting
    #: For the image without its patterns.
    calm_setting: Setting
    #: Of all channels.
    survey: Survey
    balance: float
    #: Whether dense detail is texture even where the first guess takes it for drawing.
    insists: bool
    textures: list[Shrinker]
    cartoons: list[Shrinker]
    #: The least share of a solve that the dictionaries lead, where the split `insists`.
    lead: float = 0.0
    #: A whole image and its plain texture, if they are at hand from planning.
    at_hand: tuple[Array, Array] | None = None

    @classmethod
    def begin(
        cls,
        images: list[Array],
        setting: Setting,
        balance: float,
        textures: list[Shrinker],
        insists: bool | None,
    ) -> tuple[Self, list[Array]]:
        """Return the split with the dictionaries known so far, and its rough textures of `images`.

        If `insists` is None, the images decide.
        """
        setting = replace(setting, looks=1)  # the second split is the second look
        plain = [_plain_texture(planes, setting, balance, Run()) for planes in images]
        if insists is None:
            covers = [_overlooked(*pair).mean() for pair in zip(images, plain, strict=True)]
            insists = bool(np.mean(covers) > _COVER)
        split = cls(setting, setting, survey_texture(images), balance, insists, textures, [])
        if len(images) == 1:
            split = replace(split, at_hand=(images[0], plain[0]))
        return split, [split._rough(*pair, Run())[0] for pair in zip(images, plain, strict=True)]

    def using(
        self,
        textures: list[Shrinker],
        cartoons: list[Shrinker],
        images: list[Array],
        rough: list[Array],
    ) -> Self:
        """Return the split with these dictionaries. `rough` are the textures of `images`."""
        split, old = replace(self, textures=textures, cartoons=cartoons), self.setting
        known = [split._recognised(texture) for texture in rough]
        calm = [planes - own for planes, own in zip(images, known, strict=True)]
        left = sum(np.var(texture - own) for texture, own in zip(rough, known, strict=True))
        lead = np.interp(left / (sum(map(np.var, rough)) + 1e-20), _UNRECOGNISED, (0, 1))
        setting = choose_setting(calm, old.origin, old.size, None, old.learned)
        return replace(split, calm_setting=replace(setting, looks=old.looks), lead=float(lead))

    @property
    def margin(self) -> int:
        """How far around a pixel the split looks."""
        margins = (each.margin for each in self.cartoons + self.textures)
        return max(self.setting.margin, self.insists * 3 * _DENSE_SIDE // 2, *margins)

    def __call__(self, planes: Array, _missing: Array, run: Run) -> Layers:
        """Split a tile."""
        if self.at_hand is not None and np.array_equal(planes, self.at_hand[0]):
            plain = self.at_hand[1]
        else:
            plain = _plain_texture(planes, self.setting, self.balance, run)
        first, overlooked = self._rough(planes, plain, run)
        known = self._recognised(first)
        second = known + self._calm_texture(planes - known, run)
        if self.insists and (lead := np.maximum(overlooked, self.lead)).any():
            second += _INSISTENCE * overlooked * (first - second)
            second += lead * (self._led(planes, second, FROM_A_SPLIT, run) - second)
        trust = np.float32(np.interp(self.setting.survey.purity, (0, 1), _TRUST))
        texture = first + trust * (second - first)
        return Layers(planes, planes - texture, (*share(texture, self.textures)[:-1],))

    def _rough(self, planes: Array, plain: Array, run: Run) -> tuple[Array, Array]:
        """Return the `plain` texture with any pattern that it lacks, and where that lies."""
        overlooked = _overlooked(planes, plain) if self.insists else np.zeros(1, np.float32)
        if not overlooked.any():
            return plain, overlooked
        start = planes - smooth(planes, _START_BLUR * self.survey.period)
        return plain + overlooked * (self._led(planes, start, FROM_A_BLUR, run) - plain), overlooked

    def _led(self, planes: Array, start: Array, course: Course, run: Run) -> Array:
        return led_texture(planes, start, self.textures, self.survey, course, self.balance, run)

    def _recognised(self, texture: Array) -> Array:
        """Return the part of `texture` that is typical of the dictionaries."""
        contrast = np.float32(self.survey.contrast)
        layers = zip(self.textures, share(texture / contrast, self.textures), strict=True)
        return contrast * np.sum([each.typical(layer) for each, layer in layers], axis=0)

    def _calm_texture(self, calm: Array, run: Run) -> Array:
        separation = Separation(calm, self.calm_setting, self.balance)
        separation.solve(run)
        if self.cartoons:
            contrast = np.float32(self.survey.contrast)
            sketches = [each.sketch(separation.cartoon / contrast) for each in self.cartoons]
            separation.reweight(cartoon=contrast * np.mean(sketches, axis=0))
        return separation.canvas.crop(separation.texture)


def _plain_texture(planes: Array, setting: Setting, balance: float, run: Run) -> Array:
    """Return the texture that the split finds without any dictionary."""
    separation = Separation(planes, setting, balance)
    separation.solve(run)
    return separation.canvas.crop(separation.texture)


def _overlooked(planes: Array, texture: Array) -> Array:
    """Return 1 where `texture` leaves a dense pattern in the cartoon, and 0 where it does not."""
    step = _POWER_BLUR // 2
    left, whole = (
        local_power(layer - smooth(layer, _DETAIL_BLUR), _POWER_BLUR)[::step, ::step]
        for layer in (planes - texture, planes)
    )
    side = _DENSE_SIDE // step + 1
    least = ndimage.minimum_filter(left, side) / (ndimage.uniform_filter(whole, side) + 1e-6)
    dense = np.interp(ndimage.maximum_filter(least, side), _DENSE_SHARES, (0, 1))
    return resized(smooth(dense[None].astype(np.float32), 1), planes.shape)[0].clip(0, 1)
