# Each tests/unit/test_*.c is one cmocka program; the other C files there are their helpers.
UNIT_SOURCES := $(wildcard tests/unit/test_*.c)
UNIT_HELPERS := $(filter-out $(UNIT_SOURCES),$(wildcard tests/unit/*.c))
UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(UNIT_SOURCES))
SANITIZE := -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all

$(BUILD)/libtesthelpers.a: $(call objects,$(UNIT_HELPERS))
	@rm -f $@
	@$(AR) qcs $@ $^

$(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o $(BUILD)/libtesthelpers.a $(CORE)
	$(call link,-lcmocka)

.PHONY: unit-programs test-programs test
unit-programs: $(UNIT_TESTS)

.SECONDEXPANSION:
test-programs: unit-programs $$(PROGRAMS) $$(TEST_PROGRAMS)

test: ## install what is missing, build, and run every test
	@tools/setup.sh build test
	@$(MAKE) --no-print-directory -j$$(nproc) test-programs
	@$(MAKE) --no-print-directory -j$$(nproc) BUILD=$(BUILD)/asan CFLAGS='$(SANITIZE)' unit-programs
	@BUILD=$(BUILD) tests/run.sh
