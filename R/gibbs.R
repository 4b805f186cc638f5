#' Gibbs models
#'
#' Each point multiplies a pattern's density by the activity `beta`, and each pair by a factor of at
#' most 1 that depends on its distance `d`. With several interactions, a hybrid, the factors
#' multiply. A parameter that is left out is estimated by [pp_fit()].
#'
#' | interaction | factor |
#' |---|---|
#' | hard core | 0 up to `hc` |
#' | Strauss | `gamma` up to `r` |
#' | Diggle-Gratton | 0 up to `delta`, then `((d - delta) / (rho - delta))^kappa` up to `rho` |
#'
#' If a hybrid repeats a name, `coef()` numbers the later ones: `gamma`, `gamma_2`.
#'
#' @param ... For `pp_gibbs()`, one or more interactions. Otherwise it must be empty.
#' @param beta Positive number: the activity. It is higher than the intensity.
#' @param hc,r,rho Positive numbers: distances.
#' @param gamma Number from 0 to 1.
#' @param delta,kappa Numbers of at least 0.
#' @return `pp_gibbs()` gives a `pp_model`, and the others a `pp_interaction`.
#' @references Diggle, P. J. and Gratton, R. J. (1984) Monte Carlo methods of inference for implicit
#'   statistical models. *Journal of the Royal Statistical Society B* 46, 193-227.
#' @examples
#' model <- pp_gibbs(interaction_hardcore(), interaction_strauss(r = 9))
#' fit <- pp_fit(spatstat.data::swedishpines, model)
#' fit
#' plot(simulate(fit))
#' @export
pp_gibbs <- function(..., beta = NULL) {
  interactions <- list(...)
  strays <- !vapply(interactions, inherits, NA, "pp_interaction")
  if (length(interactions) == 0 || any(strays)) {
    abort(
      "`pp_gibbs()` takes interactions, such as `interaction_strauss()`, and `beta`.",
      if (any(strays)) paste0(" Argument ", which(strays)[1], " is neither.")
    )
  }
  kinds <- vapply(interactions, function(part) check_format(part)$kind, "")
  new_part(
    "gibbs", list(beta = beta), "pp_model", stats::setNames(interactions, make.unique(kinds))
  )
}

#' @rdname pp_gibbs
#' @export
interaction_hardcore <- function(hc = NULL, ...) {
  check_arguments(...)
  new_part("hardcore", list(hc = hc), "pp_interaction")
}

#' @rdname pp_gibbs
#' @export
interaction_strauss <- function(gamma = NULL, r = NULL, ...) {
  check_arguments(...)
  new_part("strauss", list(gamma = gamma, r = r), "pp_interaction")
}

#' @rdname pp_gibbs
#' @export
interaction_diggle_gratton <- function(delta = NULL, rho = NULL, kappa = NULL, ...) {
  check_arguments(...)
  part <- new_part(
    "diggle_gratton", list(delta = delta, rho = rho, kappa = kappa), "pp_interaction"
  )
  check_cores(part)
}

#' Check that each Diggle-Gratton core is inside its range
#' @param part A model or a part of one.
#' @noRd
check_cores <- function(part) {
  lapply(part$parts, check_cores)
  if (isTRUE(part$parameters["delta"] >= part$parameters["rho"])) {
    abort("`delta` must be below `rho`.")
  }
  part
}

is_strauss <- function(model) {
  identical(names(model$parts), "strauss")
}

describe_interaction <- function(part) {
  switch(part$kind, hardcore = "Hard-core", strauss = "Strauss", diggle_gratton = "Diggle-Gratton")
}

#' @export
print.pp_interaction <- function(x, ...) {
  say(describe_interaction(check_format(x)), " interaction")
  print_parameters(x$parameters)
  invisible(x)
}
