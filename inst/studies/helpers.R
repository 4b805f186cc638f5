# Shared by the studies. Run them from the package's root.
suppressMessages(library(spatstat))
library(coppice)
options(coppice.progress = FALSE, width = 120)
strategy <- if (future::supportsMulticore()) "multicore" else "multisession"
future::plan(strategy)

#' The number of patterns: the script's first argument, or its default
#' @param default Number.
replicates <- function(default) {
  as.numeric(c(commandArgs(trailingOnly = TRUE), default)[1])
}

#' `pp_study()` with a fixed seed for each pattern
#'
#' A fit's warnings do not exclude it.
#' @param model A `pp_model`, or a function from a pattern's index to its model or to the pattern.
#' @param count Number of patterns, which is rounded up.
#' @param measure Function from a `ppp` and its model to a named numeric vector.
#' @param window An `owin`.
#' @return A data frame with a row for each pattern.
study <- function(model, count, measure, window = square(1)) {
  count <- ceiling(count)
  patterns <- if (!is.function(model)) simulate(model, count, seed = 1, window = window)
  draw <- function(index) {
    set.seed(1e6 + index)
    truth <- if (is.function(model)) model(index) else model
    X <- if (is.ppp(truth)) truth else patterns[[index]]
    if (is.null(X)) X <- simulate(truth, window = window)[[1]]
    structure(X, truth = truth)
  }
  pp_study(draw, function(X) {
    suppressWarnings(
      measure(structure(X, truth = NULL), attr(X, "truth")), classes = "coppice_warning"
    )
  }, count)[-1]
}

#' A mean with its standard error
#' @param x Numeric or logical vector.
with_error <- function(x) {
  paste0(signif(mean(x), 3), " (", signif(sd(x) / sqrt(length(x)), 2), ")")
}

#' Print a data frame as a Markdown table
#' @param table A data frame.
report <- function(table) {
  print(knitr::kable(table, row.names = FALSE))
}

#' A row of results for each of some seeds
#' @param count Number of seeds, which is rounded up.
#' @param measure Function without arguments that gives a named vector.
#' @param skipped Number of seeds that come before them.
seeded_rows <- function(count, measure, skipped = 0) {
  rows <- parallel::mclapply(skipped + seq_len(ceiling(count)), function(seed) {
    options(coppice.threads = 1)
    future::plan("sequential")
    set.seed(seed)
    suppressMessages(suppressWarnings(measure(), classes = "coppice_warning"))
  }, mc.cores = future::availableCores())
  failure <- Find(function(row) inherits(row, "try-error"), rows)
  if (!is.null(failure)) stop(attr(failure, "condition"))
  do.call(rbind, rows)
}
