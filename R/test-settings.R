# What the Monte Carlo tests share.

#' Check a significance level that `nsim` simulations can reach
#' @param alpha Any object.
#' @param nsim Number.
#' @noRd
check_level <- function(alpha, nsim) {
  alpha <- check_fraction(alpha, "alpha")
  if (1 / (nsim + 1) > alpha) {
    abort(
      "With `nsim = ", nsim, "` no p-value can reach `alpha = ", alpha, "`. Use `nsim = ",
      ceiling(1 / alpha - 1e-9) - 1, "` or more."
    )
  }
  alpha
}

#' How many of the ranks among `nsim` simulations reject at the level `alpha`
#' @param alpha,nsim Numbers.
#' @noRd
rejecting_ranks <- function(alpha, nsim) {
  floor(alpha * (nsim + 1) + 1e-9)
}

#' Settle the summary function of a test
#' @param X A `ppp`.
#' @param statistic,r,rmin,rmax,... As in [agof_test()], unchecked.
#' @noRd
test_settings <- function(X, statistic, r = NULL, rmin = NULL, rmax = NULL, ...) {
  if (identical(statistic, "J") && is.null(r)) {
    rmax <- rmax %||% poisson_reach(X, -log(0.1))
  }
  settings <- summary_settings(X, statistic, r, rmax, ...)
  end <- max(settings$r)
  if (statistic == "pcf2d") {
    check_unused(list(rmin = rmin), "on pcf2d")
  }
  if (is.null(r) && settings$statistic == "pcf") {
    rmin <- rmin %||% min(settings$half_width, end / 2)
  }
  settings$r <- settings$r[settings$r >= check_rmin(rmin, end)]
  if (length(settings$r) < 2) {
    abort("`rmin` leaves fewer than two distances. Lower it.")
  }
  # A correction that reaches none of the distances must not tell two checkpoints apart.
  if (settings$statistic == "pcf" && settings$r[1] >= settings$half_width) {
    settings$zerocor <- NULL
  }
  settings
}

#' The distances at which some value entered a test
#' @param settings List from `summary_settings()`.
#' @param used Logical vector, one for each value of the curve.
#' @noRd
used_range <- function(settings, used) {
  range(rep_len(settings$r, length(used))[used])
}

#' Settle one or more summary functions of a test
#' @param null_model List from `as_null_model()`.
#' @param statistic Any object.
#' @param options Named list of arguments for `test_settings()`. Each statistic takes those that
#'   apply to it.
#' @param choices Character vector of the statistics allowed.
#' @return A list of settings, named by statistic.
#' @noRd
several_settings <- function(null_model, statistic, options, choices = names(corrections)) {
  statistic <- lapply(
    if (length(statistic) > 1 || is.list(statistic)) statistic else list(statistic), known_statistic
  )
  labels <- vapply(
    statistic,
    function(one) if (is.function(one)) "T" else check_choice(one, "statistic", choices), ""
  )
  if (length(labels) == 0) {
    abort("`statistic` must name at least one statistic.")
  }
  if (is.numeric(options$lambda)) {
    abort("In a test, `lambda` must serve every simulation: give a fit, an image or \"kernel\".")
  }
  takes_trend <- all(
    any(labels %in% inhomogeneous_statistics), is.null(options$sigma), is.null(options$lambda)
  )
  options$lambda <- if (takes_trend) trend_for_tests(null_model$fit) else options$lambda
  users <- list(
    bw = c("pcf", "pcfinhom"), divisor = c("pcf", "pcfinhom"), eps = c("F", "J", "pcf2d"),
    sectors = "Ksector", lambda = inhomogeneous_statistics, sigma = inhomogeneous_statistics,
    durations = "Kst", zerocor = c("pcf", "pcfinhom"), normpower = "pcfinhom"
  )
  settings <- Map(statistic, labels, f = function(one, label) {
    # An option that no statistic takes is passed on, to be refused.
    for_others <- vapply(users, function(users) !label %in% users && any(labels %in% users), NA)
    used <- options[!names(options) %in% names(which(for_others))]
    if (label != "Kst") {
      check_unused(used["durations"], paste("on", label))
    }
    plain <- one_test_settings(null_model, one, used[names(used) != "durations"])
    plain$follows_refits <- if (all(takes_trend, !null_model$is_native, !is.null(used$lambda))) TRUE
    if (label == "Kst") {
      space_time_settings(period_of(null_model), used$durations, plain)
    } else {
      stats::setNames(list(plain), label)
    }
  })
  settings <- do.call(c, unname(settings))
  stats::setNames(settings, make.unique(names(settings)))
}

#' Settle one of them
#' @inheritParams several_settings
#' @noRd
one_test_settings <- function(null_model, statistic, options) {
  if (is_pooled(null_model$fit)) {
    check_choice(statistic, "statistic", c(pooled_statistics, "Kst"), " for a pooled fit")
    if (all(point_counts(null_model$X) < 2)) {
      abort("Testing needs a pattern with at least 2 points, but there is none.")
    }
  }
  if (is.function(statistic)) {
    return(do.call(custom_settings, c(list(null_model$X, statistic), options), quote = TRUE))
  }
  if (!is.null(options[["i"]])) {
    return(do.call(cross_test_settings, c(list(null_model, statistic), options), quote = TRUE))
  }
  check_type_pair(NULL, options[["j"]])
  options[c("i", "j")] <- NULL
  do.call(test_settings, c(list(typical_pattern(null_model$X), statistic), options), quote = TRUE)
}

#' The fit, if its trend is an intensity
#' @param fit Any fit, or `NULL`.
#' @noRd
trend_for_tests <- function(fit) {
  has_trend <- if (inherits(fit, c("ppm", "kppm", "dppm"))) {
    spatstat.model::is.poisson.ppm(ppm_of(fit)) && !spatstat.model::is.stationary.ppm(ppm_of(fit))
  } else {
    inherits(fit, "pp_fit") && !is.null(fit$estimator$trend) && !is_gibbs(fit$model)
  }
  if (has_trend) fit
}

#' Refuse a test whose curves would not fit in memory
#' @param settings List from `several_settings()`.
#' @param count Number of curves kept at once.
#' @noRd
check_curve_memory <- function(settings, count) {
  check_limit(
    count * sum(vapply(settings, curve_length, 0)) / 2, "max_points", "points' worth of curves"
  )
}

#' Split joined curves by statistic
#' @param values Vector with one element for each value of the joined curve.
#' @param settings List from `several_settings()`.
#' @noRd
split_curves <- function(values, settings) {
  split(values, rep(seq_along(settings), vapply(settings, curve_length, 0)))
}
