"""`heliocube info`."""

from heliocube.cli.options import CubePath


def info(cube: CubePath) -> None:
    """Show what a cube holds, and how much of it is complete."""
    from heliocube import products

    print(products.describe(cube))
