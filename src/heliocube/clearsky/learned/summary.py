"""How a trained clear-sky model describes its training and its scores."""

from collections.abc import Mapping
from typing import Any

from heliocube._util.text import figure, summary, table

SCORES = {"count": ("Values", ",.0f"), "rmse": ("RMSE", ".1f"), "nrmse": ("nRMSE", ".2%"), "nmbe": ("nMBE", "+.2%")}


def describe(about: Mapping[str, Any], rows: Mapping[str, str]) -> str:
    detectors = " and ".join(about["detectors"])
    rows = {
        **rows,
        "Stations": ", ".join(place["name"] for place in about["stations"]),
        "Trained": f"on {about['days']:,} days of {about['trained']}, found clear by {detectors}",
        "Tested": f"{about['tested']}; clear samples, in W/m²:" if about["scores"] else "not: there are too few days",
    }
    cells = [
        [each["station"][:30], each["variable"].upper(), each["estimate"]]
        + [figure(each[key], form) for key, (_, form) in SCORES.items()]
        for each in about["scores"]
    ]
    headings = ["", "", "", *(heading for heading, _ in SCORES.values())]
    errors = [each["rmse"] for each in about["scores"] if each["variable"] == "ghi"]
    scores = table([headings, *cells], 3) if cells else ""
    if sum(errors[1::2]) > 1.01 * sum(errors[::2]):
        scores += "\n\nThe climatology did better: prefer it, or train on more days."
    return summary(rows, scores, about["is_simulated"])
