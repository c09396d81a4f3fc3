# Benchmarks. They report ratios from one interleaved run, and are no part of the tests.
BENCH_ENGINE_OBJECTS := $(call objects,$(addprefix tools/bench/,\
	engine.c measure.c sched_contender.c weir_contender.c))

BENCH_PROGRAMS := $(addprefix $(BUILD)/bench-,engine capture sched-forwarder)
TEST_PROGRAMS += $(BENCH_PROGRAMS)

$(BENCH_ENGINE_OBJECTS) $(call objects,tools/bench/sched_forwarder.c): EXTRA_CFLAGS = $(DPDK_CFLAGS)

$(BUILD)/bench-engine: $(BENCH_ENGINE_OBJECTS) $(CORE)
	$(call link,$(DPDK_LIBS))

$(BUILD)/bench-sched-forwarder: $(call objects,$(addprefix tools/bench/,\
		sched_forwarder.c sched_contender.c)) $(CORE)
	$(call link,$(DPDK_LIBS))

$(BUILD)/bench-capture: $(call objects,tools/bench/mixed_capture.c tools/weirgen/frame_shape.c) $(CORE)
	$(call link)

.PHONY: bench
bench: ## measure the engine, the forwarder and the models; PARTS= picks some
	@tools/setup.sh build test
	@$(MAKE) --no-print-directory -j$$(nproc) all $(BENCH_PROGRAMS) $(BUILD)/bench-models
	@BUILD=$(BUILD) tools/bench/run.sh $(PARTS)
