# Compiler flags, and the DPDK-free library that every program and test links.
WEIR_CFLAGS = -std=gnu11 -D_GNU_SOURCE -I. -Wall -Wextra -Wshadow -Wstrict-prototypes \
	-Wmissing-prototypes -DWEIR_VERSION='"$(VERSION)"' $(if $(CI)$(WERROR),-Werror)
CORE_LIBS := -ljansson -lpcap -lz -lm -pthread

# Expanded on use, so that weirctl builds where DPDK is absent.
NO_DPDK = $(error DPDK is not installed; run `tools/setup.sh build`, or `make weirctl` to do without it)
DPDK_CFLAGS = $(patsubst -I%,-isystem %,$(or $(shell pkg-config --cflags libdpdk 2>/dev/null),$(NO_DPDK))) \
	-DALLOW_EXPERIMENTAL_API
DPDK_LIBS = $(shell pkg-config --libs libdpdk)

sources = $(sort $(shell find $(1) -name '*.c' ! -name '*.bpf.c' 2>/dev/null))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))

CORE_SOURCES := $(filter-out control/main.c,$(call sources,model control \
	$(addprefix dataplane/,base engine packet measure config protocol)))
CORE := $(BUILD)/libweircore.a

# A file in mk/ adds to these.
PROGRAMS := $(BUILD)/weirctl
TEST_PROGRAMS :=

define compile
	@mkdir -p $(@D)
	@echo "  CC  $<"
	@$(CC) $(WEIR_CFLAGS) $(CPPFLAGS) $(CFLAGS) $(EXTRA_CFLAGS) -MMD -MP -c $< -o $@
endef

$(BUILD)/obj/%.o: %.c
	$(compile)

# $(call link,LIBRARIES) links a rule's objects and archives.
define link
	@mkdir -p $(@D)
	@echo "  LD  $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) $(filter %.a,$^) $(1) $(CORE_LIBS)
endef

$(CORE): $(call objects,$(CORE_SOURCES))
	@rm -f $@
	@$(AR) qcs $@ $^

$(BUILD)/weirctl: $(call objects,control/main.c) $(CORE)
	$(call link)

.PHONY: weirctl
weirctl: ## install what is missing for the control program, which needs no DPDK, and build it
	@tools/setup.sh weirctl
	@$(MAKE) --no-print-directory $(BUILD)/weirctl
