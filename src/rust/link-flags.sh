#!/bin/sh
# Prints the linker's flags that keep the shared library small. -S drops the debugging tables of
# Rust's standard library, and -x the names of local functions. The rest drop code that is never
# called, which only GNU-style linkers spell this way.
case "$(uname -s)" in
Linux) echo "-Wl,-S,-x,--gc-sections,--exclude-libs,ALL" ;;
*) echo "-Wl,-S,-x" ;;
esac
