# Formatting and static checks, over the tests too.
LINT_FOLDERS := dataplane model control tools tests packaging
C_FILES = $(sort $(shell find $(LINT_FOLDERS) -name '*.[ch]'))
SHELL_FILES = .ci/run $(sort $(shell find $(LINT_FOLDERS) -name '*.sh'))
TIDY_TARGETS := $(addprefix tidy/,$(filter %.c,$(C_FILES)))

.PHONY: format lint lint-format lint-tidy lint-shell $(TIDY_TARGETS)
format: ## format all C in place
	@clang-format -i $(C_FILES)

lint: lint-format lint-shell lint-tidy ## run clang-format, shellcheck and clang-tidy

lint-format:
	@clang-format --dry-run --Werror $(C_FILES)

lint-shell:
	@shellcheck --external-sources $(SHELL_FILES)

lint-tidy: $(TIDY_TARGETS)

# Only the findings are shown; run clang-tidy on the file for the steps that lead to one.
$(TIDY_TARGETS): tidy/%:
	@out=$$(clang-tidy --quiet $* -- $(if $(filter %.bpf.c,$*),$(BPF_CFLAGS),$(WEIR_CFLAGS) $(DPDK_CFLAGS)) 2>&1) || \
		{ echo "$$out" | grep -A 2 'error:'; exit 1; }
