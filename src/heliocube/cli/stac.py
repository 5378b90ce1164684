"""`heliocube stac`."""

from heliocube.cli.options import OutputPath


def stac(output: OutputPath) -> None:
    """Write the STAC collection of an output's cubes and maps.

    The collection lets catalogs and STAC clients find them. A pipeline's run keeps it up to date by itself.
    """
    from heliocube import products

    print(products.save_collection(output))
