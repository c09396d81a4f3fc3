# Tests of devices.
$(BUILD)/tests/dpdk/test_counters: private LDFLAGS += -Wl,--wrap=netlink_link_attribute

# The forwarder in QEMU, on emulated NICs (docs/server.md).
$(BUILD)/nic/vmlinuz: tests/nic/kernel.sh
	@tests/nic/kernel.sh $(@D)

.PHONY: test-nic
test-nic: ## run the forwarder in QEMU on e1000e and virtio-net, and under systemd; needs root
	@tools/setup.sh build test nic
	@$(MAKE) --no-print-directory -j$$(nproc) all $(BUILD)/nic/vmlinuz
	@BUILD=$(BUILD) tests/nic/run.sh e1000e
	@BUILD=$(BUILD) tests/nic/run.sh virtio-net
	@BUILD=$(BUILD) tests/nic/service.sh
