# How the time and memory of each main call grow, from 20,000 points to 200,000 and from 100
# patterns to 1000. Only the tests do less than by default, which scales both sizes alike. An
# argument keeps the calls whose names match it. Takes about three minutes.
source("inst/bench/helpers.R")
options(coppice.threads = 2)
model <- pp_model("thomas", kappa = 100, mu = 10, sigma = 0.01)
with_types <- function(X) X %mark% factor(sample(letters[1:3], X$n, TRUE))

on_points <- function(count) {
  window <- square(sqrt(count / 1000))
  X <- simulate(model, window = window)[[1]]
  typed <- with_types(X)
  events <- X %mark% runif(X$n)
  strauss <- pp_model("strauss", beta = 1400, gamma = 0.4, r = 0.015)
  delayedAssign("regular", simulate(strauss, window = window)[[1]])
  delayedAssign("fit", pp_fit(X))
  delayedAssign("trended", pp_fit(X ~ x))
  calls <- alist(
    pp_summary(X), pp_fit(X), pp_fit(X ~ x), pp_fit(X, "lgcp"), pp_fit(regular, "strauss"),
    simulate(fit), predict(trended), agof_test(fit, nsim = 19, method = "plugin"),
    envelope_test(fit, nsim = 19, adjust = FALSE), pp_diagnose(fit, 19),
    association_test(typed, "labels", nsim = 99), space_time_test(events, c(0, 1), nsim = 99)
  )
  list(calls = calls, data = environment())
}

on_patterns <- function(count) {
  patterns <- simulate(model, count, window = square(0.45))
  group <- rep(c("a", "b"), length.out = count)
  delayedAssign("fit", pp_fit(patterns, group = group))
  calls <- alist(
    group_test(patterns, group), pp_fit(patterns, group = group), summary(fit),
    simulate(fit), envelope_test(fit, nsim = 19), pp_diagnose(fit, 19)
  )
  list(calls = calls, data = environment())
}

#' The seconds and the extra megabytes of one call
#' @param call A call.
#' @param data The environment of its variables, some of which are found only when first used.
cost <- function(call, data) {
  suppressMessages(suppressWarnings({
    lapply(all.vars(call), get0, data)
    time <- NULL
    timed <- function() {
      # A fit's errors are otherwise remembered from the run before.
      assign("results", NULL, asNamespace("coppice")$core)
      time <<- seconds(function() eval(call, data), 1) # nolint: object_usage_linter.
    }
    memory <- extra_memory(timed) # nolint: object_usage_linter.
    if (time < 1) time <- min(time, timed(), timed())
  }))
  c(time, memory)
}

wanted <- c(commandArgs(trailingOnly = TRUE), "")[1]
for (case in list(list(on_points, 2e4, "points"), list(on_patterns, 100, "patterns"))) {
  set.seed(1)
  counts <- case[[2]] * c(1, 10)
  work <- lapply(counts, case[[1]])
  sizes <- paste(format(counts, big.mark = ",", scientific = FALSE, trim = TRUE), case[[3]])
  print_header("call", paste(sizes, "(s)"), "exponent", paste(sizes, "(MB)"), "exponent")
  for (call in Filter(function(call) grepl(wanted, deparse1(call)), work[[1]]$calls)) {
    costs <- vapply(work, function(one) cost(call, one$data), c(0, 0))
    # Memory that R already holds can hide the first few megabytes.
    growth <- round(log10(pmax(costs[, 2], c(0, 20)) / pmax(costs[, 1], c(0, 20))), 2)
    print_row(paste0("`", deparse1(call), "`"), costs[1, ], growth[1], round(costs[2, ]), growth[2])
  }
}
