"""What the compiled suites share: basic functions, rotation and blending, for eight points at once."""
