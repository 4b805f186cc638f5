# A replicate's time by stage, each beside a floor. It needs Cargo, and takes a minute to build.
status <- system2("cargo", c(
  "run --quiet --release --locked --manifest-path src/rust/Cargo.toml --package coppice-core",
  "--example replicate"
))
quit(status = status)
