# A pattern whose duplicates were removed after rounding lacks its closest pairs. Its fit has wider
# clusters and fewer points than the truth, and a test would reject it for that alone. So a test
# fits each pattern with an estimate of those duplicates put back.

#' The subject with the fit that allows for removed duplicates, where that applies
#' @param subject List from `test_subject()`.
#' @return That list. If it `restores` duplicates, it keeps the user's fit as `original`.
#' @noRd
with_restored_fit <- function(subject) {
  fit <- subject$fit
  if (!subject$is_native || !isFALSE(subject$resolution$duplicates) || !allows_duplicates(fit)) {
    return(subject)
  }
  X <- with_lost_duplicates(fit$X, subject$resolution)
  if (X$n > fit$X$n) {
    # A step interaction with a factor of zero is a hard core, which only its fit can tell.
    restored <- tryCatch(refit(fit, X), coppice_error_input = function(error) NULL)
    if (is.null(restored)) {
      return(subject)
    }
    subject$fit <- replace(restored, c("X", "duplicates"), fit[c("X", "duplicates")])
  }
  c(subject, list(original = fit, restores = TRUE, lost = X$n - fit$X$n))
}

#' Whether a fit's model can put two points at one place, and is refitted to its replicates
#' @param fit A `pp_fit`.
#' @noRd
allows_duplicates <- function(fit) {
  roles <- flat_roles(fit$model)
  has_core <- any(roles == "core") || (is_gibbs(fit$model) && any(roles == "exponent"))
  repels <- all(vapply(components(fit$model), is_determinantal, NA))
  !(is_given(fit) || has_time(fit$model) || has_core || repels)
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
#' @param subject Result of `with_restored_fit()`.
#' @noRd
restored_summary <- function(subject) {
  if (isTRUE(subject[["lost"]] > 0)) list(count = subject$lost, coefficients = coef(subject$fit))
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
