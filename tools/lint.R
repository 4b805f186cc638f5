# Lints the files named on the command line, or else every R file and vignette. The package must be
# installed, so that lintr sees its functions.
# Measuring complexity is half of lintr's time, so `.lintr` skips code with under five branches.
suppressMessages(library(spatstat))
files <- commandArgs(TRUE)
if (length(files) == 0) {
  files <- list.files(c("R", "tests", "inst", "tools", "vignettes"), "[.]R(md)?$",
    full.names = TRUE, recursive = TRUE
  )
}
lints <- do.call(c, lapply(files, lintr::lint))
for (lint in lints) {
  print(lint)
}
cat(length(lints), "lints in", length(files), "files\n")

# R keeps the last of two definitions without a word.
defined <- unlist(lapply(dir("R", full.names = TRUE), function(file) {
  assignments <- Filter(
    function(statement) is.call(statement) && statement[[1]] == quote(`<-`), parse(file)
  )
  vapply(assignments, function(assignment) deparse(assignment[[2]]), "")
}))
twice <- defined[duplicated(defined)]
cat(sprintf("`%s` is defined twice.\n", twice))
quit(status = length(lints) + length(twice) > 0)
