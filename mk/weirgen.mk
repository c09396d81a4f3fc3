# The traffic source and sink. Only the files that touch devices need DPDK's headers.
WEIRGEN_OBJECTS := $(call objects,$(call sources,tools/weirgen))
WEIRGEN_LIVE_OBJECTS := $(call objects,$(addprefix tools/weirgen/,\
	far_end.c live.c main.c options.c pacer.c))

PROGRAMS += $(BUILD)/weirgen

$(WEIRGEN_LIVE_OBJECTS): EXTRA_CFLAGS = $(DPDK_CFLAGS)

$(BUILD)/weirgen: $(WEIRGEN_OBJECTS) $(DPDK_SHARED_OBJECTS) $(CORE)
	$(call link,$(DPDK_LIBS))

$(BUILD)/tests/test_weirgen: $(filter-out $(WEIRGEN_LIVE_OBJECTS),$(WEIRGEN_OBJECTS))
