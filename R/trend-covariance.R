# The uncertainty of a trend's coefficients, which summaries, intervals and tests of terms share.
# Matrices are kept in coordinates in which the Poisson fit has the identity as its covariance.

# The pairs of refits that correct a sandwich, and the refits that give a Gibbs fit's covariance.
calibration_count <- 49
covariance_count <- 99

#' Whether a fit has a spatial trend whose terms can be tested
#' @param fit A `pp_fit`.
#' @noRd
has_tested_trend <- function(fit) {
  length(fit[["coefficients"]]) > 0 && fit$method != "bayes" && !is_given(fit) &&
    !has_time(fit$model)
}

#' A fit that has a trend, if only a constant one
#' @param fit Any object.
#' @param purpose String.
#' @noRd
trended_fit <- function(fit, purpose) {
  if (check_fit(fit)$method == "bayes" || has_time(fit$model)) {
    kind <- if (has_time(fit$model)) "a space-time fit" else "this Bayesian fit"
    abort(purpose, " is not available for ", kind, ". `confint()` gives its intervals.")
  }
  if (!is.null(fit$model[["known"]])) {
    abort(purpose, " is for trends, which a fit with known parents lacks. `AIC()` compares those.")
  }
  constant <- if (has_types(fit$model)) ~marks else ~ (1)
  if (is.null(fit$formula)) quiet_update(fit, constant) else fit
}

#' A refit whose problems the user has heard of, or that is only a step in a test
#' @param ... Arguments of `update()`.
#' @noRd
quiet_update <- function(...) {
  suppressWarnings(without_messages(update(...)), classes = "coppice_warning")
}

#' A result that is found once for each of the last few fits
#' @param fit A `pp_fit`.
#' @param name String.
#' @param code An expression.
#' @noRd
remembered <- function(fit, name, code) {
  linear <- c(fit$coefficients, fit[["slopes"]])
  key <- list(name, linear, fit$model, fit$X, fit$estimator, fit[["resolution"]])
  for (known in core$results) {
    if (identical(known$key, key)) {
      return(known$value)
    }
  }
  force(code)
  core$results <- c(list(list(key = key, value = code)), utils::head(core$results, 11))
  code
}

#' The coordinates of a trend's coefficients in which the Poisson covariance is the identity
#'
#' A level with no points leaves a direction in which there is no information. It is left out.
#' @param fit A `pp_fit` with a trend.
#' @return A list of the Poisson `log_likelihood` and `coefficients`; the `basis` of orthonormal
#'   covariates; the matrices that take their coefficients `to` the coordinates and back `from`
#'   them; and the directions that are `unbounded`.
#' @noRd
trend_coordinates <- function(fit) {
  fit <- whole_fit(fit)
  remembered(fit, "coordinates", {
    poisson <- poisson_trend(fit$estimator$trend, fit$X)
    count <- length(poisson$coefficients)
    spectrum <- if (count > 0) eigen(poisson$information, symmetric = TRUE)
    vectors <- spectrum$vectors %||% matrix(0, 0, 0)
    seen <- spectrum$values > 1e-5 / count
    roots <- sqrt(as.double(spectrum$values[seen]))
    c(poisson, list(
      to = roots * t(vectors[, seen, drop = FALSE]),
      from = vectors[, seen, drop = FALSE] %*% diag(1 / roots, length(roots)),
      unbounded = vectors[, !seen, drop = FALSE]
    ))
  })
}

sandwich <- function(fit, is_rough = FALSE) {
  request <- list(process = process_request(fit), is_rough = is_rough)
  remembered(fit, is_rough, in_coordinates(run_job("sandwich", request), fit))
}

in_coordinates <- function(covariance, fit) {
  to <- trend_coordinates(fit)$to
  covariance <- to %*% matrix(covariance, ncol(to)) %*% t(to)
  (covariance + t(covariance)) / 2
}

#' The seed of a fit's fixed simulations, which keeps the errors of different patterns independent
#' @param X A `ppp`.
#' @noRd
pattern_seed <- function(X) {
  c(X$n, floor(2^20 * sum((X$x - X$window$xrange[1]) / frame_sides(X$window)[1]))) %% 2^32
}

#' The rows that an operation gives for refits of fixed simulations, so that nothing is random
#' @param fit A `pp_fit`.
#' @param operation String.
#' @param count Number of refits.
#' @param request Named list: more of the request.
#' @noRd
fixed_refits <- function(fit, operation, count, request = list()) {
  request$bootstrap <- bootstrap_request(fit, pattern_seed(fit$X))
  work <- chunk_job(operation, request)
  matrix(join_chunks(run_chunks(list(), count, work, "Refitting"))$rows, count, byrow = TRUE)
}

#' Changes in a trend's coefficients, in `trend_coordinates()`
#' @param changes Matrix with a column for each coefficient.
#' @param fit A `pp_fit`.
#' @noRd
as_coordinates <- function(changes, fit) {
  axes <- trend_coordinates(fit)
  t(axes$to %*% backsolve(axes$basis, t(changes)))
}

#' The uncertainty that some refits show
#' @param draws Matrix with a row for each refit, which ends in its trend's coefficients.
#' @param fit A `pp_fit`.
#' @noRd
refit_uncertainty <- function(draws, fit) {
  draws <- draws[, ncol(draws) - rev(seq_along(fit$coefficients)) + 1, drop = FALSE]
  list(
    covariance = stats::cov(as_coordinates(draws, fit)), df = nrow(draws) - 1,
    method = paste("a parametric bootstrap of", nrow(draws), "refits")
  )
}

#' A function of a symmetric matrix
#' @param matrix A matrix.
#' @param fun Function of its eigenvalues.
#' @noRd
matrix_function <- function(matrix, fun) {
  spectrum <- eigen(matrix, symmetric = TRUE)
  spectrum$vectors %*% (fun(spectrum$values) * t(spectrum$vectors))
}

#' The sandwich, corrected for what refits show of its bias and its noise
#'
#' A fitted trend takes up some of the clustering, so a sandwich is too small. Its refits are taken
#' to follow a scaled chi-squared law, as in Satterthwaite's approximation. A sandwich also moves
#' less than the truth does, by the slope of second refits on first ones. That widens the law.
#' @param fit A `pp_fit`.
#' @noRd
calibrated_sandwich <- function(fit) {
  root <- matrix_function(sandwich(fit, is_rough = TRUE), sqrt)
  rows <- fixed_refits(fit, "sandwiches", calibration_count, trend_request(fit$estimator$trend))
  # A replicate with no point in a rare level has no finite covariance.
  bounded_log <- function(ratios) log(pmin(pmax(ratios, exp(-3)), exp(3)))
  logs_of <- function(columns) {
    apply(rows[, columns, drop = FALSE], 1, simplify = FALSE, function(row) {
      matrix_function(solve(root, t(solve(root, in_coordinates(row, fit)))), bounded_log)
    })
  }
  is_first <- seq_len(ncol(rows)) <= ncol(rows) / 2
  logs <- logs_of(is_first)
  stages <- list(logs, logs_of(!is_first))
  df <- satterthwaite_df(stages, diag, nrow(root))
  bias <- Reduce(`+`, logs) / length(logs) - (digamma(df / 2) - log(df / 2)) * diag(nrow(root))
  correction <- root %*% matrix_function(bias, function(x) exp(-x / 2)) %*% solve(root)
  list(
    covariance = correction %*% sandwich(fit) %*% t(correction), df = df,
    # Each type's clustering is known with a precision of its own.
    refits = if (has_types(fit$model)) list(root = root, stages = stages)
  )
}

#' The degrees of freedom that match the noise in the logs of some sandwiches
#' @param stages Two lists of those logs, for the first refits and the second.
#' @param entries Function from such a matrix to the entries that count.
#' @param dimension Number of directions that those entries cover.
#' @noRd
satterthwaite_df <- function(stages, entries, dimension) {
  values <- lapply(stages, function(logs) do.call(rbind, lapply(logs, entries)))
  covariance <- function(other) sum(diag(stats::cov(values[[1]], other))) / dimension
  spread <- max(covariance(values[[1]]), 1e-6)
  spread <- spread / min(max(covariance(values[[2]]) / spread, 0.5), 1)^2
  2 * exp(stats::uniroot(function(x) trigamma(exp(x)) - spread, c(-3, 15))$root)
}

#' The degrees of freedom of some linear functions together, or `NULL` if all have the same
#' @param uncertainty Result of `trend_uncertainty()`.
#' @param rows Matrix in `trend_coordinates()`, with a row for each function.
#' @noRd
directed_df <- function(uncertainty, rows) {
  refits <- uncertainty[["refits"]]
  if (!is.null(refits) && nrow(rows) > 0 && !anyNA(rows)) {
    axes <- qr.Q(qr(refits$root %*% t(rows)))
    satterthwaite_df(refits$stages, function(log) c(crossprod(axes, log %*% axes)), ncol(axes))
  }
}

#' The default uncertainty of a trend
#' @param fit A `pp_fit` for which `has_tested_trend()`.
#' @return A list of the `covariance` in `trend_coordinates()`, its `df`, its `method` in words,
#'   and for a Cox fit with constructed terms the coefficients' `shift` and `df_by_coefficient`.
#' @noRd
trend_uncertainty <- function(fit) {
  fit <- whole_fit(fit)
  remembered(fit, "uncertainty", {
    if (length(constructed_terms(fit)) > 0) {
      constructed_uncertainty(fit)
    } else if (is_poisson(fit$model)) {
      count <- nrow(trend_coordinates(fit)$to)
      list(covariance = diag(count), df = Inf, method = "the Poisson information")
    } else if (is_gibbs(fit$model)) {
      refit_uncertainty(fixed_refits(fit, "bootstrap", covariance_count), fit)
    } else {
      method <- paste("the sandwich formula, calibrated by", 2 * calibration_count, "refits")
      c(calibrated_sandwich(fit), method = method)
    }
  })
}

#' The values that a trend's tests and intervals are centred on
#' @inheritParams trend_uncertainty
#' @noRd
tested_coefficients <- function(fit) {
  trend_coefficients(fit) - (trend_uncertainty(fit)[["shift"]] %||% 0)
}

#' The degrees of freedom of each of a trend's coefficients
#' @inheritParams trend_uncertainty
#' @noRd
coefficient_df <- function(fit) {
  uncertainty <- trend_uncertainty(fit)
  df_of <- function(row) directed_df(uncertainty, t(row)) %||% uncertainty$df
  uncertainty[["df_by_coefficient"]] %||% apply(linear_functions(fit), 1, df_of)
}

#' Linear functions of a trend's coefficients, in `trend_coordinates()`
#' @param fit A `pp_fit`.
#' @param rows Matrix with a row for each function.
#' @return A matrix with a row for each, `NA` for one that is unbounded.
#' @noRd
linear_functions <- function(fit, rows = diag(length(fit$coefficients))) {
  axes <- trend_coordinates(fit)
  rows <- rows %*% axes$basis
  is_unbounded <- rowSums((rows %*% axes$unbounded)^2) > 1e-10 * rowSums(rows^2)
  rows[which(is_unbounded), ] <- NA
  rows %*% axes$from
}

#' The covariance of a trend's coefficients
#' @param fit A `pp_fit`.
#' @param covariance Matrix in `trend_coordinates()`.
#' @noRd
coefficient_covariance <- function(fit, covariance = trend_uncertainty(fit)$covariance) {
  rows <- linear_functions(fit)
  rownames(rows) <- names(trend_coefficients(fit))
  rows %*% covariance %*% t(rows)
}

#' The default standard errors of linear functions of a trend's coefficients
#' @inheritParams linear_functions
#' @noRd
standard_errors <- function(fit, ...) {
  if (fit$method == "bayes") {
    return(posterior_errors(fit, ...))
  }
  rows <- linear_functions(fit, ...)
  sqrt(rowSums(rows %*% trend_uncertainty(fit)$covariance * rows))
}

trend_table <- function(fit) {
  df <- coefficient_df(fit)
  estimate <- tested_coefficients(fit)
  error <- standard_errors(fit)
  table <- cbind(estimate, error, estimate / error, 2 * stats::pt(-abs(estimate / error), df))
  tests <- if (all(is.finite(df))) c("t value", "Pr(>|t|)") else c("z value", "Pr(>|z|)")
  `colnames<-`(table, c("Estimate", "Std. Error", tests))
}

#' Where the default standard errors come from, in words
#' @param fit A `pp_fit`.
#' @noRd
describe_uncertainty <- function(fit) {
  uncertainty <- trend_uncertainty(fit)
  each <- unique(rounded(
    if (is.null(uncertainty[["refits"]])) uncertainty$df else range(coefficient_df(fit)), 2
  ))
  df <- if (is.finite(uncertainty$df)) paste(
    ", on", paste(each, collapse = " to "), "degrees of freedom"
  )
  shifted <- if (!is.null(uncertainty[["shift"]])) {
    paste(
      ". Constructed terms show their excess over the mean of those refits, on",
      setdiff(uncertainty$df_by_coefficient, uncertainty$df),
      "degrees of freedom, and the other terms are fitted without them"
    )
  }
  paste0(uncertainty$method, df, shifted)
}
