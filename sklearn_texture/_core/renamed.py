"""The names under which earlier releases pickled their classes, so that those files still load."""

import sys
from types import ModuleType


def alias(module: str, **classes: type) -> None:
    """Let pickle find `classes` in the `module` of this package, which is no file any more."""
    name = f"{__name__.partition('.')[0]}.{module}"
    vars(sys.modules.setdefault(name, ModuleType(name))).update(classes)
