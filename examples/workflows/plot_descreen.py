"""
Descreen a scanned print
========================

A print's dots are a texture, so its cartoon is the picture without them. The call needs neither
the screen's period nor its angles. The cat is by Stefan van der Walt (CC0).
"""

import numpy as np
from scipy import ndimage
from skimage import data

import sklearn_texture as st

# %%
# Print a photograph with three screens, and scan it at 4.5 pixels from dot to dot.
tones = ndimage.zoom(data.chelsea()[40:260, 110:380] / 255, (4, 4, 1), order=1)
y, x = np.indices(tones.shape[:2])[..., None] * 2 * np.pi / (4 * 4.5)
cos, sin = np.cos(np.radians([15, 75, 0])), np.sin(np.radians([15, 75, 0]))
screens = np.cos(cos * x + sin * y) + np.cos(cos * y - sin * x)
shares = np.linspace(0, 1, 256)
dots = tones > np.interp(screens, np.quantile(screens, shares), shares)
scan, original = (
    ndimage.gaussian_filter(page * 1.0, 2.8, axes=(0, 1))[::4, ::4] for page in (dots, tones)
)

# %%
# A blur that hides the dots takes the eyes' edges with it.
descreened = st.AdaptiveHilbertDecomposer().decompose(scan).cartoon

results = {"scan": scan, "blurred": ndimage.gaussian_filter(scan, 2.2, axes=(0, 1))}
results["descreened"] = descreened
st.plot.images(
    {f"{name}: {st.metrics.psnr(original, x, peak=1):.1f} dB": x for name, x in results.items()},
    n_columns=3,
)
