#' Gibbs models
#'
#' Builds a model for points that repel or attract each other. Each point multiplies a pattern's
#' probability density by `beta`, the *activity*, and each of the [interactions] multiplies it by
#' further factors. A model with several interactions is a *hybrid*. A parameter that is left out is
#' estimated by [pp_fit()], which also takes a trend.
#'
#' @details
#' If pairs attract and nothing keeps points apart, the density is not integrable and the model is
#' refused. A Strauss or step `gamma` may therefore exceed 1 only with a hard core (a minimum
#' distance between points). Geyer and area interactions may always attract.
#'
#' If a hybrid repeats a parameter name, `coef()` numbers the repeats, as in `gamma`, `gamma_2`.
#'
#' @param ... One or more [interactions].
#' @param beta A positive number giving the activity. For several [types], give a vector named by
#'   type.
#' @return The result is a `pp_model`.
#' @inherit interactions references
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
  kinds <- vapply(interactions, function(part) upgrade(part)$kind, "")
  if (length(unique(vapply(interactions, has_time, NA))) > 1) {
    abort("A space-time model takes only `interaction_geyer_time()`.")
  }
  parts <- stats::setNames(interactions, make.unique(kinds))
  if (length(beta) < 2 && !any(vapply(parts, is_by_pair, NA))) {
    return(new_part("gibbs", list(beta = beta), parts))
  }
  gibbs_template(beta, parts)
}

#' A Gibbs model with types, before they are known
#' @param beta Numeric vector: the activity of each type, or of all.
#' @param parts Named list of interactions.
#' @noRd
gibbs_template <- function(beta, parts) {
  if (has_time(parts[[1]])) {
    abort("No Gibbs model with both types and times is defined. Fit each type alone.")
  }
  new_template("multitype_gibbs", list(`beta[0]` = beta), parts)
}

is_strauss <- function(model) {
  identical(names(model$parts), "strauss")
}
