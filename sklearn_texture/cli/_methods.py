"""The command's methods, and how its options become their parameters."""

from argparse import Namespace
from collections.abc import Callable, Mapping
from typing import Any

from .._checks.images import Picture
from .._core.scene import Scene
from .._solvers.common.holes import hole_depth
from ..decomposition._hilbert import AdaptiveHilbertDecomposer
from ..decomposition._mca import MCADecomposer
from ..decomposition._tvg import TVGDecomposer
from ..dictionaries._ksvd import KSVDDictionary
from ..dictionaries._nonlocal import NonLocalDictionary
from ..inpainting._exemplar import ExemplarInpainter
from ..inpainting._experts import FieldsOfExpertsInpainter
from ..inpainting._grouplet import GroupletInpainter
from ..inpainting._structure_texture import StructureTextureInpainter

METHODS: dict[str, Callable[[], Any]] = {
    "hilbert": AdaptiveHilbertDecomposer,
    "mca": lambda: MCADecomposer(texture=KSVDDictionary()),
    "nonlocal": lambda: MCADecomposer(texture=NonLocalDictionary()),
    "tvg": TVGDecomposer,
    "copy": ExemplarInpainter,
    "guided": lambda: ExemplarInpainter(guide=AdaptiveHilbertDecomposer()),
    "structure-texture": StructureTextureInpainter,
    "grouplet": GroupletInpainter,
    "experts": FieldsOfExpertsInpainter,
}
#: Each command's methods, its default first.
CHOICES = {
    "decompose": ["hilbert", "mca", "nonlocal", "tvg"],
    "denoise": ["nonlocal", "hilbert", "mca"],
    "inpaint": ["auto", *METHODS],
}
#: The parameters that are options.
PARAMETERS = {
    "cartoon_penalty": "more makes the cartoon flatter (default 1)",
    "texture_penalty": "more leaves less in the texture, and removes more noise (default 1)",
    "texture_bound": "more lets the texture take larger patterns; 0 is TV-L2 (default 1)",
    "noise_level": "deviation of the noise in the file's units, such as 25 of 255; or 'auto'",
    "window_size": "side of the Fourier windows",
    "patch_size": "side of the patches",
    "n_components": "number of atoms",
    "n_nonzero_coefs": "most atoms in a patch's code",
    "n_rounds": "more is slower and better (default 6)",
    "search_radius": "how far from a hole patches come from; 'none' is anywhere",
    "wavelet": "an orthogonal wavelet of PyWavelets",
    "filter_size": "3 or 5",
    "algorithm": "the paper's algorithm instead of the default, by its name in the manual",
    "max_iter": "most iterations",
    "tol": "when to stop",
    "random_state": "the seed (default 0)",
}


def given_parameters(arguments: Namespace) -> dict[str, Any]:
    """Return the options that are an estimator's parameters."""
    return {name: value for name, value in vars(arguments).items() if name in PARAMETERS}


def parameter_paths(estimator: Any) -> dict[str, str]:
    """Return, for each option that `estimator` takes, its outermost parameter of that name."""
    paths = sorted(estimator.get_params(), key=lambda path: -path.count("__"))
    return {name: path for path in paths if (name := path.split("__")[-1]) in PARAMETERS}


def configured(estimator: Any, name: str, values: Mapping[str, Any]) -> Any:
    """Set and check the parameters of the method `name`."""
    paths = parameter_paths(estimator)
    for option in values.keys() - paths.keys():
        raise ValueError(
            f"--{option.replace('_', '-')} is no option of {name}. Leave it out, or choose a "
            "--method that has it."
        )
    estimator.set_params(**{paths[option]: value for option, value in values.items()})
    for part in (estimator, *estimator.get_params().values()):
        if hasattr(part, "_check_parameters"):
            part._check_parameters()
    return estimator


def choose_inpainter(picture: Picture, values: Mapping[str, Any]) -> tuple[str, str]:
    """Return the best method for a mask of those that take the given options, and the reason."""
    depth = 0.0 if picture.missing is None else hole_depth(Scene(picture, holes_only=True).samples)
    if depth < 3:
        ranking, reason = ["nonlocal", "hilbert", "guided"], "thin or scattered holes"
    elif depth < 6:
        ranking, reason = ["hilbert", "nonlocal", "guided"], "small holes"
    else:
        ranking, reason = ["guided", "hilbert", "nonlocal"], "large holes"
    best = ranking[0]
    if "noise_level" in values:  # a guide would take the option, but leave the noise in the image
        ranking.remove("guided")
    fitting = (
        n for n in (*ranking, *METHODS) if values.keys() <= parameter_paths(METHODS[n]()).keys()
    )
    chosen = next(fitting, best)
    return chosen, reason if chosen == best else f"{best} lacks an option that was given"
