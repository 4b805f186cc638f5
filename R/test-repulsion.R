#' Test whether the parents of clusters repel
#'
#' Tests whether the unseen centres of clusters, their *parents*, repel each other. For Strauss
#' parents, repulsion means that `gamma < 1`.
#'
#' @details
#' `method = "marked"` is the test of Yau and Loh (2012). Its p-value is the level at which a
#' one-sided basic interval from the [marked point bootstrap][confint.pp_fit] reaches 1. When the
#' parents are Poisson, the range `r` is free to fit noise, so **the marked test rejects too
#' often**; see `vignette("figures")`.
#'
#' `method = "parametric"` rejects at the right rate. Its statistic is the fall in the contrast (the
#' misfit) from Poisson to Strauss parents, ranked among simulations with Poisson parents.
#'
#' @param fit A minimum contrast fit from [pp_fit()], with Strauss parents and `gamma` estimated.
#'   An [indirect] fit is replaced by its contrast fit.
#' @param nsim A whole number of replicates.
#' @param alpha A number giving the significance level.
#' @param method A string, either `"parametric"` or `"marked"`.
#' @param ... This must be empty.
#' @param blocks The bootstrap's blocks, as in [confint.pp_fit()].
#' @return The result is an `htest`, with the further field `reject`.
#' @references Yau, C. Y. and Loh, J. M. (2012) A generalization of the Neyman-Scott process.
#' @examples
#' set.seed(1)
#' model <- pp_model("strauss_matern", kappa = 100, mu = 5, radius = 0.008, gamma = 0.2, r = 0.05)
#' fit <- pp_fit(simulate(model)[[1]], "strauss_matern", rmax = 0.1)
#' repulsion_test(fit, nsim = 39)
#' @export
repulsion_test <- function(fit, nsim = 199, alpha = 0.05, method = "parametric", ...,
                           blocks = NULL) {
  check_arguments(...)
  fit <- criterion_fit(check_fit(fit))
  nsim <- check_count(nsim, "nsim")
  alpha <- check_level(alpha, nsim)
  check_limit(nsim, "max_simulations", "simulations")
  model <- fit$arguments$model
  is_tested <- function(part) is_cluster(part) && is_strauss(part$parts$parents)
  name <- names(which(flat_roles(model) == "strength" & is.na(flat_parameters(model))))
  has_parents <- sum(vapply(components(model), is_tested, NA)) == 1 && length(name) == 1
  if (!has_parents || fit$method != "contrast") {
    abort("`fit` must be a contrast fit with one set of Strauss parents that estimates `gamma`.")
  }
  gamma <- c(gamma = coef(fit)[[name]])
  if (check_choice(method, "method", c("parametric", "marked")) == "marked") {
    against <- 2 * gamma - bootstrap_estimates(fit, nsim, method, blocks)[, name] >= 1
  } else {
    check_unused(list(blocks = blocks), "on the parametric test")
    plain <- fit_special_case(fit, map_components(model, function(part) {
      if (is_tested(part)) {
        kappa <- part$parts$parents$parameters[["lambda"]]
        part$parts$parents <- pp_model("poisson", lambda = kappa)
      }
      part
    }))
    losses <- simulate_gains(plain, fit, nsim)
    inform_of_incidents(losses$incidents[c("redrawn", "refused", "unconverged")])
    against <- losses$gains >= plain$criterion - fit$criterion
  }
  p_value <- (1 + sum(against)) / (nsim + 1)
  structure(
    list(
      parameter = c(nsim = nsim), p.value = p_value, estimate = gamma, null.value = c(gamma = 1),
      alternative = "less", reject = p_value <= alpha,
      method = paste(
        if (method == "marked") "Marked point" else "Parametric", "bootstrap test of repulsion"
      ),
      data.name = describe_fit(fit)
    ),
    class = c("pp_repulsion", "htest")
  )
}
