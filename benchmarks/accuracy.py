"""Errors against measurements, published series and other libraries."""

import harness

if __name__ == "__main__":
    harness.main(
        __doc__,
        {
            "allsky": "allsky.accuracy",
            "geometry": "allsky.geometry",
            "heliosat": "heliosat.accuracy",
            "products": "products.accuracy",
            "long-term": "products.long_term",
            "typical-year": "products.typical_year",
            "day-ahead": "weather.accuracy",
            "day-ahead-learners": "weather.learners",
            "clear-sky": "skies.accuracy",
            "satdl": "networks.satdl_accuracy",
            "intraday": "networks.intraday_accuracy",
            "downscale": "products.downscale",
        },
    )
