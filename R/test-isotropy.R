#' Test whether clusters have a direction
#'
#' Tests an *anisotropic* (elliptical or skewed) cluster model against its circular special case.
#' Use it to check that a fitted direction is more than chance.
#'
#' @details
#' The statistic is the gain in composite or Palm log-likelihood from the circular model to the
#' anisotropic model. These criteria are not true likelihoods, so the distribution of the gain is
#' found by simulating the circular fit and fitting both models to each simulation. The circular
#' model keeps the same kind of kernel (the distribution of points within a cluster) and any fixed
#' `kappa`, `mu` or `df`.
#'
#' A rejection says that the clusters are not circular. A trend or a linear feature can also cause a
#' rejection, so check the anisotropic fit with [agof_test()].
#'
#' @param fit A fit of an anisotropic model from [pp_fit()], by composite or Palm likelihood. An
#'   [indirect] fit is replaced by its Palm fit. Its axes and skew must not be fixed.
#' @param nsim A whole number giving how many patterns to simulate.
#' @param alpha A number giving the significance level.
#' @param ... This must be empty.
#' @return The result is an `htest`, with the further fields `reject`, `circular` (the circular
#'   fit), `simulated` (the statistic in each simulation) and `incidents` (see [agof_test()]).
#' @references Dao, N. A. and Genton, M. G. (2021) Skew-elliptical cluster processes. In *Advances
#'   in Statistics - Theory and Applications*. Springer.
#' @examples
#' set.seed(1)
#' isotropy_test(pp_fit(redwood_clustered(), "elliptical_normal"))
#' @export
isotropy_test <- function(fit, nsim = 99, alpha = 0.05, ...) {
  check_arguments(...)
  fit <- criterion_fit(check_fit(fit))
  nsim <- check_count(nsim, "nsim")
  alpha <- check_level(alpha, nsim)
  check_limit(nsim, "max_simulations", "simulations")
  model <- fit$arguments$model
  is_shaped <- any(vapply(components(model), has_shaped_clusters, NA))
  if (!fit$method %in% c("palm", "composite") || !is_shaped) {
    abort(
      "`fit` must estimate a direction. Fit an elliptical or skewed cluster model, such as ",
      "\"elliptical_normal\", with `method = \"palm\"` or \"composite\"."
    )
  }
  circular <- fit_special_case(fit, map_components(model, circular_model))
  losses <- simulate_gains(circular, fit, nsim)
  gain <- max(circular$criterion - fit$criterion, 0)
  simulated <- losses$gains
  p_value <- (1 + sum(simulated >= gain)) / (nsim + 1)
  structure(
    list(
      statistic = c(gain = gain), parameter = c(nsim = nsim), p.value = p_value, alpha = alpha,
      reject = p_value <= alpha, method = "Parametric bootstrap test of isotropy",
      data.name = describe_fit(fit),
      circular = circular, simulated = simulated, incidents = losses$incidents
    ),
    class = c("pp_isotropy", "htest")
  )
}

has_shaped_clusters <- function(model) {
  is_cluster(model) && is_anisotropic(model$parts$offspring)
}

#' A model with the kernel of any clusters made circular
#' @param model A `pp_model`.
#' @noRd
circular_model <- function(model) {
  if (!has_shaped_clusters(model)) {
    return(model)
  }
  kernel <- model$parts$offspring
  values <- kernel$parameters
  roles <- flat_roles(kernel)
  shaping <- roles %in% c("width", "skew") | (roles == "length" & "width" %in% roles)
  fixed <- shaping & !is.na(values) & values != 0
  if (any(fixed)) {
    abort(
      "With ", enumerate(names(which(fixed))), " fixed, the model has no circular special case. ",
      "Fit it again with the axes and the skew open."
    )
  }
  kept <- values[roles %in% c("length", "freedom")]
  model$parts$offspring$parameters <- stats::setNames(kept, sub("1$", "", names(kept)))
  model
}

#' @export
print.pp_isotropy <- function(x, ...) {
  cat("\n\t", x$method, "\n\n", sep = "")
  say("Model: ", x$data.name)
  say("Gain in log-likelihood over the circular model: ", rounded(x$statistic))
  say("p-value: ", rounded(x$p.value, 3), ", from ", counted(x$parameter[["nsim"]], "simulation"))
  print_incidents(x$incidents)
  cat("\n")
  say(
    "Circular clusters are ", if (!x$reject) "not ", "rejected at the ", rounded(100 * x$alpha),
    "% level."
  )
  invisible(x)
}
