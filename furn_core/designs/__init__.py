"""How the next patient is assigned."""

from furn_core.designs.base import Design
from furn_core.parts import Registry

DESIGNS: Registry[Design] = Registry(__name__, "design.kind")
