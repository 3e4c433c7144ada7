# Each target is ./run's command of that name, and ARGS are its arguments.
COMMANDS := lab figures reproduce test book notebooks runs benchmark

.PHONY: $(COMMANDS)
.DEFAULT_GOAL := reproduce

$(COMMANDS):
	@sh run $@ $(ARGS)
