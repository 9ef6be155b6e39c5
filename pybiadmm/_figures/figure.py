"""From a description to its scene."""

from __future__ import annotations

from .._display.description import Description
from . import by_modules, local, panels, profiles, traits
from .parts import blank_scene
from .scene import Scene

_KINDS = {
    "modules": by_modules.lay_out,
    "panels": panels.lay_out,
    "biclusters": local.lay_out,
    "profiles": profiles.lay_out,
    "traits": traits.lay_out,
}


def scene_of(shown: Description, latin: bool = False) -> Scene:
    _KINDS[shown.kind](scene := blank_scene(shown.choices, latin), shown)
    return scene
