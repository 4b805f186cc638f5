# Fits every named model by each of its methods to 15 real patterns, and tests each fit. Takes about
# an hour on two cores. A folder given as the argument keeps each finished case, so that the run can
# be resumed.
source("inst/studies/helpers.R")
source("inst/studies/real-patterns-cases.R")

patterns <- real_patterns()
cases <- real_cases(names(patterns))
folder <- c(commandArgs(trailingOnly = TRUE), tempfile())[1]
dir.create(folder, showWarnings = FALSE)
files <- file.path(folder, paste0(do.call(paste, cases), ".rds"))

# The cases' times differ too much to share them out in advance.
future::plan("sequential")
options(coppice.threads = 1)
waiting <- intersect(order(match(cases$pattern, names(patterns))), which(!file.exists(files)))
invisible(parallel::mclapply(waiting, function(row) {
  set.seed(row)
  case <- cases[row, ]
  saveRDS(fit_and_test(patterns[[case$pattern]], case$model, case$method), files[row])
}, mc.cores = future::availableCores(), mc.preschedule = FALSE))

results <- cbind(cases, do.call(rbind, lapply(files, readRDS)))
report(as.data.frame(table(outcome = results$outcome)))
failed <- results[results$outcome != "tested", ]
if (nrow(failed) > 0) {
  report(aggregate(cbind(cases = seconds) ~ outcome + pattern + reason, failed, length))
}
cat("Replicates drawn again after a failed refit:", sum(results$redrawn, na.rm = TRUE), "\n")
cat("Median seconds:", median(results$seconds), "\n")
slow <- results[order(-results$seconds), c("model", "pattern", "method", "seconds")]
slow <- slow[slow$seconds > 6, ]
worst <- slow[!duplicated(slow$model), ]
report(cbind(worst, `cases over 6 s` = c(table(slow$model)[worst$model])))
stopifnot(!any(results$outcome == "aborted"))
