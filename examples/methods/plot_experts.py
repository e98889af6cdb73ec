"""
Fields of experts: train the filters
====================================

The shipped prior knows photographs. Trained on another wall, it learns that joints run on.
"""

import numpy as np
from skimage import data
from skimage.restoration import inpaint_biharmonic

import sklearn_texture as st

wall = data.brick() / 255
image, mask = wall[:160, :160], st.datasets.make_mask((160, 160), fraction=0.2)
trained = st.FieldsOfExpertsInpainter(learn_from="images").fit([wall[256:]])
results = {
    "biharmonic": inpaint_biharmonic(image, mask),
    "shipped prior": st.FieldsOfExpertsInpainter().inpaint(image, mask),
    "trained": trained.inpaint(image, mask),
}
scored = {
    f"{name}: {st.metrics.psnr(image, x, mask, peak=1):.1f} dB": x for name, x in results.items()
}
st.plot.images({"input": np.where(mask, np.nan, image), **scored})
