"""What a trial believes about the response distributions, from the responses so far."""

from furn_core.estimators.base import Estimator
from furn_core.parts import Registry

ESTIMATORS: Registry[Estimator] = Registry(__name__, "design.estimator")
