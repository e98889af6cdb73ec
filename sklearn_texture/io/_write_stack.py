"""Write a stack a page at a time, with the axes that its source had."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._solvers.common.parallel import count_workers
from ._files import PathLike, writing
from ._formats import as_pixels, stack_format
from ._image import ImageFile
from ._losses import losses, tell
from ._npy import write_planes
from ._samples import true_values
from ._sidecars import write_sidecars
from ._stack import ImageStack
from ._tiff_write import StoredPlane, stored_plane, write_tiff


@contextmanager
def write_stack(
    path: PathLike,
    *,
    like: ImageStack,
    signed: bool = False,
    overwrite: bool = False,
    n_jobs: int | None = None,
) -> Iterator[Callable[..., None]]:
    """Write a stack a page at a time, in any order, in a ``with`` block.

    The pages wait in a scratch file beside `path`, which gets its name when the block ends.

    Parameters
    ----------
    path : path-like
        Ends in .tif, .tiff or .npy.
    like : ImageStack
        What the pages are made from. Its axes are kept, and all that `write_image` keeps.
    signed : bool, default=False
        The pages are a texture or a residual, which TIFF holds as floats.
    overwrite : bool, default=False
        Replace a file that exists.
    n_jobs : int, default=None
        Number of threads that compress. It never changes the file.

    Yields
    ------
    write : callable
        ``write(index, image, like=None)`` takes the result for one page. Its `like` is that page
        as an `ImageFile`, which is otherwise read again.
    """
    path, stack, first = Path(path), like, like[0]
    kind, sections = stack_format(path, stack), stack._layout.sections
    lost = losses(first, kind)
    with writing(path, overwrite) as file, tempfile.TemporaryFile(dir=path.parent) as scratch:
        spool = _Spool(scratch)

        def write(index: int, image: Any, like: ImageFile | None = None) -> None:
            pixels, page, planes = as_pixels(image), like or stack[index], stack._pages[index]
            if pixels.shape != page.pixels.shape:
                raise ValueError(f"Page {index} is {page.pixels.shape}; got {pixels.shape}.")
            for channel, plane in enumerate(planes):
                part = (..., channel) if len(planes) > 1 else (...,)
                own = replace(page, pixels=page.pixels[part])
                if kind == "tif":
                    spool.put(plane, stored_plane(pixels[part], own, signed))
                else:
                    spool.put(plane, StoredPlane(true_values(pixels[part], own), "", None, {}, {}))

        yield write
        if absent := [k for k, planes in enumerate(stack._pages) if planes[0] not in spool.planes]:
            raise ValueError(f"Page {absent[0]} of {path} was not written. Write every page.")
        if kind == "tif":
            parts = [(s.description, len(s.planes), map(spool.get, s.planes)) for s in sections]
            parts = parts or [(None, 1, map(spool.get, [0]))]
            lost += write_tiff(file, parts, first, spool.size, signed, count_workers(n_jobs))
        else:
            write_planes(file, stack.shape, (spool.get(k).samples for k in sorted(spool.planes)))
            dialects = (each.description.dialect for each in sections if each.description)
            lost += [f"{dialect} metadata" for dialect in dialects if dialect != "shape"]
    if not write_sidecars(path, first.metadata.sidecars, overwrite):
        lost.append("world file")
    tell(path, lost)


class _Spool:
    """Planes whose arrays wait in a scratch file."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.size = file, 0
        self.planes: dict[int, tuple[int, StoredPlane]] = {}

    def put(self, index: int, plane: StoredPlane) -> None:
        self.planes[index] = self.size, replace(plane, samples=np.empty(0), band=None)
        self._file.seek(self.size)
        np.save(self._file, plane.samples)
        np.save(self._file, np.empty(0) if plane.band is None else plane.band)
        self.size = self._file.tell()

    def get(self, index: int) -> StoredPlane:
        start, plane = self.planes[index]
        self._file.seek(start)
        samples, band = np.load(self._file), np.load(self._file)
        return replace(plane, samples=samples, band=band if band.size else None)
