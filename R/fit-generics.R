# Generics whose default methods would give a wrong answer in silence.

#' Refuse a generic that has no meaning here
#' @param generic,advice Strings.
#' @noRd
abort_undefined <- function(generic, advice) {
  abort("`", generic, "()` is not defined here. ", advice)
}

#' @export
residuals.pp_model <- function(object, ...) {
  abort_undefined("residuals", "Fit the model to a pattern first.")
}

#' @export
fitted.pp_model <- function(object, ...) {
  abort_undefined("fitted", "`predict()` gives its intensity.")
}

#' @export
deviance.pp_model <- function(object, ...) {
  abort_undefined("deviance", "Fit the model to a pattern first.")
}

#' @export
df.residual.pp_fit <- function(object, ...) {
  abort_undefined("df.residual", "A point pattern has no fixed number of observations.")
}

#' @export
df.residual.pp_model <- df.residual.pp_fit

#' @method unitname pp_fit
#' @export
unitname.pp_fit <- function(x) {
  units_of(x[["X"]])
}

#' @method unitname pp_agof
#' @export
unitname.pp_agof <- unitname.pp_fit

#' @method unitname pp_influence
#' @export
unitname.pp_influence <- unitname.pp_fit

#' @method unitname pp_envelope
#' @export
unitname.pp_envelope <- function(x) {
  unitname(x$envelopes[[1]])
}

#' @method unitname pp_isotropy
#' @export
unitname.pp_isotropy <- function(x) {
  unitname(x$circular)
}

#' @method unitname pp_comparison
#' @export
unitname.pp_comparison <- function(x) {
  unitname(x[["fit"]][[1]])
}
