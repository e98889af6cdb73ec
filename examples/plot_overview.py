"""
Which method for which job
==========================

Four jobs on one photograph, each with the method that suits it.
"""

import numpy as np
from sklearn.datasets import load_sample_image

import sklearn_texture as st

photo = load_sample_image("china.jpg") / 255
roof, shore = photo[110:310, 110:310], photo[220:420, 400:600]
noisy = roof + np.random.default_rng(0).normal(0, 0.1, roof.shape)
scratched = np.where(st.datasets.make_mask((200, 200), width=3)[..., None], np.nan, roof)
holed = shore.copy()
holed[np.hypot(*np.ogrid[-105:95, -75:125]) < 38] = np.nan

hilbert = st.AdaptiveHilbertDecomposer()
denoiser = st.MCADecomposer(texture=st.NonLocalDictionary(), noise_level="auto")
st.plot.images(
    {
        "texture on shapes": roof,
        "noise": noisy,
        "scratches": scratched,
        "a large hole": holed,
        "adaptive Hilbert: the cartoon": hilbert.decompose(roof).cartoon,
        "non-local dictionary": denoiser.decompose(noisy).restored,
        "grouplets": st.GroupletInpainter().inpaint(scratched),
        "guided patch copying": st.ExemplarInpainter(guide=hilbert).inpaint(holed),
    }
)
