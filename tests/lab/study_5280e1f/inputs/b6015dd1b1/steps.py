def clipped(F):
    return max(0.1, F)
