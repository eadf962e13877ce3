"""How responses are distributed."""

from furn_core.families.base import Family
from furn_core.parts import Registry

FAMILIES: Registry[Family] = Registry(__name__, "response.family")
