"""
Structure alone, texture alone, and both
========================================

The experiment of Hesabi, Jamzad and Mahdavi-Amiri. A structure inpainter blurs, greedy copying
breaks the shading, and their combination does neither.
"""

import numpy as np

import sklearn_texture as st

shape = (160, 160)
shading = np.hypot(*np.indices(shape)) / 250
image = st.datasets.make_cartoon(shape) + shading + st.datasets.make_bricks(shape, period=6)
y, x = np.indices(shape)
mask = (
    (np.hypot(y - 50, x - 45) < 17)
    | (np.hypot(y - 85, x - 110) < 17)
    | (np.hypot(y - 120, x - 50) < 15)
)

structure = st.FieldsOfExpertsInpainter()
texture = st.ExemplarInpainter(algorithm="criminisi", search_radius=None)
inpainters = {
    "structure alone": structure,
    "texture alone": texture,
    "the paper's combination": st.StructureTextureInpainter(st.TVGDecomposer(), structure, texture),
    "the default combination": st.StructureTextureInpainter(),
}
panels = {"original": image, "input": np.where(mask, np.nan, image)}
for name, inpainter in inpainters.items():
    result = inpainter.inpaint(image, mask)
    panels[f"{name}: {st.metrics.psnr(image, result, mask, peak=1):.1f} dB"] = result
st.plot.images(panels, n_columns=3)
