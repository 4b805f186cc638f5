# Intervals from bootstrap estimates.

# The parameters that are positive scales, whose errors are nearly relative ones.
scale_roles <- c(
  "intensity", "activity", "size", "length", "width", "outer_length", "variance", "range", "factor"
)

#' The limits of every parameter
#' @param draws Matrix of refits, with the columns of `coef()`.
#' @param fit A `pp_fit`.
#' @param tails Two probabilities.
#' @param type String: "combined", "percentile" or "basic".
#' @param method String: how the refits were drawn.
#' @return A matrix with a row for each parameter.
#' @noRd
bootstrap_limits <- function(draws, fit, tails, type, method) {
  estimate <- coef(fit)
  percentile <- column_quantiles(draws, tails)
  basic <- 2 * estimate - percentile[, 2:1, drop = FALSE]
  if (type != "combined") {
    return(if (type == "basic") basic else percentile)
  }
  limits <- if (method == "marked") basic else percentile
  roles <- coefficient_roles(fit)
  timed <- if (is_event_model(fit$model)) c("duration", "branching")
  is_scale <- roles %in% c(scale_roles, timed, "core", "soft_core", "dispersion") &
    is_estimated(fit) & (estimate > 0 & percentile[, 2] > 0) %in% TRUE
  # A percentile interval doubles an estimator's bias, and a basic one mistakes its skewness.
  for (index in which(is_scale | roles %in% c("trend", "canonical"))) {
    reflected <- if (is_scale[index]) {
      has_floor <- roles[index] %in% timed
      reflected_scale(estimate[[index]], percentile[index, ], draws[, index], has_floor)
    } else {
      basic[index, ]
    }
    limits[index, ] <- range(percentile[index, ], reflected)
  }
  limits[] <- c(pmin(limits[, 1], estimate), pmax(limits[, 2], estimate))
  if (!is.null(fit$model[["known"]]) && isTRUE(is_estimated(fit)["background"])) {
    limits["background", 2] <- max(limits["background", 2], most_background(fit, tails[2]))
  }
  is_core <- parameter_table(fit)$parameter %in% outer_cores(fit$model) & is_estimated(fit)
  if (any(is_core)) {
    # Rounding may have brought the closest pair closer.
    closest <- if (is_plain(fit$X)) spatstat.geom::minnndist(fit$X)
    most <- (closest %||% (estimate[is_core] * (1 + 1 / nobs(fit)))) + cell_diagonal(fit)
    limits[is_core, ] <- pmin(limits[is_core, ], most)
  }
  limits
}

#' The basic limits of a scale, from its logarithm or, if refits stop at a floor, its square root
#' @param estimate Number.
#' @param limits Two numbers: the percentile limits.
#' @param draws Numeric vector of refits.
#' @param has_floor `TRUE` if the search for it stops at one small value in every refit.
#' @noRd
reflected_scale <- function(estimate, limits, draws, has_floor) {
  if (min(draws) == 0 || has_floor && sum(draws == min(draws)) > 1) {
    pmax(2 * sqrt(estimate) - sqrt(limits), 0)^2
  } else {
    estimate^2 / limits
  }
}

#' The upper limit of the score interval for the background among known parents
#'
#' Simulations of a fit with little or no background cannot show how much the data would allow.
#' @param fit A `pp_fit`.
#' @param tail Number: the limit's probability.
#' @noRd
most_background <- function(fit, tail) {
  estimate <- coef(fit)[["background"]]
  area <- spatstat.geom::area(fit$X$window)
  # The excess is in points, so that the search does not depend on the units.
  counts <- area * stats::na.omit(c(predict(fit)$v))
  score <- function(excess) excess * sqrt(mean(1 / (counts + excess))) - stats::qnorm(tail)
  estimate + stats::uniroot(score, c(1e-12, 100 * (fit$X$n + 1)), extendInt = "upX")$root / area
}

#' Two quantiles of each column, or `NA` for a column that has any
#' @inheritParams bootstrap_limits
#' @noRd
column_quantiles <- function(draws, tails) {
  t(apply(draws, 2, function(values) {
    if (anyNA(values)) c(NA, NA) else stats::quantile(values, tails, names = FALSE, type = 6)
  }))
}

#' Warn if the marked bootstrap's blocks are too small or too few to be taken as independent copies
#' @param fit A `pp_fit`.
#' @param blocks Two numbers.
#' @noRd
warn_of_blocks <- function(fit, blocks) {
  sides <- frame_sides(fit$X$window)
  side <- min(sides / blocks, sqrt(spatstat.geom::area(fit$X$window) / prod(blocks)))
  if (prod(blocks) < 9 || side < 3 * max(correlation_radii(fit$model))) {
    warn(
      "The marked bootstrap needs nine or more blocks, each three times as wide as a cluster's ",
      "radius. Its uncertainty will be too small. Use `method = \"parametric\"`.",
      cause = "coverage"
    )
  }
}

#' Limits with `NA` for the parameters about which refits say nothing
#' @param limits Matrix with rows named as in `coef()`.
#' @param fit A `pp_fit`.
#' @noRd
without_stuck_limits <- function(limits, fit) {
  names <- rownames(limits)
  is_strength <- by_parameter(fit$model, "is_strength")[by_coefficient(fit, "parameter")[names]]
  is_open <- (is_strength & is_estimated(fit)[names]) %in% TRUE
  is_point <- (limits[, 2] - limits[, 1] <= 1e-3 * abs(limits[, 2])) %in% TRUE
  is_stuck <- is_open & (limits[, 1] == limits[, 2]) %in% TRUE | names %in% unselected(fit) |
    names %in% fit$on_bound & is_point
  if (any(is_stuck)) {
    warn(
      "There is no interval for ", enumerate(names[is_stuck], last = "or"), ". Simulations of the ",
      "fit say nothing of a parameter that is on a bound, or that a penalty left out.",
      cause = "coverage"
    )
  }
  limits[is_stuck, ] <- NA
  limits
}

#' The names of the strengths that a penalty left out
#' @inheritParams without_stuck_limits
#' @noRd
unselected <- function(fit) {
  if (isTRUE(fit$estimator[["is_penalised"]])) {
    table <- parameter_table(fit)
    is_neutral <- fit_values(fit)[table$place] == (table$role != "exponent")
    table$name[is_selectable(fit$arguments$model)[table$parameter] %in% TRUE & is_neutral]
  }
}
