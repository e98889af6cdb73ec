"""
A pipeline that tells materials apart
=====================================

Three kinds of sand lie on strong shapes, under scratches. Repairing the images and keeping their
texture lets a classifier see the grain.
"""

from tempfile import TemporaryDirectory

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_texture as st
from sklearn_texture import datasets

shape, y = (48, 48), np.arange(60) % 3
X = np.empty((len(y), *shape))
for seed, label in enumerate(y):
    sand = datasets.make_grain(shape, size=(0.6, 0.9, 1.3)[label], random_state=seed)
    X[seed] = 2 * datasets.make_cartoon(shape, random_state=seed) + 0.4 * sand
    X[seed, datasets.make_mask(shape, width=2, random_state=seed)] = np.nan

repair = st.GroupletInpainter(), st.AdaptiveHilbertDecomposer(output="texture")
classify = st.PatchFeatures(), StandardScaler(), LogisticRegression()
with TemporaryDirectory() as cache:
    for name, steps in (("as they are", classify), ("repaired texture", repair + classify)):
        scores = cross_val_score(make_pipeline(*steps, memory=cache), X, y, cv=3, n_jobs=2)
        print(f"{name}: {scores.mean():.0%} right")

textures = make_pipeline(*repair).fit_transform(X[:3])
inputs = {f"sand {k}": X[k] for k in range(3)}
st.plot.images(inputs | {f"texture {k}, x 4": 4 * textures[k] for k in range(3)}, n_columns=3)
