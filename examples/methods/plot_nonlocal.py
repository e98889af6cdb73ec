"""
Denoise, deblur and enlarge
===========================

MCA undoes noise, a known blur and a coarse sensor, with a K-SVD dictionary or a non-local one.
"""

import numpy as np
from skimage import data, restoration, transform

import sklearn_texture as st
from sklearn_texture.operators import Blur, Downsample

photo = data.brick()[:160, :160] / 255
noise = np.random.default_rng(0).standard_normal(photo.shape)


def compare(given: np.ndarray, baseline: dict, **options: object) -> None:
    """Draw a baseline beside both dictionaries."""
    results = dict(baseline)
    for name, texture in (("K-SVD", None), ("non-local", st.NonLocalDictionary())):
        results[name] = st.MCADecomposer(texture=texture, **options).inpaint(given)
    scored = {
        f"{name}: {st.metrics.psnr(photo, x, peak=1):.1f} dB": x for name, x in results.items()
    }
    st.plot.images({"input": given, **scored})


# %%
# Noise of an unknown level.
noisy = photo + 0.1 * noise
compare(noisy, {"wavelets": restoration.denoise_wavelet(noisy, 0.1, "sym4")}, noise_level="auto")

# %%
# A 5 x 5 blur, beside the Wiener filter at its best balance.
blur = Blur(np.ones((5, 5)))
blurred = blur.forward(photo) + 0.01 * noise
padded = np.pad(blurred, 32, "symmetric")
tries = (
    restoration.wiener(padded, blur.kernel, b)[32:-32, 32:-32] for b in np.geomspace(1e-3, 1, 16)
)
wiener = max(tries, key=lambda result: st.metrics.psnr(photo, result))
compare(blurred, {"Wiener": wiener}, degradation=blur, noise_level=0.01)

# %%
# Half the resolution.
small = Downsample(2).forward(photo)
compare(small, {"bicubic": transform.rescale(small, 2, order=3)}, degradation=Downsample(2))
