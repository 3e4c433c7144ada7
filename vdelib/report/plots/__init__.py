"""Draws the results."""

from vdelib import moved


def __getattr__(name: str) -> object:
    return moved.attribute(__name__, name)
