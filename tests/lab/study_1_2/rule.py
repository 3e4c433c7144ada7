class Rule:
    def propose(self, generation):
        return 0.5, 0.9

    def update(self, outcome):
        pass
