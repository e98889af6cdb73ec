"""
Grouplets: follow the flow
==========================

The association field of a fingerprint, scratches across its ridges, and an object removed.
"""

import numpy as np
from skimage import data
from skimage.restoration import inpaint_biharmonic

import sklearn_texture as st

shape = (160, 160)
image = st.datasets.make_cartoon(shape) + st.datasets.make_fingerprint(shape, period=6)

# %%
# Links between columns are blue, and some of their integral curves red.
st.plot.association_field(st.operators.Grouplets(image, axis=1), image)

# %%
# Curved ridges and edges cross the scratches. "grouplet" is the paper's algorithm, and "refined"
# the default.
mask = st.datasets.make_mask(shape, fraction=0.2)
results = {
    "biharmonic": inpaint_biharmonic(image, mask),
    "grouplet": st.GroupletInpainter(algorithm="grouplet").inpaint(image, mask),
    "transport": st.GroupletInpainter(algorithm="transport").inpaint(image, mask),
    "refined": st.GroupletInpainter().inpaint(image, mask),
}
scored = {
    f"{name}: {st.metrics.psnr(image, x, mask, peak=1):.1f} dB": x for name, x in results.items()
}
st.plot.images({"input": np.where(mask, np.nan, image), **scored}, n_columns=3)

# %%
# A mast is removed, and the bands of cloud behind it run on.
photo = data.rocket()[100:420, 370:530]
y, x = np.indices(photo.shape[:2])
mast = (np.abs(x - 80) < 11 + 0.062 * (y - 20)) & (y > 14)
panels = {
    "photograph": photo,
    "mask": np.where(mast[..., None], np.nan, photo),
    "removed": st.GroupletInpainter().inpaint(photo, mast),
}
st.plot.images(panels)
