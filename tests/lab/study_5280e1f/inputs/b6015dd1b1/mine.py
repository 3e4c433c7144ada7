from steps import clipped


class Drifting:
    spread = 0.1

    def propose(self, generation):
        return clipped(0.6 + generation.rng.uniform(-self.spread, self.spread)), 0.9

    def update(self, outcome):
        pass
