# What tools/fit-accuracy.sh runs.
TEST_PROGRAMS += $(BUILD)/fit-accuracy

$(BUILD)/fit-accuracy: $(call objects,$(call sources,tools/fit-accuracy)) $(CORE)
	$(call link)
