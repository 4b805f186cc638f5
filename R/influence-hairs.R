#' The hairs of every event, and the measures made from them
#' @param values Numeric vector from `discrepancies()`.
#' @param plan List from `influence_measure()` and `influence_grid()`.
#' @noRd
measure_influence <- function(values, plan) {
  lengths <- move_lengths(plan)
  dim(values) <- c(2, length(lengths), length(values) / (2 * length(lengths)))
  hairs <- lapply(c(mean = 1, max = 2), function(which) {
    hair <- t(values[which, , ])
    # A move of length zero gives the original's discrepancy, or the rounding error of a refit.
    if (plan$discrepancy == "model") {
      hair <- hair / hair[, 1] - 1
    } else {
      hair[, 1] <- 0
    }
    replace(hair, !is.finite(hair), NA)
  })
  on_grid <- lapply(hairs, function(hair) hair[, seq_along(plan$radii), drop = FALSE])
  area <- function(hair) {
    pieces <- hair[, -1, drop = FALSE]^2 + hair[, -ncol(hair), drop = FALSE]^2
    rowSums(pieces, na.rm = TRUE) * plan$radii[2] / 2
  }
  slope <- function(hair) hair[, match(plan$step, lengths)] / plan$step
  list(
    measures = data.frame(
      sauc_mean = area(on_grid$mean), sauc_max = area(on_grid$max),
      local_mean = slope(hairs$mean), local_max = slope(hairs$max)
    ),
    hair_mean = on_grid$mean, hair_max = on_grid$max
  )
}

move_lengths <- function(plan) union(plan$radii, plan$step)

#' The mean and the largest discrepancy, for each length of move, for each event
#' @param null_model List from `as_null_model()`.
#' @inheritParams measure_influence
#' @noRd
discrepancies <- function(null_model, plan) {
  if (refits_with_spatstat(null_model, plan)) {
    return(refit_discrepancies_in_r(null_model$fit, plan))
  }
  moves <- moves_request(null_model$fit, plan)
  run_job(
    "hairs", data_request(null_model$X, period_of(null_model), moves = moves), "Moving events"
  )
}

refits_with_spatstat <- function(null_model, plan) is.null(plan$misfit) && !null_model$is_native

#' Describe the moves, and what is compared after each
#' @param fit Any fit.
#' @inheritParams measure_influence
#' @inheritParams refit
#' @noRd
moves_request <- function(fit, plan, is_replicate = FALSE) {
  summary <- if (!is.null(plan$summary)) summary_request(plan$summary)
  discrepancy <- if (is.null(plan$misfit)) {
    list(refit = list(estimator = recorded_estimator(fit, is_replicate), summary = summary))
  } else {
    list(curve = list(summary = summary, misfit = plan$misfit))
  }
  c(list(discrepancy = discrepancy, radii = move_lengths(plan)), plan[c("weights", "angles")])
}

#' The fitted model's value of a statistic
#' @param null_model List from `as_null_model()`.
#' @param settings List from `summary_settings()`.
#' @noRd
model_curve <- function(null_model, settings) {
  fit <- null_model$fit
  has_moments <- null_model$is_native && all(
    is_plain(null_model$X), !is_gibbs(fit$model), is.null(fit$model[["known"]]),
    # A model's moments describe a trended pattern only after reweighting.
    is.null(fit$formula) || !is.null(settings$lambda)
  )
  if (has_moments && settings$statistic %in% c("K", "L", "pcf")) {
    return(fitted_curve(fit, settings))
  }
  if (has_moments && is_poisson(fit$model)) {
    return(-expm1(-intensity(fit) * pi * settings$r^2))
  }
  patterns <- draw_replicates(fit, 199, NULL, null_model$resolution)$patterns
  curves <- replicate_curves(patterns, null_model, list(settings))
  rowMeans(matrix(curves, ncol = 199), na.rm = TRUE)
}

#' K, L or the pair correlation of any fit that has a method for it
#' @param fit A fit of coppice's or spatstat's.
#' @param settings List from `summary_settings()`.
#' @noRd
fitted_curve <- function(fit, settings) {
  values <- (if (settings$statistic == "pcf") pcfmodel(fit) else Kmodel(fit))(settings$r)
  if (settings$statistic == "L") sqrt(values / pi) else values
}

#' `discrepancies()` for a model that only spatstat can refit
#' @param fit A `ppm`, `kppm` or `dppm`.
#' @inheritParams measure_influence
#' @noRd
refit_discrepancies_in_r <- function(fit, plan) {
  X <- spatstat.model::data.ppm(ppm_of(fit))
  position <- switch(plan$discrepancy,
    parametric = function(fit) fitted_curve(fit, plan$summary),
    coefficient = foreign_position(fit)
  )
  refit <- spatstat_refitter(fit)
  original <- position(fit)
  turns <- 2 * seq_len(plan$angles) / plan$angles
  strand <- function(radius, event) {
    x <- X$x[event] + radius * cospi(turns)
    y <- X$y[event] + radius * sinpi(turns)
    inside <- which(spatstat.geom::inside.owin(x, y, X$window) & radius > 0)
    values <- vapply(inside, function(move) {
      X$x[event] <- x[move]
      X$y[event] <- y[move]
      sum((plan$weights %||% 1) * (position(refit(X)) - original)^2, na.rm = TRUE)
    }, 0)
    if (length(values) > 0) c(mean(values), max(values)) else c(NA, NA)
  }
  unlist(lapply(seq_len(X$n), function(event) lapply(move_lengths(plan), strand, event)))
}

#' A function from a spatstat fit to its parameters on a scale that is free of units
#'
#' Trend and interaction coefficients are scaled by the root mean square of their covariates.
#' @param fit A `ppm`, `kppm` or `dppm`.
#' @noRd
foreign_position <- function(fit) {
  design <- stats::model.matrix(ppm_of(fit))
  design <- design[is.finite(rowSums(design)), , drop = FALSE]
  root <- chol(crossprod(design) / nrow(design))
  function(fit) {
    shape <- if (inherits(fit, "dppm")) unlist(fit$fitted$fixedpar) else fit[["clustpar"]]
    c(root %*% coef(ppm_of(fit)), log(as.double(shape)))
  }
}
