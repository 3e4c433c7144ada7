"""The thesis's algorithms, compiled: DE, VDE-1, VDE-2, VDE-3, and their settings."""
