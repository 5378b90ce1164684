"""Irradiance under a cloudless sky: its models, finding it in measurements, and learning it from them."""

from typing import TYPE_CHECKING

from heliocube._util.lazy import loader

if TYPE_CHECKING:
    from heliocube.calibrate.blue_skies import train_blue_skies
    from heliocube.calibrate.degradation import degradation_test, tune_tracker
    from heliocube.calibrate.derived_turbidity import derive_turbidity
    from heliocube.calibrate.detection.periods import classify_days, detect
    from heliocube.calibrate.tracker import Tracker
    from heliocube.calibrate.turbidity import train_turbidity
    from heliocube.clearsky.choice import load_model
    from heliocube.clearsky.fields import estimate, split

__all__ = [
    "Tracker",
    "classify_days",
    "degradation_test",
    "derive_turbidity",
    "detect",
    "estimate",
    "load_model",
    "split",
    "train_blue_skies",
    "train_turbidity",
    "tune_tracker",
]

__getattr__, __dir__ = loader(
    __name__,
    {
        "..calibrate.blue_skies": ["train_blue_skies"],
        ".choice": ["load_model"],
        "..calibrate.detection.periods": ["classify_days", "detect"],
        ".fields": ["estimate", "split"],
        "..calibrate.tracker": ["Tracker"],
        "..calibrate.degradation": ["degradation_test", "tune_tracker"],
        "..calibrate.derived_turbidity": ["derive_turbidity"],
        "..calibrate.turbidity": ["train_turbidity"],
    },
)
