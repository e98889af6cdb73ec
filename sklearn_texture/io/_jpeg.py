"""Write JPEG."""

import struct
from io import BytesIO
from typing import BinaryIO

import numpy as np
from PIL import Image

from .._typing import Array
from ._image import ImageFile, Pair

#: The most that one segment of the file holds.
MAX_EXIF = 65_533
_DENSITY_AT = 13


def density(dpi: Pair | None, aspect: Pair | None) -> bytes | None:
    """Return JFIF's unit and densities, if their whole numbers are right to half a percent."""
    choices = {1: np.array(dpi), 2: np.divide(dpi, 2.54)} if dpi else {0: np.array(aspect or 0)}
    for tolerance in (1e-6, 5e-3):
        for unit, counts in choices.items():
            whole = np.rint(counts)
            if 0 < whole.min() <= whole.max() < 2**16 and np.allclose(whole, counts, tolerance):
                return struct.pack(">BHH", unit, *map(int, whole))
    return None


def write_jpeg(file: BinaryIO, samples: Array, like: ImageFile) -> None:
    """Write (height, width, 1 or 3) bytes."""
    picture = Image.fromarray(samples[..., 0] if samples.shape[2] == 1 else samples)
    exif, buffer = like.metadata.exif or b"", BytesIO()
    tags = {"icc_profile": like.profile, "exif": exif if len(exif) <= MAX_EXIF else b""}
    picture.save(buffer, "JPEG", quality=95, subsampling=0, **tags)
    buffer.seek(_DENSITY_AT)  # Pillow writes whole dots per inch alone
    buffer.write(density(like.dpi, like.metadata.aspect) or b"")
    file.write(buffer.getbuffer())
