"""
MCA: learned dictionaries against fixed ones
============================================

The experiments of Peyré, Fadili and Starck: separation with an exemplar, three textures in three
layers, and inpainting.
"""

import numpy as np
from scipy import ndimage
from skimage import data

import sklearn_texture as st
from sklearn_texture import KSVDDictionary, LocalDCTDictionary, MCADecomposer, datasets

# %%
# An exemplar of the right texture beats local cosines, and an exemplar of a wrong one.
photo = data.brick() / 255
bricks = photo - ndimage.gaussian_filter(photo, 4)
cartoon = datasets.make_cartoon((192, 192))
image = cartoon + bricks[:192, :192]

right = MCADecomposer(learn_from="exemplars").fit([photo[256:, :256]])
estimators = {
    "local DCT": MCADecomposer(texture=LocalDCTDictionary()),
    "wrong exemplar": MCADecomposer(learn_from="exemplars").fit([datasets.make_stripes()]),
    "right exemplar": right,
}
panels = {"input": image}
for name, estimator in estimators.items():
    result = estimator.decompose(image).cartoon
    panels[f"{name}: {st.metrics.psnr(cartoon, result, peak=1):.1f} dB"] = result
st.plot.images(panels)

# %%
# The atoms that it learned.
st.plot.atoms(right.textures_[0])

# %%
# Three textures and no exemplar. Each dictionary starts from a point on its texture, and
# dictionaries and layers are then learned together.
shape = (192, 192)
textures = [
    datasets.make_stripes(shape, period=5, angle=40),
    datasets.make_stripes(shape, period=7, angle=130),
    datasets.make_bricks(shape, period=6),
]
mixture = cartoon + np.choose(np.arange(192) // 64, textures)
dictionaries = [KSVDDictionary(32, points=[(96, column)]) for column in (32, 96, 160)]
st.plot.decomposition(MCADecomposer(texture=dictionaries).decompose(mixture))

# %%
# Inpainting, with 65% of the pixels missing and with large holes.
wall = 0.6 + datasets.make_bricks((128, 128))
learned = MCADecomposer(learn_from="exemplars").fit([datasets.make_bricks(random_state=1)])
for mask in (
    datasets.make_mask(wall.shape, "random", fraction=0.65),
    datasets.make_mask(wall.shape, "squares", fraction=0.15, width=24),
):
    panels = {"input": np.where(mask, np.nan, wall)}
    for name, estimator in (("local DCT", estimators["local DCT"]), ("exemplar", learned)):
        result = estimator.inpaint(wall, mask)
        panels[f"{name}: {st.metrics.psnr(wall, result, mask, peak=1):.1f} dB"] = result
    st.plot.images(panels)
