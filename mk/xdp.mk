# The XDP program, and the objects and libraries with which a program drives it.
CLANG ?= clang
XDP_PROGRAM = $(BUILD)/weir.bpf.o
XDP_OBJECTS = $(call objects,$(call sources,dataplane/xdp))
XDP_LIBS = -lbpf

# Kernel interfaces are also weirgen's devices.
$(BUILD)/weirgen: $(call objects,$(addprefix dataplane/xdp/,interface.c netlink.c veth.c))

PROGRAMS += $(XDP_PROGRAM)

# -g gives the type information that describes the maps. <linux/bpf.h> needs the host's <asm/>.
BPF_CFLAGS = -target bpf -std=gnu11 -O2 -g -ffreestanding -I. -Wall -Wextra \
	-idirafter /usr/include/$(shell $(CC) -dumpmachine) -fdebug-prefix-map=$(CURDIR)=. \
	$(if $(CI)$(WERROR),-Werror)

$(XDP_PROGRAM): dataplane/xdp/weir.bpf.c
	@mkdir -p $(@D)
	@echo "  BPF $<"
	@$(CLANG) $(BPF_CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/tests/test_xdp: $(call objects,dataplane/xdp/ledger.c dataplane/xdp/rules.c \
	tools/weirgen/frame_shape.c)
