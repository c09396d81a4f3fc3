# Installing, and the Debian package.
PREFIX ?= /usr/local
BINDIR := $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR := $(PREFIX)/include
DATADIR := $(PREFIX)/share
UNITDIR ?= $(PREFIX)/lib/systemd/system

MODEL_LIBRARY := libweir-model.so.1
MODEL_PIC_OBJECTS := $(patsubst %.c,$(BUILD)/pic/%.o,$(call sources,model))
MANUALS := $(addprefix $(BUILD)/man/,weir.8 weirctl.1 weirgen.1 weir.conf.5)

$(BUILD)/pic/%.o: EXTRA_CFLAGS = -fPIC
$(BUILD)/pic/%.o: %.c
	$(compile)

# Only what the public header declares is exported.
$(BUILD)/model.map: model/weir_model.h
	@{ echo '{ global:'; grep -o 'weir_[a-z0-9_]*(' $< | sort -u | tr '(' ';'; echo 'local: *; };'; } >$@

$(BUILD)/$(MODEL_LIBRARY): $(MODEL_PIC_OBJECTS) $(BUILD)/model.map
	@echo "  LD  $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(@F),--version-script,$(BUILD)/model.map,-z,defs \
		-o $@ $(MODEL_PIC_OBJECTS) -lm

$(BUILD)/man/weir.8: $(BUILD)/weir
$(BUILD)/man/weirgen.1: $(BUILD)/weirgen
$(BUILD)/man/weir.8 $(BUILD)/man/weirgen.1:
	@mkdir -p $(@D) && $< --man >$@

$(BUILD)/man/weirctl.1: $(BUILD)/weirctl
	@mkdir -p $(@D) && $< man >$@

$(BUILD)/man/weir.conf.5: docs/config.md packaging/config-manual.sh
	@mkdir -p $(@D) && packaging/config-manual.sh $(VERSION) <$< >$@

TEST_PROGRAMS += $(BUILD)/$(MODEL_LIBRARY)
FILL_IN = sed -e 's|@VERSION@|$(VERSION)|; s|@BINDIR@|$(BINDIR)|; s|@LIBDIR@|$(LIBDIR)|; s|@INCLUDEDIR@|$(INCLUDEDIR)|'
# $(call put,FILE) installs standard input.
put = install -D -m 644 /dev/stdin "$(DESTDIR)$(1)"

.PHONY: install deb
install: all $(BUILD)/$(MODEL_LIBRARY) $(MANUALS) ## install under PREFIX (/usr/local) and DESTDIR
	install -D -t "$(DESTDIR)$(BINDIR)" $(addprefix $(BUILD)/,weir weirctl weirgen)
	install -D -m 644 -t "$(DESTDIR)$(PREFIX)/lib/weir" $(XDP_PROGRAM)
	install -D -m 644 -t "$(DESTDIR)$(LIBDIR)" $(BUILD)/$(MODEL_LIBRARY)
	ln -sf $(MODEL_LIBRARY) "$(DESTDIR)$(LIBDIR)/libweir-model.so"
	install -D -m 644 -t "$(DESTDIR)$(INCLUDEDIR)" model/weir_model.h
	$(FILL_IN) packaging/weir-model.pc.in | $(call put,$(LIBDIR)/pkgconfig/weir-model.pc)
	$(FILL_IN) packaging/weir.service | $(call put,$(UNITDIR)/weir.service)
	$(BUILD)/weirctl completion | $(call put,$(DATADIR)/bash-completion/completions/weirctl)
	for page in $(MANUALS); do \
		install -D -m 644 -t "$(DESTDIR)$(DATADIR)/man/man$${page##*.}" $$page || exit; done
	install -D -m 644 -t "$(DESTDIR)$(DATADIR)/weir/configs" configs/*
	install -D -m 644 -t "$(DESTDIR)$(DATADIR)/doc/weir" README.md LICENSE
	install -D -m 644 -t "$(DESTDIR)$(DATADIR)/doc/weir/docs" docs/*

deb: ## build a Debian package in build/
	@tools/setup.sh build deb
	@rm -rf $(BUILD)/deb
	@$(MAKE) -s -j$$(nproc) install DESTDIR=$(abspath $(BUILD))/deb/debian/weir PREFIX=/usr \
		LIBDIR=/usr/lib/$$(dpkg-architecture -qDEB_HOST_MULTIARCH) UNITDIR=/lib/systemd/system
	@packaging/make-deb.sh $(BUILD)/deb $(VERSION)
