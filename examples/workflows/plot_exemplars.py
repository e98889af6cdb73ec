"""
Learn a texture once, and lift it off other images
==================================================
"""

from pathlib import Path
from tempfile import TemporaryDirectory

from scipy import ndimage
from skimage import data
from sklearn.frozen import FrozenEstimator

import sklearn_texture as st

gravel = data.gravel() / 255
fitted = st.MCADecomposer(learn_from="exemplars").fit([gravel[256:]])
with TemporaryDirectory() as folder:
    st.io.save_dictionary(Path(folder, "gravel.npz"), fitted.textures_[0])
    dictionary = st.io.load_dictionary(Path(folder, "gravel.npz"))

# %%
# ``FrozenEstimator`` keeps the dictionary as it is. The light need not be the exemplar's.
mca = st.MCADecomposer(texture=FrozenEstimator(dictionary))
texture = (gravel - ndimage.gaussian_filter(gravel, 4))[:192, :192]
for seed, light in enumerate((0.4, 1.0)):
    image = st.datasets.make_cartoon((192, 192), random_state=seed) + light * texture
    st.plot.decomposition(mca.decompose(image))
