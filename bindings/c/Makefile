# For systems with ELF and GNU binutils. Elsewhere, `cargo build --release` gives both libraries, named mlz_c.
PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
CARGO ?= cargo
CARGO_TARGET_DIR ?= ../target
OBJCOPY ?= objcopy
CARGO_PROFILE ?= release

VERSION := $(shell sed -n 's/^.define MLZ_VERSION "\(.*\)"/\1/p' include/mlz.h)
SONAME := libmlz.so.0
SYSTEM_LIBS := -lpthread -ldl -lm
ARCHIVE := $(CARGO_TARGET_DIR)/$(CARGO_PROFILE:dev=debug)/libmlz_c.a
OUT := $(CARGO_TARGET_DIR)/c/$(CARGO_PROFILE)
FILL_IN := sed -e 's|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(LIBDIR)|; s|@INCLUDEDIR@|$(INCLUDEDIR)|' \
  -e 's|@VERSION@|$(VERSION)|; s|@SONAME@|$(SONAME)|; s|@SYSTEM_LIBS@|$(SYSTEM_LIBS)|'

.PHONY: all install header clean FORCE
.DELETE_ON_ERROR:

all: $(OUT)/libmlz.a $(OUT)/$(SONAME)

# `sudo make install` after `make` needs no Rust.
$(ARCHIVE): $(if $(filter install,$(MAKECMDGOALS)),$(if $(shell command -v $(CARGO)),FORCE),FORCE)
	$(CARGO) build --locked --profile $(CARGO_PROFILE)

# Links the code that is used into one object. Rust's own symbols become local, so they cannot clash with another library's.
$(OUT)/mlz.o: $(ARCHIVE)
	mkdir -p $(OUT)
	$(LD) -r --gc-sections --force-group-allocation -o $@ $< \
	  $$(sed -n '/^[a-z]/s/.*\(mlz_[a-z0-9_]*\)(.*/--require-defined=\1/p' include/mlz.h)
	$(OBJCOPY) --wildcard --keep-global-symbol='mlz_*' --strip-unneeded --remove-section='.llvm*' $@

$(OUT)/libmlz.a: $(OUT)/mlz.o
	$(AR) rcs $@ $<

$(OUT)/$(SONAME): $(OUT)/mlz.o
	$(CC) -shared $(LDFLAGS) -Wl,-soname,$(SONAME),-Bsymbolic,--no-undefined -o $@ $< $(SYSTEM_LIBS)

install: all
	install -d "$(DESTDIR)$(INCLUDEDIR)" "$(DESTDIR)$(LIBDIR)/pkgconfig" "$(DESTDIR)$(LIBDIR)/cmake/mlz"
	install -m 644 include/mlz.h "$(DESTDIR)$(INCLUDEDIR)"
	install -m 644 $(OUT)/libmlz.a "$(DESTDIR)$(LIBDIR)"
	install -m 755 $(OUT)/$(SONAME) "$(DESTDIR)$(LIBDIR)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libmlz.so"
	$(FILL_IN) mlz.pc.in >"$(DESTDIR)$(LIBDIR)/pkgconfig/mlz.pc"
	$(FILL_IN) cmake/mlzConfig.cmake.in >"$(DESTDIR)$(LIBDIR)/cmake/mlz/mlzConfig.cmake"
	$(FILL_IN) cmake/mlzConfigVersion.cmake.in >"$(DESTDIR)$(LIBDIR)/cmake/mlz/mlzConfigVersion.cmake"

header:
	mkdir -p $(OUT)
	$(CARGO) run --quiet --locked --package mlz-header >$(OUT)/mlz.h
	cp $(OUT)/mlz.h include/mlz.h

clean:
	rm -rf $(OUT)
