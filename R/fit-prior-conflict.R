# Whether a Bayesian fit's priors, and not its data, decide an estimate.

#' The names of the priors that hold an estimate back
#'
#' Such an estimate is outside its prior's range. To first order, the prior shifts it by the slope
#' of the log prior times the posterior variance, and that shift exceeds a standard deviation.
#' @param fit A `pp_fit`.
#' @noRd
conflicting_priors <- function(fit) {
  if (is.null(fit[["posterior"]])) {
    return(NULL)
  }
  conflicts <- function(draws, name) {
    spread <- fit$estimator$prior_sds[[name]]
    distance <- abs(mean(draws) - fit$estimator$prior_means[[name]]) / spread
    isTRUE(distance > stats::qnorm(0.975) && distance * stats::sd(draws) > spread)
  }
  draws <- prior_coordinates(fit)
  names <- as.character(colnames(draws))
  unique(names[vapply(seq_along(names), function(k) conflicts(draws[, k], names[k]), NA)])
}

#' The draws on the scales on which the priors are normal
#' @inheritParams conflicting_priors
#' @return A matrix whose columns are named by their priors. A trend with a smooth has none.
#' @noRd
prior_coordinates <- function(fit) {
  draws <- posterior_matrix(fit)
  roles <- coefficient_roles(fit)
  named <- function(values, name) `colnames<-`(values, rep(name, ncol(values)))
  trend <- if (!is.null(fit$formula) && !any(is_smooth_coefficient(colnames(draws), fit))) {
    basis <- poisson_trend(fit$estimator$trend, fit$X)$basis
    standard <- t(backsolve(basis, t(draws[, roles == "trend", drop = FALSE])))
    named(standard[, -1, drop = FALSE], "trend")
  }
  slopes <- if (is_varying(fit)) {
    variances <- lapply(
      fit$estimator$varying, function(design) window_means(design$covariates^2, design)
    )
    spreads <- sqrt(unlist(variances))
    named(sweep(draws[, roles == "slope", drop = FALSE], 2, spreads, `*`), "varying")
  }
  has_prior <- colnames(draws) %in% names(fit$estimator$prior) & !roles %in% c("trend", "slope")
  cbind(parameter_coordinates(draws[, has_prior, drop = FALSE], roles[has_prior]), trend, slopes)
}

#' The same for a model's open parameters
#' @param draws Matrix.
#' @param roles Character vector, one for each column.
#' @noRd
parameter_coordinates <- function(draws, roles) {
  for (k in seq_along(roles)) {
    draws[, k] <- switch(
      roles[[k]],
      weight = stats::qlogis(draws[, k]), skew = asinh(draws[, k]),
      extension = draws[, k], log(draws[, k])
    )
  }
  draws
}

describe_prior_conflict <- function(fit) {
  names <- fit[["conflicting_priors"]]
  if (length(names) > 0) {
    paste0(
      "The data lie outside the prior of ", enumerate(names), ", which pulls the estimates and ",
      "their intervals towards its own range. Widen it with `prior`",
      if (any(c("trend", "varying") %in% names)) {
        ", or take the logarithm of a covariate whose effect is steep, such as a distance"
      }, "."
    )
  }
}
