# What a test of a pooled fit says of each of its patterns.

pooled_statistics <- c("K", "L", "pcf", "G", "F", "J")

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
  # A pattern's count is part of its misfit.
  null_model$fit$held_counts <- NULL
  design <- list(nsim = nsim, rule = list(maximum = FALSE, interpolate = FALSE))
  found <- run_job("misfits", c(ranking_request(null_model, settings, seed), design), "Simulating")
  found <- lapply(found, without_nan)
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
