"""
Remove stripes, rings and curtains
==================================

A detector's uneven pixels leave stripes in a sinogram, and those become rings in the slice.
"""

import numpy as np
from scipy import ndimage
from skimage import data, transform

import sklearn_texture as st

rng, angles = np.random.default_rng(0), np.linspace(0, 180, 300, endpoint=False)
sinogram = transform.radon(transform.resize(data.shepp_logan_phantom(), (300, 300)), angles).T
striped = rng.normal(sinogram, 0.1) * rng.normal(1, 0.01, 300)
striped[:, 110] = 0  # a dead pixel
clean = st.StripeDecomposer().decompose(striped).cartoon

st.plot.images({"sinogram": striped, "destriped": clean})
before, after = (transform.iradon(each.T, angles).clip(0, 0.5) for each in (striped, clean))
st.plot.images({"its slice": before, "the slice of the destriped one": after})

# %%
# Curtains that lean and fade, on scikit-image's micrograph of colonic glands. The angle is found.
tissue = data.immunohistochemistry()[:320, :320].mean(axis=2) / 255
streaks = ndimage.gaussian_filter(rng.standard_normal((512, 512)), (80, 1))
streaks = ndimage.rotate(streaks, -14, reshape=False)[96:416, 96:416]
image = tissue + 0.06 * streaks / streaks.std()

destriper = st.StripeDecomposer().fit([image])
parts = destriper.decompose(image)
st.plot.images(
    {"image": image, "cartoon": parts.cartoon, f"stripes at {destriper.angle_:.1f}°": parts.texture}
)
