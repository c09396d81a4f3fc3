# Live runs through DPDK (docs/experiments.md).
.PHONY: lab-programs demo experiments

$(BUILD)/delay-line: $(call objects,tools/experiments/delay_line.c) $(CORE)
	$(call link)

$(BUILD)/transfers: $(call objects,tools/experiments/transfers.c) $(CORE)
	$(call link)

lab-programs:
	@tools/setup.sh build test
	@$(MAKE) --no-print-directory -j$$(nproc) all $(BUILD)/delay-line $(BUILD)/transfers

demo: lab-programs ## overload the forwarder with testpmd; size, apply and compare
	@BUILD=$(BUILD) tools/demo.sh

experiments: lab-programs ## run the live experiments; ONLY=NAME chooses among them
	@BUILD=$(BUILD) tools/experiments/run.sh $(ONLY)
