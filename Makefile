# Weir. `make help` lists the targets; each part of the build has a file in mk/.
VERSION := 1.0.0
BUILD ?= build
CFLAGS ?= -O2 -g

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:

include mk/rules.mk
include $(filter-out mk/rules.mk,$(sort $(wildcard mk/*.mk)))

.PHONY: all clean help
all: $(PROGRAMS) ## build every program into build/

clean: ## remove build/
	rm -rf $(BUILD)

help: ## list the targets
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1\t\2/p' $(MAKEFILE_LIST) | sort | expand -t 14

-include $(shell find $(BUILD) -name '*.d' 2>/dev/null)
