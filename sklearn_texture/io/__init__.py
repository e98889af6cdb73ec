"""Image files and stacks with all that they mean, masks, and saved dictionaries."""

from ._dictionary import load_dictionary, save_dictionary
from ._formats import check_format
from ._image import ImageFile
from ._read import read_image, read_mask, read_stack
from ._stack import ImageStack
from ._write import write_image
from ._write_stack import write_stack

__all__ = [
    "ImageFile",
    "ImageStack",
    "check_format",
    "load_dictionary",
    "read_image",
    "read_mask",
    "read_stack",
    "save_dictionary",
    "write_image",
    "write_stack",
]
