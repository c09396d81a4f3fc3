# libFuzzer on our own parsers.
FUZZERS := $(patsubst tests/fuzz/%.c,$(BUILD)/%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ_SECONDS ?= 30

$(FUZZERS): $(BUILD)/%: $(BUILD)/obj/tests/fuzz/%.o $(CORE)
	$(call link,-fsanitize=fuzzer)

.PHONY: fuzz fuzzers
fuzzers: $(FUZZERS)

fuzz: ## fuzz each parser for FUZZ_SECONDS (30)
	@tools/setup.sh build fuzz
	@$(MAKE) --no-print-directory -j$$(nproc) $(BUILD)/weirctl $(BUILD)/bench-capture
	@$(MAKE) --no-print-directory -j$$(nproc) BUILD=$(BUILD)/fuzz CC=clang \
		CFLAGS='$(SANITIZE) -fsanitize=fuzzer-no-link' fuzzers
	@BUILD=$(BUILD) tests/fuzz/run.sh $(FUZZ_SECONDS)
