# Benchmarks. They report ratios from one interleaved run, and are no part of the tests.
BENCH_ENGINE_OBJECTS := $(call objects,$(addprefix tools/bench/,\
	engine.c measure.c sched_contender.c weir_contender.c))

TEST_PROGRAMS += $(BUILD)/bench-engine

$(BENCH_ENGINE_OBJECTS): EXTRA_CFLAGS = $(DPDK_CFLAGS)

$(BUILD)/bench-engine: $(BENCH_ENGINE_OBJECTS) $(CORE)
	$(call link,$(DPDK_LIBS))

.PHONY: bench
bench: ## measure the engine, the forwarder and the models; PARTS= picks some
	@tools/setup.sh build demo
	@$(MAKE) --no-print-directory -j$$(nproc) all $(BUILD)/bench-engine $(BUILD)/bench-models
	@BUILD=$(BUILD) tools/bench/run.sh $(PARTS)
