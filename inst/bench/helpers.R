# Shared by the benchmarks. Run them from the package's root with nothing else running.
suppressMessages(library(spatstat))
library(coppice)
options(coppice.progress = FALSE, width = 120)

oaks <- unmark(split(lansing)$whiteoak)

#' The median wall time of `work()`, in seconds
#' @param work Function without arguments.
#' @param times Number of timed runs. With more than one, an untimed run comes first.
seconds <- function(work, times) {
  if (times > 1) work()
  median(vapply(seq_len(times), function(run) {
    start <- Sys.time()
    work()
    as.numeric(Sys.time() - start, units = "secs")
  }, 0))
}

#' How far `work()` raises the process's peak memory, in megabytes. Linux only.
#' @param work Function without arguments.
extra_memory <- function(work) {
  megabytes <- function(field) {
    as.numeric(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE))) / 1024
  }
  gc()
  # This resets the peak.
  writeLines("5", "/proc/self/clear_refs")
  before <- megabytes("VmRSS")
  work()
  megabytes("VmHWM") - before
}

#' Print a row of a Markdown table
#' @param ... Strings and numbers, which get three significant digits.
print_row <- function(...) {
  cells <- vapply(do.call(c, lapply(list(...), as.list)), function(cell) {
    if (is.numeric(cell)) format(signif(cell, 3), scientific = FALSE) else cell
  }, "")
  cat("|", paste(cells, collapse = " | "), "|\n")
}

#' Start a Markdown table
#' @param ... Strings: the columns' names.
print_header <- function(...) {
  cat("\n")
  print_row(...)
  cat(strrep("|---", length(c(...))), "|\n", sep = "")
}

#' Time coppice on one and two threads beside spatstat, and print a row of the table of ratios
#' @param work String that names the work.
#' @param ours Function without arguments.
#' @param theirs Number: spatstat's time in seconds.
#' @param times Number of runs of `ours`.
compare <- function(work, ours, theirs, times = 9) {
  force(theirs)
  options(coppice.threads = 2)
  memory <- extra_memory(ours)
  timings <- vapply(1:2, function(threads) {
    options(coppice.threads = threads)
    seconds(ours, times)
  }, 0)
  print_ratios(work, theirs, timings, memory)
}

print_ratios <- function(work, theirs, timings, memory) {
  print_row(work, theirs, timings, theirs / timings, round(memory))
}

start_ratios <- function() {
  print_header(
    "work", "spatstat (s)", "one thread (s)", "two threads (s)", "ratio, one", "ratio, two",
    "peak memory (MB)"
  )
}
