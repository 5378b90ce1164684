"""`heliocube map`."""

from typing import Annotated

from heliocube.cli.options import CubePath, option, output_option


def draw_map(
    cube: CubePath,
    output: Annotated[str | None, output_option("FILE", "A .png or .tif; by default VARIABLE.png.")] = None,
    variable: Annotated[str | None, option("NAME", "Such as ghi (default), dni or C01.")] = None,
    time: Annotated[str | None, option("UTC", "Such as 2019-10-27T20:00; by default the last noon.")] = None,
) -> None:
    """Save one slot as a PNG or a Cloud-Optimised GeoTIFF. `resource` maps totals."""
    from heliocube import products

    target = output or f"{variable or 'ghi'}.png"
    print(f"{target}: {products.save_map(cube, target, variable, time)}")
