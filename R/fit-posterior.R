# What a Bayesian fit says. The help is in R/estimator-bayes.R.

#' A fit's posterior
#' @param fit A `pp_fit` or a `pp_model`.
#' @param wanted String that names what needs it.
#' @noRd
posterior_of <- function(fit, wanted) {
  fit[["posterior"]] %||% abort(wanted, " needs a fit with `method = \"bayes\"`.")
}

#' The same if it is over parents
#' @inheritParams posterior_of
#' @noRd
parent_posterior <- function(fit, wanted) {
  if (has_field(fit)) {
    abort(wanted, " needs a cluster model. A log-Gaussian fit has no parents and no chains.")
  }
  posterior_of(fit, wanted)
}

#' The draws, with the columns of `coef()`
#' @param fit A `pp_fit`.
#' @noRd
posterior_matrix <- function(fit) {
  draws <- posterior_of(fit, "`method = \"posterior\"`")$draws
  values <- coef(fit)
  all <- matrix(
    values, prod(dim(draws)[1:2]), length(values), byrow = TRUE,
    dimnames = list(NULL, names(values))
  )
  all[, is_estimated(fit)] <- draws[, , seq_len(sum(is_estimated(fit)))]
  all
}

#' @exportS3Method posterior::as_draws
as_draws.pp_fit <- function(x, ...) { # nolint: object_name_linter. posterior names the generic.
  posterior::as_draws_array(posterior_of(x, "`as_draws()`")$draws)
}

describe_point_estimate <- function(fit) {
  if (fit$method == "bayes") {
    has_means <- (!is.null(fit$formula) || is_varying(fit)) && !isTRUE(fit[["has_median_trend"]])
    paste0("Parameters are posterior medians", if (has_means) ", and coefficients are means", ".")
  }
}

#' The medians, intervals and diagnostics of every variable
#' @param fit A `pp_fit` with a posterior.
#' @noRd
posterior_table <- function(fit) {
  posterior <- fit$posterior
  limits <- column_quantiles(apply(posterior$draws, 3, c), c(0.5, 0.025, 0.975))
  colnames(limits) <- c("median", "2.5 %", "97.5 %")
  if (has_field(fit)) {
    return(as.data.frame(limits))
  }
  diagnostics <- posterior$diagnostics
  data.frame(limits, round(diagnostics[1], 3), round(diagnostics[-1]), check.names = FALSE)
}

print_posterior <- function(fit, table) {
  chains <- paste(
    ", from", counted(fit$estimator$chains, "chain"), "of",
    counted(nrow(fit$posterior$draws), "draw")
  )
  say("Posterior", if (!has_field(fit)) chains, ":")
  table[1:3] <- lapply(table[1:3], rounded, 3)
  print(table[!is_smooth_coefficient(rownames(table), fit), ])
  cat("\n")
  if (has_field(fit)) {
    return(print_field(fit))
  }
  clusters <- stats::quantile(fit$posterior$clusters, c(0.5, 0.025, 0.975), type = 1)
  say(
    "`parents` counts those inside the window. Its points come from about ",
    counted(clusters[[1]], "cluster"), " (95% interval ", clusters[[2]], " to ", clusters[[3]], ")."
  )
}

#' Why the chains are not to be trusted
#' @param fit A `pp_fit` with a posterior.
#' @noRd
describe_poor_mixing <- function(fit) {
  diagnostics <- fit$posterior$diagnostics
  sizes <- do.call(pmin, c(diagnostics[-1], na.rm = TRUE))
  paste0(
    "The chains have not converged: R-hat is up to ",
    rounded(max(diagnostics$rhat, 1, na.rm = TRUE), 4),
    " (at most 1.01 is needed), and the effective sample size of `",
    rownames(diagnostics)[which.min(sizes)], "` is ", round(min(sizes, na.rm = TRUE)),
    " (at least ", fit$estimator$ess, " is needed, in its bulk and its tails). Look at ",
    "`plot(fit, \"trace\")`, and raise `iterations` or `warmup`, or narrow `prior`.",
    if (is_cluster(fit$model)) " A background for stray points often helps; see `?bayes`."
  )
}

describe_posterior_bounds <- function(fit) {
  if (length(fit$on_bound) > 0) {
    paste0(
      "The data do not bound ", enumerate(fit$on_bound), ": the posterior reaches the end of the ",
      "range that the model and the window allow, and so does the interval. Fix the value in the ",
      "model, or narrow `prior`."
    )
  }
}

#' The parents' posterior intensity
#' @param fit A `pp_fit` or a `pp_model`.
#' @param mask A mask of the window.
#' @noRd
parent_image <- function(fit, mask) {
  posterior <- parent_posterior(fit, "`type = \"parents\"`")
  inside <- spatstat.geom::inside.owin(posterior$parents$x, posterior$parents$y, mask)
  parents <- spatstat.geom::ppp(
    posterior$parents$x[inside], posterior$parents$y[inside], window = mask, check = FALSE
  )
  values <- flat_parameters(fit$model)
  scale <- min(values[flat_roles(fit$model) %in% c("length", "width")])
  # Half of a typical parent's own uncertainty hides the draws' grain, and little else.
  size <- values[flat_roles(fit$model) == "size"]
  sigma <- max(0.5 * scale / sqrt(1 + size), mask$xstep, mask$ystep)
  image <- spatstat.explore::density.ppp(parents, sigma, diggle = TRUE)
  image$v <- pmax(image$v, 0) / length(posterior$clusters)
  image
}

membership_pattern <- function(fit) {
  if (inherits(fit, "pp_fit") && is_self_exciting(fit$model)) {
    return(ancestry_pattern(fit))
  }
  spatstat.geom::setmarks(fit[["X"]], parent_posterior(fit, "`type = \"membership\"`")$membership)
}
