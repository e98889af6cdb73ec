"""
Remove objects by copying patches
=================================

A rocket goes from its launch pad, and each seed gives another fill. Then one mask holds a
scratch, a hole across the far shore and one on the border, and each gets the method that suits it.

Photographs: SpaceX (public domain), and danielbuechele (CC BY 2.0).
"""

import numpy as np
from skimage import data
from sklearn.datasets import load_sample_image

import sklearn_texture as st

photo, mask = data.rocket(), np.zeros((427, 640), bool)
mask[122:408, 300:344] = True
panels = {"photograph": photo, "mask": np.where(mask[..., None], np.nan, photo)}
for seed in (0, 1):
    inpainter = st.ExemplarInpainter(grow=4, random_state=seed)
    panels[f"random_state={seed}"] = inpainter.inpaint(photo, mask)
st.plot.images(panels, n_columns=2)

# %%
photo, (y, x) = load_sample_image("china.jpg"), np.indices(mask.shape)
mask = (np.hypot((y - 215) / 40, (x - 450) / 55) < 1) | (np.hypot(y - 420, x - 560) < 70)
mask |= np.abs(y - 90 - x / 4) < 2
damaged = np.where(mask[..., None], np.nan, photo)
st.plot.images({"damaged": damaged, "AutoInpainter": st.AutoInpainter().inpaint(damaged)})
