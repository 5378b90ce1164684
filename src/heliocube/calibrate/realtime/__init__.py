"""Clear-sky DNI in real time, from the last turbidity that a measurement could vouch for (Nou et al. 2016)."""
