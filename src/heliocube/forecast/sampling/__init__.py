"""Aligned inputs and targets for training forecasters."""
