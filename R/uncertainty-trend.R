# The uncertainty of a trend's coefficients if the model is true.
# Matrices are kept in coordinates in which the Poisson fit has the identity as its covariance.

# The pairs of refits that correct a sandwich, and the refits that give a Gibbs fit's covariance.
calibration_count <- 49
covariance_count <- 99

#' Whether a fit has a trend whose covariance its summary shows
#'
#' A Hawkes fit, or one with known parents, tests its terms by their likelihood instead.
#' @param fit A `pp_fit`.
#' @noRd
has_tested_trend <- function(fit) {
  length(fit[["coefficients"]]) > 0 && !is_given(fit) && is.null(untested_kind(fit)) &&
    (!maximises_likelihood(fit) || is_poisson(fit$model))
}

#' The kind of a fit whose terms have no test, in words, or else `NULL`
#' @inheritParams has_tested_trend
#' @noRd
untested_kind <- function(fit) {
  if (fit$method == "bayes") {
    "this Bayesian fit"
  } else if (!is.null(fit$estimator$period) && length(constructed_names(fit)) > 0) {
    "a space-time fit with a constructed covariate"
  }
}

#' A fit that has a trend, if only a constant one
#' @param fit Any object.
#' @param purpose String.
#' @noRd
trended_fit <- function(fit, purpose) {
  fit <- check_fit(fit)
  if (!is.null(untested_kind(fit))) {
    abort(
      purpose, " is not available for ", untested_kind(fit), ". `confint()` gives its intervals."
    )
  }
  constant <- if (is.null(fit$formula)) constant_trend(fit)
  if (is.null(constant)) fit else quiet_update(fit, constant$formula, data = constant$data)
}

#' A refit whose problems the user has heard of, or that is only a step in a test
#' @param fit A `pp_fit`.
#' @param ... Arguments of `update()`.
#' @param method `NULL` or a string. A Gibbs fit keeps its own, which may not be the default.
#' @noRd
quiet_update <- function(fit, ..., method = if (is_gibbs(fit$model)) fit$method) {
  again <- function() if (is.null(method)) update(fit, ...) else update(fit, ..., method = method)
  suppressWarnings(without_messages(again()), classes = "coppice_warning")
}

#' A result that is found once for each of the last few fits
#' @param fit A `pp_fit`.
#' @param name String.
#' @param code An expression.
#' @noRd
remembered <- function(fit, name, code) {
  linear <- c(fit$coefficients, fit[["slopes"]])
  key <- list(
    name, linear, group_models(fit), fit$X, fit$estimator, fit[["resolution"]], fit[["subject"]]
  )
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
  remembered(fit, "coordinates", {
    poisson <- poisson_trend(fit$estimator$trend, fit$X, fit$estimator$period)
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
  request <- list(
    domain = data_domain(fit$X, fit$estimator$period), process = process_request(fit),
    is_rough = is_rough
  )
  remembered(fit, is_rough, in_coordinates(run_job("sandwich", request), fit))
}

in_coordinates <- function(covariance, fit) {
  to <- trend_coordinates(fit)$to
  covariance <- to %*% matrix(covariance, ncol(to)) %*% t(to)
  (covariance + t(covariance)) / 2
}

#' The seed of a fit's fixed simulations, which keeps the errors of different patterns independent
#' @param X A data set.
#' @noRd
pattern_seed <- function(X) {
  X <- patterns_of(X)[[which.max(point_counts(X))]]
  c(X$n, floor(2^20 * sum((X$x - X$window$xrange[1]) / frame_sides(X$window)[1]))) %% 2^32
}

#' The rows that an operation gives for refits of fixed simulations, so that nothing is random
#' @param fit A `pp_fit`.
#' @param operation String.
#' @param count Number of refits.
#' @noRd
fixed_refits <- function(fit, operation, count) {
  work <- chunk_job(operation, list(bootstrap = bootstrap_request(fit, pattern_seed(fit$X))))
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

#' A result of `new_uncertainty()` for a trend
#' @param fit A `pp_fit`.
#' @param covariance Matrix in `trend_coordinates()`.
#' @param df Number, or a function as in `new_uncertainty()`.
#' @param source String: where the covariance came from.
#' @param shift Numeric vector to take from the coefficients.
#' @noRd
coefficient_uncertainty <- function(fit, covariance, df, source, shift = 0) {
  axes <- trend_coordinates(fit)
  force(df)
  uncertainty <- new_uncertainty(
    "calibrated", trend_coefficients(fit) - shift,
    matrix_root(covariance) %*% t(axes$basis %*% axes$from),
    if (is.function(df)) df else function(contrasts) df,
    is_unbounded = is.na(rowSums(linear_functions(fit))), source = source
  )
  each <- stats::na.omit(marginal_errors(uncertainty)$df)
  degrees <- if (any(is.finite(each))) {
    paste(", on", paste(unique(rounded(range(each), 2)), collapse = " to "), "degrees of freedom")
  }
  replace(uncertainty, "description", paste0(source, degrees))
}

#' The same from some refits
#' @param draws Matrix with a row for each refit, which ends in its trend's coefficients.
#' @param detail `NULL`, or a string that says more of them.
#' @inheritParams coefficient_uncertainty
#' @noRd
refit_uncertainty <- function(draws, fit, detail = NULL) {
  draws <- draws[, ncol(draws) - rev(seq_along(fit$coefficients)) + 1, drop = FALSE]
  source <- paste(c("a parametric bootstrap of", nrow(draws), "refits", detail), collapse = " ")
  coefficient_uncertainty(fit, stats::cov(as_coordinates(draws, fit)), nrow(draws) - 1, source)
}

#' The same from the plain sandwich
#' @inheritParams coefficient_uncertainty
#' @noRd
asymptotic_uncertainty <- function(fit) {
  if (length(fit$coefficients) == 0 || needs_refits(fit)) {
    abort("`method = \"asymptotic\"` is for the trend of a Poisson, log-Gaussian or cluster model.")
  }
  uncertainty <- coefficient_uncertainty(fit, sandwich(fit), Inf, "the sandwich formula")
  replace(uncertainty, c("method", "description"), list("asymptotic", NULL))
}

#' A function of a symmetric matrix
#' @param matrix A matrix.
#' @param fun Function of its eigenvalues.
#' @noRd
matrix_function <- function(matrix, fun) {
  spectrum <- eigen(matrix, symmetric = TRUE)
  spectrum$vectors %*% (fun(spectrum$values) * t(spectrum$vectors))
}

matrix_root <- function(matrix) matrix_function(matrix, function(values) sqrt(pmax(values, 0)))

#' The sandwich, corrected for what refits show of its bias and its noise
#'
#' A fitted trend takes up some of the clustering, so a sandwich is too small. Its refits are taken
#' to follow a scaled chi-squared law, as in Satterthwaite's approximation. A sandwich also moves
#' less than the truth does, by the slope of second refits on first ones. That widens the law.
#' @param fit A `pp_fit`.
#' @noRd
calibrated_sandwich <- function(fit) {
  root <- matrix_root(sandwich(fit, is_rough = TRUE))
  rows <- fixed_refits(fit, "sandwiches", calibration_count)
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
  # Each type's clustering is known with a precision of its own.
  directed_df <- function(contrasts) {
    rows <- linear_functions(fit, t(contrasts))
    if (length(fit$estimator$trend$designs) == 1 || anyNA(rows)) {
      return(df)
    }
    axes <- qr.Q(qr(root %*% t(rows)))
    satterthwaite_df(stages, function(log) c(crossprod(axes, log %*% axes)), ncol(axes))
  }
  source <- paste("the sandwich formula, calibrated by", 2 * calibration_count, "refits")
  coefficient_uncertainty(fit, correction %*% sandwich(fit) %*% t(correction), directed_df, source)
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

#' The uncertainty of a trend, from `coefficient_uncertainty()`
#' @param fit A `pp_fit` with a trend.
#' @noRd
trend_uncertainty <- function(fit) {
  remembered(fit, "uncertainty", {
    if (length(constructed_terms(fit)) > 0) {
      constructed_uncertainty(fit)
    } else if (is_poisson(fit$model)) {
      identity <- diag(nrow(trend_coordinates(fit)$to))
      coefficient_uncertainty(fit, identity, Inf, "the Poisson information")
    } else if (needs_refits(fit) || length(point_counts(fit$X)) > 1) {
      refit_uncertainty(fixed_refits(fit, "bootstrap", covariance_count), fit)
    } else {
      calibrated_sandwich(fit)
    }
  })
}

#' Whether a fit's trend is not that of a Poisson fit, so that it has no sandwich
#' @inheritParams trend_uncertainty
#' @noRd
needs_refits <- function(fit) {
  is_gibbs(fit$model) || trend_method(fit) == "likelihood" && !is_poisson(fit$model)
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
