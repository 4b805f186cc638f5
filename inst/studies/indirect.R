# The indirect fit's errors beside those of the contrast and the Bayesian fit, the coverage of its
# intervals, and the size of its tests. No pattern is coppice's own. A second argument chooses
# `accuracy`, `bayes` or `size`, and a third the cases. Takes about an hour in all.
source("inst/studies/helpers.R")
source("inst/studies/independent-patterns.R")

chosen <- c(commandArgs(trailingOnly = TRUE)[-1], NA, NA)
count <- as.numeric(c(commandArgs(trailingOnly = TRUE), 100)[1])

# One row of a table for each case of a part that was chosen.
tabulate_cases <- function(part, names, row) {
  names <- if (is.na(chosen[2])) names else grep(chosen[2], names, value = TRUE)
  if (chosen[1] %in% c(NA, part)) {
    for (name in names) {
      report(data.frame(case = name, row(independent_cases[[name]]))) # nolint: object_usage_linter.
    }
  }
}

log_errors <- function(fit, case) log(estimates_of(fit, case) / case$truth)

# A `gamma` may be 0, and a contrast has no estimate of some parameters.
root_mean_squares <- function(errors) {
  errors <- sqrt(colMeans(errors^2))
  replace(round(errors, 2), !is.finite(errors), NA)
}

tabulate_cases("accuracy", names(independent_cases), function(case) {
  rows <- seeded_rows(count, function() {
    X <- case$draw()
    fit <- pp_fit(X, case$model, "indirect")
    limits <- confint(fit)[match(names(case$truth), names(coef(fit))), ]
    c(
      log_errors(fit, case), log_errors(pp_fit(X, case$model, "contrast"), case),
      limits[, 1] <= case$truth & case$truth <= limits[, 2]
    )
  })
  part <- function(k) rows[, (k - 1) * length(case$truth) + seq_along(case$truth)]
  data.frame(
    parameter = names(case$truth), median = round(exp(apply(part(1), 2, median)), 2),
    indirect = root_mean_squares(part(1)), contrast = root_mean_squares(part(2)),
    coverage = round(colMeans(part(3)), 2)
  )
})

tabulate_cases("bayes", c("Thomas", "log-Gaussian"), function(case) {
  rows <- seeded_rows(count, function() log_errors(pp_fit(case$draw(), case$model, "bayes"), case))
  data.frame(parameter = names(case$truth), bayes = root_mean_squares(rows))
})

tabulate_cases("size", c("background", "rounded to 0.02", "random weights"), function(case) {
  rows <- seeded_rows(3 * count, function() {
    fit <- pp_fit(case$draw(), case$model)
    # The sequential test decides as the default one does.
    rejects <- c(agof_test(fit, method = "sequential")$reject, envelope_test(fit)$reject)
    c(fit$method == "indirect", rejects)
  })
  data.frame(
    indirect = mean(rows[, 1]), agof = with_error(rows[, 2]), envelope = with_error(rows[, 3])
  )
})
