# The forwarder, the DPDK helpers that it shares with weirgen, and its longer tests.
DPDK_SHARED_OBJECTS := $(call objects,$(call sources,dataplane/devices))
WEIR_OBJECTS := $(call objects,$(call sources,$(addprefix dataplane/,xdp devices poll daemon)))

PROGRAMS += $(BUILD)/weir

$(filter-out $(BUILD)/obj/dataplane/xdp/%,$(WEIR_OBJECTS)): EXTRA_CFLAGS = $(DPDK_CFLAGS)

$(BUILD)/weir: $(WEIR_OBJECTS) $(CORE)
	$(call link,$(DPDK_LIBS) $(XDP_LIBS) -lsystemd)

TEST_PROGRAMS += $(BUILD)/tests/frames

$(BUILD)/tests/frames: $(call objects,tests/tools/frames.c)
	$(call link)

TEST_PROGRAMS += $(BUILD)/tests/nic.so

$(BUILD)/obj/tests/tools/nic.o: EXTRA_CFLAGS = $(DPDK_CFLAGS) -fPIC

$(BUILD)/tests/nic.so: $(call objects,tests/tools/nic.c)
	$(call link,-shared $(DPDK_LIBS))

# The whole forwarder under ThreadSanitizer, which can follow DPDK's rings only as C11 atomics.
TEST_PROGRAMS += $(BUILD)/tsan/weir

.PHONY: $(BUILD)/tsan/weir
$(BUILD)/tsan/weir:
	@$(MAKE) -s BUILD=$(BUILD)/tsan CORE_SOURCES='$(filter dataplane/%,$(CORE_SOURCES))' \
		CFLAGS='-O1 -g1 -fsanitize=thread -Wno-tsan -DRTE_USE_C11_MEM_MODEL' $@

TEST_PROGRAMS += $(patsubst %.c,$(BUILD)/%,$(wildcard tests/dpdk/test_*.c))

$(BUILD)/obj/tests/dpdk/%.o: EXTRA_CFLAGS = $(DPDK_CFLAGS)

$(BUILD)/tests/dpdk/test_%: $(call objects,tests/dpdk/test_%.c tests/dpdk/support.c) \
		$(filter-out %/main.o,$(WEIR_OBJECTS)) $(BUILD)/libtesthelpers.a $(CORE)
	$(call link,$(DPDK_LIBS) -lrte_net_ring $(XDP_LIBS) -lcmocka)

.PHONY: soak
soak: ## forward a billion packets in overload, with live changes; PACKETS=N for fewer
	@tools/setup.sh build test
	@$(MAKE) --no-print-directory -j$$(nproc) $(BUILD)/weir $(BUILD)/tests/frames
	@BUILD=$(BUILD) tests/soak/run.sh
