# A pattern whose duplicates were removed after rounding lacks its closest pairs. Its fit has wider
# clusters and fewer points than the truth, and a test would reject it for that alone. So a test
# fits each pattern with an estimate of those duplicates put back.

#' The null model with the fit that allows for removed duplicates, where that applies
#' @param null_model List from `as_null_model()`.
#' @return That list. If it `restores` duplicates, it keeps the user's fit as `original`.
#' @noRd
with_restored_fit <- function(null_model) {
  fit <- null_model$fit
  are_removed <- isFALSE(null_model$resolution$duplicates)
  if (!null_model$is_native || !are_removed || !allows_duplicates(fit)) {
    return(null_model)
  }
  X <- with_lost_duplicates(fit$X, null_model$resolution)
  tested <- replace(fit, "estimator", list(without_zero_lag(fit$estimator, fit$resolution)))
  # Losing under one point in a thousand changes no estimate enough to pay for a refit.
  if (X$n > 1.001 * fit$X$n || !identical(tested$estimator, fit$estimator)) {
    # A step interaction with a factor of zero is a hard core, which only its fit can tell.
    restored <- tryCatch(refit(tested, X), coppice_error_input = function(error) NULL)
    if (is.null(restored)) {
      return(null_model)
    }
    null_model$fit <- replace(restored, c("X", "duplicates"), fit[c("X", "duplicates")])
  }
  c(null_model, list(original = fit, restores = TRUE, lost = X$n - fit$X$n))
}

#' An estimator that leaves out the pairs on one node of the grid, if it is a likelihood of pairs
#'
#' One such pair would send that likelihood to infinity as the clusters shrink. The disc that is
#' left out has the area of a cell.
#' @param estimator A `pp_estimator`.
#' @param resolution Result of `find_resolution()`.
#' @noRd
without_zero_lag <- function(estimator, resolution) {
  if (inherits(estimator, "pp_simulated")) {
    return(replace(estimator, "pilot", list(without_zero_lag(estimator$pilot, resolution))))
  }
  ends <- estimator[["range"]]
  least <- sqrt(prod(resolution$step) / pi)
  is_paired <- estimator$method %in% c("palm", "composite") && !is.null(estimator[["weights"]])
  if (is_paired && ends[1] == 0 && least < ends[2] / 2) {
    grid <- function(from) seq(from, ends[2], length.out = length(estimator$weights))
    estimator$weights <- stats::approx(grid(0), estimator$weights, grid(least), rule = 2)$y
    estimator$range[1] <- least
  }
  estimator$ladder <- if (!is.null(estimator[["ladder"]])) {
    lapply(estimator$ladder, function(rung) {
      without_zero_lag(c(rung, estimator["method"]), resolution)[names(rung)]
    })
  }
  estimator
}

#' Whether a fit's model can put two points at one place, and is refitted to its replicates
#' @param fit A `pp_fit`.
#' @noRd
allows_duplicates <- function(fit) {
  roles <- flat_roles(fit$model)
  has_core <- any(roles == "core") || (is_gibbs(fit$model) && any(roles == "exponent"))
  repels <- all(vapply(components(fit$model), is_determinantal, NA))
  # A fit by simulation has allowed for them already.
  is_exempt <- is_given(fit) || inherits(fit$estimator, "pp_simulated")
  is_plain(fit$X) && !(is_exempt || has_core || repels)
}

#' A pattern with the duplicates that it probably lost
#' @param X A `ppp`.
#' @param resolution Result of `find_resolution()`.
#' @noRd
with_lost_duplicates <- function(X, resolution) {
  request <- list(pattern = coordinates(X), resolution = resolution)
  lost <- run_job("lost_duplicates", request)
  if (length(lost) == 0) X else X[c(seq_len(X$n), lost)]
}

#' What a test reports of that fit: `NULL`, or the `count` of duplicates and the `coefficients`
#' @param null_model Result of `with_restored_fit()`.
#' @noRd
restored_summary <- function(null_model) {
  if (isTRUE(null_model[["lost"]] > 0)) {
    list(count = null_model$lost, coefficients = coef(null_model$fit))
  }
}

#' Say which parameters were tested, if they are not the fit's
#' @param restored Result of `restored_summary()`.
#' @noRd
print_restored <- function(restored) {
  if (!is.null(restored)) {
    values <- restored$coefficients
    say(
      "The test allows for about ", counted(restored$count, "removed duplicate"), ", which gives ",
      enumerate(paste(names(values), "=", rounded(values, 3)), ""), "."
    )
  }
}
