"""
TV-G on a colour photograph
===========================

Aujol and Kang's model, its chromaticity-brightness variant, and TV-L2.
"""

from sklearn.datasets import load_sample_image

import sklearn_texture as st

photo = load_sample_image("china.jpg")[90:330, 90:330]
splits = {
    "TV-G": st.TVGDecomposer().decompose(photo),
    "chromaticity": st.TVGDecomposer(algorithm="chromaticity").decompose(photo),
    "TV-L2": st.TVGDecomposer(texture_bound=0).decompose(photo),
}
cartoons = {f"{name}: cartoon": parts.cartoon for name, parts in splits.items()}
textures = {f"{name}: texture": parts.texture for name, parts in splits.items()}
st.plot.images(cartoons | textures, n_columns=3)
