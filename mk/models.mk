# The programs that check the models: against the papers, against simulation, and for speed.
TEST_PROGRAMS += $(BUILD)/papers $(BUILD)/validate $(BUILD)/bench-models

$(BUILD)/papers: $(call objects,$(call sources,tools/papers)) $(CORE)
	$(call link)

$(BUILD)/validate: $(call objects,$(call sources,tools/validate)) $(CORE)
	$(call link)

$(BUILD)/bench-models: $(call objects,tools/bench/models.c) $(CORE)
	$(call link)

.PHONY: papers validate
papers: $(BUILD)/papers ## recompute the five papers' tables and curves, beside the printed values
	@$<

validate: $(BUILD)/validate ## hold predict against long simulations, and splitting against the chains
	@$<
