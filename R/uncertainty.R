# The uncertainty of a fit's estimates. Whatever its source, one object serves `vcov()`,
# `confint()`, `summary()`, the tests of terms and the errors of predictions, so they agree.

#' Build the uncertainty of some of a fit's `coef()`
#' @param method String: as in [confint.pp_fit()].
#' @param estimate Named numeric vector: the values that tests and intervals are centred on.
#' @param deviations Matrix with a column for each, whose cross product is their covariance, or that
#'   of their logs. It keeps the digits that a covariance in large coordinates would lose. A column
#'   is `NA` if its spread is unknown.
#' @param df Function from contrasts, as columns, to the degrees of freedom of their covariance.
#' @param ... Further fields. These say whether each estimate `is_logged` or `is_unbounded`; name
#'   those whose intervals are `normal`; hold the `refits` that give the others'; say whether the
#'   deviations are those of a plain sample (`is_sample`); and give a short `source` and a longer
#'   `description` in words.
#' @noRd
new_uncertainty <- function(method, estimate, deviations, df, ...) {
  usual <- list(
    method = method, estimate = estimate, deviations = `colnames<-`(deviations, names(estimate)),
    df = df, is_logged = logical(length(estimate)), is_unbounded = logical(length(estimate)),
    normal = names(estimate), refits = NULL, is_sample = FALSE, source = NULL, description = NULL
  )
  replace(usual, names(list(...)), list(...))
}

#' The uncertainty of a fit by one method
#' @param fit A `pp_fit`.
#' @param method String from `check_uncertainty()`.
#' @param settings Named list of any `nsim`, `blocks` and `checkpoint`, unchecked, and of the
#'   `least` number of simulations.
#' @param parm Character vector: the estimates that are wanted.
#' @noRd
fit_uncertainty <- function(fit, method, settings = list(), parm = names(coef(fit))) {
  refits <- function(method) {
    nsim <- check_count(settings[["nsim"]] %||% 399, "nsim", settings[["least"]] %||% 2)
    draws <- bootstrap_estimates(fit, nsim, method, settings[["blocks"]], settings[["checkpoint"]])
    without_runaways(draws, fit)
  }
  switch(method,
    calibrated = {
      uncertainty <- trend_uncertainty(fit)
      is_enough <- all(parm %in% uncertainty$normal) && is.null(settings[["checkpoint"]])
      replace(uncertainty, "refits", list(if (!is_enough) refits("parametric")))
    },
    asymptotic = asymptotic_uncertainty(fit),
    jackknife = remembered(fit, "jackknife", jackknife_uncertainty(fit)),
    posterior = sample_uncertainty(fit, method, posterior_matrix(fit)),
    sample_uncertainty(fit, method, refits(method))
  )
}

#' The same from a user's arguments, for a summary or a test
#' @param method,nsim As in [confint.pp_fit()], unchecked. `nsim` is `NULL` unless given.
#' @inheritParams fit_uncertainty
#' @noRd
chosen_uncertainty <- function(fit, method = NULL, nsim = NULL) {
  settings <- list(nsim = nsim)
  fit_uncertainty(
    fit, check_uncertainty(method, fit, settings), settings, names(trend_coefficients(fit))
  )
}

#' The uncertainty that tests use by default, which is the same in every run
#' @inheritParams fit_uncertainty
#' @noRd
usual_uncertainty <- function(fit) {
  is_compared <- fit$method == "bayes" || max(subject_index(fit)) > 1
  if (is_compared) chosen_uncertainty(fit) else trend_uncertainty(fit)
}

#' The uncertainty that some refits or draws show
#' @param draws Matrix with the columns of `coef()`.
#' @inheritParams fit_uncertainty
#' @noRd
sample_uncertainty <- function(fit, method, draws) {
  is_logged <- is_positive(fit)
  count <- nrow(draws)
  source <- paste(counted(count, "simulation"), "of the fit")
  new_uncertainty(
    method, coef(fit), centred_values(draws, is_logged) / sqrt(count - 1),
    function(contrasts) count - 1, is_logged = is_logged, normal = character(), refits = draws,
    is_sample = TRUE, source = source,
    description = if (is_pooled(fit)) paste0(source, ", in which subjects do not differ")
  )
}

#' Whether each of a fit's `coef()` is open and positive, so that its errors are nearly relative
#' ones
#' @inheritParams fit_uncertainty
#' @noRd
is_positive <- function(fit) {
  table <- parameter_table(fit)
  table$is_open &
    table$role %in% c(scale_roles, "strength", "core", "dispersion", "duration", "branching")
}

#' Some estimates' differences from their means, with `NA` for a column that is not all finite
#' @param values Matrix with a column for each parameter.
#' @param is_logged Logical vector: whether to take each one's log first.
#' @noRd
centred_values <- function(values, is_logged) {
  values[, is_logged] <- log(values[, is_logged])
  values[, !is.finite(colSums(values))] <- NA
  sweep(values, 2, colMeans(values))
}

#' The estimates on the scales of their deviations
#' @param uncertainty List from `new_uncertainty()`.
#' @noRd
working_estimate <- function(uncertainty) {
  estimate <- uncertainty$estimate
  replace(estimate, uncertainty$is_logged, log(estimate[uncertainty$is_logged]))
}

#' The deviations of some contrasts, which a gap in another term does not spoil
#' @param contrasts Matrix with a row for each estimate, and a column for each contrast.
#' @param deviations Matrix with a column for each estimate.
#' @noRd
contrast_deviations <- function(contrasts, deviations) {
  used <- rowSums(contrasts != 0) > 0
  deviations[, used, drop = FALSE] %*% contrasts[used, , drop = FALSE]
}

#' Each estimate's standard `error` on its working scale, and its `df`
#' @inheritParams working_estimate
#' @noRd
marginal_errors <- function(uncertainty) {
  error <- replace(sqrt(colSums(uncertainty$deviations^2)), uncertainty$is_unbounded, NA)
  df <- apply(diag(length(error)), 2, function(term) uncertainty$df(cbind(term)))
  list(error = error, df = replace(df, is.na(error), NA))
}

#' The limits of every estimate that has any, as a matrix with a named row for each
#' @inheritParams working_estimate
#' @inheritParams bootstrap_limits
#' @noRd
uncertainty_limits <- function(uncertainty, fit, tails, type = "combined") {
  draws <- uncertainty$refits
  if (uncertainty$method == "posterior") {
    return(column_quantiles(cbind(draws, apply(fit$posterior$draws, 3, c)), tails))
  }
  sampled <- if (!is.null(draws)) bootstrap_limits(draws, fit, tails, type, uncertainty$method)
  if (length(uncertainty$normal) == 0) {
    return(sampled)
  }
  spread <- marginal_errors(uncertainty)
  limits <- working_estimate(uncertainty) +
    outer(spread$error * stats::qt(tails[2], spread$df), c(-1, 1))
  limits[uncertainty$is_logged, ] <- exp(limits[uncertainty$is_logged, ])
  rbind(limits, sampled[!rownames(sampled) %in% rownames(limits), , drop = FALSE])
}

#' The covariance of the estimates, on their own scales
#' @inheritParams uncertainty_limits
#' @noRd
uncertainty_covariance <- function(uncertainty, fit) {
  normal <- uncertainty$normal
  slopes <- ifelse(uncertainty$is_logged, uncertainty$estimate, 1) *
    ifelse(uncertainty$is_unbounded, NA, 1)
  covariance <- crossprod(uncertainty$deviations) * outer(slopes, slopes)
  covariance <- covariance[normal, normal, drop = FALSE]
  draws <- uncertainty$refits
  if (is.null(draws)) {
    return(covariance)
  }
  if (length(normal) > 0) {
    # The trend's draws are whitened and then given its covariance, which keeps the whole valid.
    trend <- as_coordinates(replace(draws, is.na(draws), 0)[, normal, drop = FALSE], fit)
    whiten <- function(values) ifelse(values > 1e-12 * max(values), abs(values)^-0.5, 0)
    root <- matrix_root(crossprod(as_coordinates(uncertainty$deviations, fit)))
    draws[, normal] <- trend %*% matrix_function(stats::cov(trend), whiten) %*% root %*%
      t(linear_functions(fit))
  }
  `[<-`(stats::cov(draws), normal, normal, covariance)
}

#' The estimates with their standard errors, 95% intervals and tests against zero
#' @inheritParams uncertainty_limits
#' @noRd
uncertainty_table <- function(uncertainty, fit) {
  estimate <- uncertainty$estimate
  spread <- marginal_errors(uncertainty)
  is_tested <- coefficient_roles(fit)[names(estimate)] %in% c("trend", "canonical")
  statistic <- ifelse(is_tested, estimate / spread$error, NA)
  limits <- uncertainty_limits(uncertainty, fit, c(0.025, 0.975))
  list2DF(lapply(FUN = unname, list(
    term = names(estimate), estimate = estimate,
    std.error = spread$error * ifelse(uncertainty$is_logged, estimate, 1), statistic = statistic,
    p.value = 2 * stats::pt(-abs(statistic), spread$df), conf.low = limits[, 1],
    conf.high = limits[, 2], df = spread$df
  )))
}

#' The Wald test that some contrasts have given values
#' @inheritParams working_estimate
#' @inheritParams contrast_deviations
#' @param values Numeric vector, one for each contrast.
#' @return A result of `f_test()`.
#' @noRd
wald_test <- function(uncertainty, contrasts, values) {
  count <- ncol(contrasts)
  deviations <- contrast_deviations(contrasts, uncertainty$deviations)
  decomposition <- if (!anyNA(deviations)) qr(deviations)
  if (is.null(decomposition)) {
    warn_of_gaps(uncertainty, names(uncertainty$estimate)[rowSums(contrasts != 0) > 0], TRUE)
  } else if (decomposition$rank < count) {
    warn(
      "There are too few subjects or refits to test ", count, " coefficients.", cause = "coverage"
    )
  } else {
    gaps <- c(contrast_deviations(contrasts, rbind(working_estimate(uncertainty)))) - values
    square <- sum(backsolve(qr.R(decomposition), gaps[decomposition$pivot], transpose = TRUE)^2)
    df <- uncertainty$df(contrasts)
    if (!uncertainty$is_sample) {
      return(f_test(square, count, df, uncertainty$source))
    }
    # A sample's covariance gives Hotelling's statistic.
    left <- max(df, count) - count + 1
    return(f_test(square * left / max(df, count), count, left, uncertainty$source))
  }
  f_test(NA, count, NA, uncertainty$source)
}

#' A row of a table of tests
#' @param statistic Number: `count` times F.
#' @param count,df Numbers: the degrees of freedom.
#' @param source `NULL` for a likelihood ratio, or a string: where the covariance came from.
#' @noRd
f_test <- function(statistic, count, df, source = NULL) {
  p_value <- stats::pf(statistic / count, count, df, lower.tail = FALSE)
  structure(
    c(Df = count, `Den Df` = df, `F value` = statistic / count, `Pr(>F)` = p_value), source = source
  )
}

#' Warn of estimates that have no standard error
#' @inheritParams working_estimate
#' @param names Character vector: those that were asked for.
#' @param is_needed `TRUE` unless refits could stand in for the deviations.
#' @noRd
warn_of_gaps <- function(uncertainty, names, is_needed = is.null(uncertainty$refits)) {
  is_lacking <- is.na(colSums(uncertainty$deviations)) & !is.na(uncertainty$estimate)
  lacking <- intersect(names(which(is_lacking & is_needed)), names)
  if (length(lacking) > 0) {
    warn(
      "There is no standard error for ", enumerate(first_few(paste0("`", lacking, "`")), "", "or"),
      ". ", if (uncertainty$method == "jackknife") {
        paste(
          "A jackknife has none for a range, for an estimate on a bound, or for one that rests on",
          "one subject. `method = \"parametric\"` may give one, if subjects do not differ."
        )
      } else {
        "The fit, or some refit, puts an intensity or a strength at zero."
      },
      cause = "coverage"
    )
  }
}

#' The usual standard errors of linear functions of a trend's coefficients
#' @inheritParams linear_functions
#' @noRd
standard_errors <- function(fit, rows) {
  deviations <- usual_uncertainty(fit)$deviations[, seq_len(ncol(rows)), drop = FALSE]
  is_gap <- is.na(colSums(deviations))
  errors <- sqrt(rowSums(tcrossprod(rows, row_root(replace(deviations, is.na(deviations), 0)))^2))
  is_unbounded <- if (fit$method != "bayes") is.na(rowSums(linear_functions(fit, rows))) else FALSE
  replace(errors, which(is_unbounded | rowSums(rows[, is_gap, drop = FALSE] != 0) > 0), NA)
}

# A triangular matrix with the same cross product. No tolerance, so no column is moved.
row_root <- function(rows) qr.R(qr(rows, tol = 0))
