# The forwarder, and the DPDK helpers that it shares with weirgen.
DPDK_SHARED_OBJECTS := $(call objects,$(addprefix dataplane/dpdk/,\
	clock.c cpus.c device.c device_name.c eal.c grace.c))

$(BUILD)/obj/dataplane/dpdk/%.o: EXTRA_CFLAGS = $(DPDK_CFLAGS)
