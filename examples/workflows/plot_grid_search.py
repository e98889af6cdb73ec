"""
Grid search, with a truth and without
=====================================
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage import data
from sklearn.model_selection import GridSearchCV

import sklearn_texture as st

# %%
# A split is tuned with cartoons as ``y``. A dictionary's parameters are nested.
cartoons = [st.datasets.make_cartoon((64, 64), random_state=seed) for seed in range(4)]
images = [c + st.datasets.make_bricks((64, 64), random_state=k) for k, c in enumerate(cartoons)]
grid = {"cartoon_penalty": [0.25, 1, 4], "texture__n_components": [16, 64]}
search = GridSearchCV(st.MCADecomposer(texture=st.KSVDDictionary()), grid, cv=2)
print(search.fit(images, cartoons).best_params_)

# %%
# A restoration is tuned with the clean image as ``y``, or blindly, on pixels hidden for the test.
# The two scores differ, and peak in nearly the same place.
clean = data.camera()[100:292, 150:342] / 255
damaged = {
    "auto": clean + np.random.default_rng(0).normal(0, 0.1, clean.shape),
    0: np.where(st.datasets.make_mask(clean.shape, fraction=0.15), np.nan, clean),
}
grid, one_image = {"texture_penalty": [0.25, 0.5, 0.7, 1, 1.4, 2, 4]}, [([0], [0])]
_, axes = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
for ax, (noise_level, image) in zip(axes, damaged.items(), strict=True):
    estimator = st.AdaptiveHilbertDecomposer(noise_level=noise_level, output="restored")
    for label, y in (("with the clean image", [clean]), ("blind", None)):
        search = GridSearchCV(estimator, grid, cv=one_image).fit([image], y)
        scores = search.cv_results_["mean_test_score"]
        ax.semilogx(grid["texture_penalty"], scores - scores.max(), "o-", label=label)
    ax.set(
        title="noise" if noise_level else "scratches",
        xlabel="texture_penalty",
        ylabel="dB under the best",
    )
    ax.set_xticks(grid["texture_penalty"], map(str, grid["texture_penalty"]))
    ax.minorticks_off()
    ax.legend()
