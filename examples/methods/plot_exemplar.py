"""
Remove objects by copying patches
=================================

A rocket goes, and two holes in a landscape, one of them on the border, are closed.
"""

import numpy as np
from skimage import data
from sklearn.datasets import load_sample_image

import sklearn_texture as st

rocket = np.zeros((427, 640), bool)
rocket[120:405, 296:346] = True
y, x = np.indices(rocket.shape)
holes = (np.hypot((y - 215) / 40, (x - 450) / 55) < 1) | (np.hypot(y - 420, x - 60) < 75)

for photo, mask in ((data.rocket(), rocket), (load_sample_image("china.jpg"), holes)):
    guided = st.ExemplarInpainter(guide=st.AdaptiveHilbertDecomposer())
    panels = {
        "photograph": photo,
        "mask": np.where(mask[..., None], np.nan, photo),
        "copied": st.ExemplarInpainter().inpaint(photo, mask),
        "guided": guided.inpaint(photo, mask),
    }
    st.plot.images(panels, n_columns=2)
