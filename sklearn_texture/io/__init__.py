"""Image files at their full depth, masks, and saved dictionaries."""

from ._dictionary import load_dictionary, save_dictionary
from ._read import ImageFile, read_image, read_mask
from ._write import write_image

__all__ = [
    "ImageFile",
    "load_dictionary",
    "read_image",
    "read_mask",
    "save_dictionary",
    "write_image",
]
