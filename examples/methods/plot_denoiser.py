"""
Remove a camera's noise
=======================

The noise here grows with the light, and is coarser in colour than in brightness. The denoiser is
told none of that. The portrait of Eileen Collins is NASA's, and comes with scikit-image.
"""

import numpy as np
from scipy import ndimage
from skimage import data, restoration

import sklearn_texture as st

photo = data.astronaut()[20:244, 110:334] / 255
white = np.random.default_rng(0).standard_normal((2, *photo.shape))
grain = ndimage.gaussian_filter(white[0, ..., :1], (0.6, 0.6, 0))
blotches = ndimage.gaussian_filter(white[1], (1.5, 1.5, 0))
noisy = photo + np.sqrt(0.1 + photo) * (0.08 * grain + 0.2 * blotches)

results = {
    "input": noisy,
    "non-local means": restoration.denoise_nl_means(noisy, 5, 6, h=0.05, channel_axis=2),
    "fourier": st.Denoiser(algorithm="fourier").denoise(noisy),
    "default": st.Denoiser().denoise(noisy),
}
st.plot.images({f"{name}: {st.metrics.psnr(photo, x):.1f} dB": x for name, x in results.items()})

# %%
# What it measured.
camera = st.Denoiser(noise="fit").fit([noisy])
print(camera.noise_)
st.plot.noise(camera)
