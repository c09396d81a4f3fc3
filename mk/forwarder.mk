# The forwarder, the DPDK helpers that it shares with weirgen, and its longer tests.
DPDK_SHARED_OBJECTS := $(call objects,$(addprefix dataplane/dpdk/,\
	clock.c cpus.c device.c device_name.c eal.c grace.c pool.c))
WEIR_OBJECTS := $(call objects,$(call sources,dataplane/dpdk dataplane/xdp))

PROGRAMS += $(BUILD)/weir

$(BUILD)/obj/dataplane/dpdk/%.o: EXTRA_CFLAGS = $(DPDK_CFLAGS)

$(BUILD)/weir: $(WEIR_OBJECTS) $(CORE)
	$(call link,$(DPDK_LIBS) $(XDP_LIBS) -lsystemd)

TEST_PROGRAMS += $(BUILD)/tests/frames

$(BUILD)/tests/frames: $(call objects,tests/tools/frames.c)
	$(call link)

# The whole forwarder under ThreadSanitizer, which can follow DPDK's rings only as C11 atomics.
TEST_PROGRAMS += $(BUILD)/tsan/weir

.PHONY: $(BUILD)/tsan/weir
$(BUILD)/tsan/weir:
	@$(MAKE) -s BUILD=$(BUILD)/tsan CORE_SOURCES='$(filter dataplane/%,$(CORE_SOURCES))' \
		CFLAGS='-O1 -g -fsanitize=thread -Wno-tsan -DRTE_USE_C11_MEM_MODEL' $@
