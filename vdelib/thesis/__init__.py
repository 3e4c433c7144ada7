"""The thesis's algorithms, compiled: classic DE, VDE-1, VDE-2 and VDE-3, and their settings."""
