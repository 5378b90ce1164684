"""Prints the coefficients that heliocube.allsky.coefficients holds."""

from allsky.fitting import Beam, DesertRock

if __name__ == "__main__":
    for name, value in Beam("2023").fit(DesertRock().fit())._asdict().items():
        print(f"{name}: float = {value:.3g}")
