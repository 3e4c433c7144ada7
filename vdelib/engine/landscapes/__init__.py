"""What the compiled suites share: basic functions, rotation and blending.

Each works on eight points at once.
"""
