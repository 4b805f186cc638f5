# Lints every R file and vignette. The package must be installed, so that lintr sees its functions.
suppressMessages(library(spatstat))
files <- list.files(c("R", "tests", "inst", "tools", "vignettes"), "[.]R(md)?$",
  full.names = TRUE, recursive = TRUE
)
lints <- do.call(c, lapply(files, lintr::lint))
for (lint in lints) {
  print(lint)
}
cat(length(lints), "lints in", length(files), "files\n")
quit(status = length(lints) > 0)
