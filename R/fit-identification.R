# What a criterion cannot see. Such parameters are NA in `coef()`, and follow a convention in the
# fitted model, so that it can still be simulated.

#' Whether the approximate t moments say nothing of the skew
#'
#' They depend on it only through `tau / sqrt(1 + alpha1^2 + alpha2^2)`.
#' @param model A `pp_model`.
#' @param approx `TRUE` or `FALSE`.
#' @param grids Named list of profiled values.
#' @noRd
skew_is_unseen <- function(model, approx, grids) {
  if (!approx) {
    return(FALSE)
  }
  values <- flat_parameters(model)
  name <- names(which(flat_roles(model) == "extension"))
  tau <- unlist(lapply(name, function(name) grids[[name]] %||% values[[name]]))
  length(tau) > 0 && (anyNA(tau) || all(tau == 0))
}

#' The model with any unseen skew held at zero
#' @inheritParams skew_is_unseen
#' @noRd
hold_unseen_skew <- function(model, approx, grids) {
  if (!skew_is_unseen(model, approx, grids)) {
    return(model)
  }
  values <- flat_parameters(model)
  with_values(model, replace(values, is.na(values) & flat_roles(model) == "skew", 0))
}

#' The parameters that a fit could not identify
#' @param model The `pp_model` as the user gave it.
#' @param fitted The fitted `pp_model`.
#' @param estimator List from `estimator_settings()`.
#' @param approx `TRUE` or `FALSE`.
#' @param confounded Logical vector: the parameters that the moments cannot tell apart.
#' @return A character vector of reasons, named by parameter.
#' @noRd
unidentified_parameters <- function(model, fitted, estimator, approx, confounded) {
  roles <- flat_roles(model)
  if (!any(confounded, roles %in% c("angle", "skew"))) {
    return(stats::setNames(character(), character()))
  }
  open <- is.na(flat_parameters(model))
  values <- flat_parameters(fitted)
  reasons <- stats::setNames(rep(NA_character_, length(roles)), names(roles))
  if (any(confounded)) {
    reasons[confounded] <- paste0(
      "The pair correlation and the intensity do not determine ",
      enumerate(names(roles)[confounded]),
      ". Fix one of them to estimate the rest. The fitted model has ",
      enumerate(paste(names(roles), "=", rounded(values, 3))[confounded], ""), "."
    )
  }
  if (!isTRUE(estimator$directional)) {
    reasons[open & roles == "angle"] <- paste(
      "A contrast averages over directions, so it cannot estimate `angle`. Simulations use an",
      "angle of 0. To estimate it, use `method = \"palm\"`."
    )
    reasons[open & roles == "skew"] <- paste0(
      "A contrast averages over directions, so it estimates only the skew's length, ",
      rounded(sqrt(sum(values[roles == "skew"]^2)), 3), ". Simulations point it between the ",
      "kernel's positive axes. To estimate its direction, use `method = \"palm\"`."
    )
  }
  grids <- estimator$grids
  is_profiled <- "extension" %in% roles[names(grids)]
  if (any(open & roles == "skew") && skew_is_unseen(model, approx, grids)) {
    reasons[open & roles %in% c("skew", if (!is_profiled) "extension")] <- paste0(
      "The approximate moments depend on the skew only through `tau / sqrt(1 + alpha1^2 + ",
      "alpha2^2)`. Simulations use no skew, and a `tau` of ",
      rounded(values[roles == "extension"][1], 3), ". To estimate the skew, use `approx = FALSE`."
    )
  }
  reasons[!is.na(reasons)]
}
