"""`heliocube info`."""

from heliocube.cli.options import CubePath


def info(cube: CubePath) -> None:
    """Show what a cube holds, and how much of it is complete.

    It shows the grid, the period and the variables, the gaps in the scans, and any work that is unfinished.
    """
    from heliocube import products

    print(products.describe(cube))
