# How soon each kind of long call returns after Ctrl-C, and says how long it needs. Takes two
# minutes.
source("inst/bench/helpers.R")
source("inst/bench/long-calls.R")

threads <- function() length(list.files("/proc/self/task"))
before <- threads()
waits <- vapply(long_calls, function(call) max(vapply(c(0.3, 1.1), interrupted, 0, call = call)), 0)
if (anyNA(waits)) stop("These calls are too short: ", toString(names(which(is.na(waits)))))
Sys.sleep(0.1)
cat(
  "\nEach of", length(waits), "kinds of long call was interrupted twice. The median wait was",
  signif(median(waits), 2), "s, and the longest", signif(max(waits), 2),
  paste0("s (", names(which.max(waits)), ")."),
  threads() - before, "threads were left.\n"
)

delays <- vapply(long_calls, time_to_estimate, 0)
cat(
  "\n", sum(is.finite(delays)), " of them gave an estimate of their time within five seconds, and ",
  sum(is.na(delays)), " had ended. The rest said only that they were running: ",
  toString(names(which(is.infinite(delays)))), ".\n", sep = ""
)
