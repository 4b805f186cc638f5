# Goodness-of-fit tests of a pooled fit. Rust sees the set of patterns as one joined pattern, so the
# tests' loops are those of a single fit.

pooled_statistics <- c("K", "L", "pcf", "G", "F", "J")

#' As `as_null_model()`
#' @param fit A `pp_pooled`.
#' @param resolution `NULL`, or the user's steps, unchecked.
#' @noRd
pooled_null_model <- function(fit, resolution = NULL) {
  if (!is.null(resolution)) {
    fit["resolution"] <- list(several_resolution(check_pooled(fit)$X, resolution))
  }
  list(
    X = check_pooled(fit)$X, fit = fit, name = describe_pooled(fit), is_native = TRUE,
    resolution = fit$resolution
  )
}

#' As `one_test_settings()`
#' @inheritParams several_settings
#' @noRd
pooled_test_settings <- function(null_model, statistic, options) {
  statistic <- check_choice(statistic, "statistic", pooled_statistics, " for a pooled fit")
  check_unused(options[c("i", "j")], "on a pooled fit, which has no types")
  if (all(point_counts(null_model$X) < 2)) {
    abort("Testing needs a pattern with at least 2 points, but there is none.")
  }
  options[c("i", "j")] <- NULL
  do.call(test_settings, c(list(typical_pattern(null_model$X), statistic), options), quote = TRUE)
}

#' How each pattern ranks among its own simulations, the worst first
#' @param null_model List from `as_null_model()`.
#' @param settings List from `several_settings()`.
#' @param nsim Number.
#' @param seed The run's seed.
#' @return A data frame, or `NULL` unless the fit is pooled.
#' @noRd
pattern_misfits <- function(null_model, settings, nsim, seed) {
  if (!is_pooled(null_model$fit)) {
    return(NULL)
  }
  design <- list(nsim = nsim, rule = list(maximum = FALSE, interpolate = FALSE))
  found <- run_job("misfits", c(ranking_request(null_model, settings, seed), design), "Simulating")
  found <- lapply(found, function(values) replace(values, is.nan(values), NA))
  table <- data.frame(
    pattern = names(null_model$X), points = unname(point_counts(null_model$X)),
    expected = found$expected, p.count = found$p_count, deviation = found$ratio,
    p.value = found$p_value
  )
  # The count's p-value is two-sided, so its least is twice the curve's.
  least <- pmin(table$p.value, table$p.count - 1 / (nsim + 1), na.rm = TRUE)
  worst <- order(round(least, 9), !is.na(table$deviation), -table$deviation)
  `rownames<-`(table[worst, ], NULL)
}

#' Show the patterns that fit worst
#' @param table Result of `pattern_misfits()`.
#' @noRd
print_misfits <- function(table) {
  if (!is.null(table)) {
    cat("\n")
    say("The patterns that fit worst, in their counts or their curves (p-values not adjusted):")
    print(utils::head(table, 3), digits = 3, row.names = FALSE)
  }
}
