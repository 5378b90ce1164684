"""What every estimator implements, and the table of them."""

from heliocube.estimators.block import Block
from heliocube.estimators.protocol import Estimator
from heliocube.estimators.table import register

__all__ = ["Block", "Estimator", "register"]
