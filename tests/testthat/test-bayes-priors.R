# Lone points say nothing of a tiny kernel, so its posterior is its prior.
lone <- ppp(c(0.2, 0.5, 0.8), c(0.3, 0.8, 0.4))
prior_draws <- function(name, prior, ...) {
  set.seed(1)
  model <- pp_model(name, kappa = 10, mu = 0.3, ...)
  fit <- quiet_fit( # nolint: object_usage_linter. It is in helper-data.R.
    lone, model, "bayes", prior = prior, iterations = 5000, ess = 1e6
  )
  as.data.frame(apply(fit$posterior$draws, 3, c))
}
batch_means <- function(values) colMeans(matrix(values, ncol = 40))
normal_in <- function(range) rnorm(1e6, mean(range), diff(range) / (2 * qnorm(0.975)))

test_that("the prior of a skew has the range that is given", {
  prior <- list(alpha1 = c(1, 5), alpha2 = c(-4, -2))
  draws <- prior_draws("skew_normal", prior, sigma = 0.001)
  for (name in names(prior)) {
    expect_mean(batch_means(draws[[name]] < prior[[name]][1]), 0.025)
    expect_mean(batch_means(draws[[name]] > prior[[name]][2]), 0.025)
    expect_mean(batch_means(asinh(draws[[name]])), mean(asinh(prior[[name]])))
  }
})

test_that("the first scale's prior is for the longer axis", {
  prior <- list(sigma1 = c(1e-3, 2e-3), sigma2 = c(2e-4, 4e-3))
  draws <- prior_draws("elliptical_normal", prior)
  plain <- lapply(prior, function(range) normal_in(log(range)))
  for (name in names(prior)) {
    expect_mean(batch_means(log(draws[[name]])), mean(plain[[name]][plain$sigma1 > plain$sigma2]))
  }
  expect_identical(prior_draws("elliptical_normal", setNames(prior, rev(names(prior)))), draws)
})

test_that("priors that cannot be used say why", {
  tried <- function(...) pp_fit(redwood, "elliptical_normal", "bayes", ...)
  expect_error(tried(prior = list(angle = 0:1)), "uniform", class = "coppice_error_input")
  expect_error(tried(prior = list(`mu:x` = 0:1), varying = list(mu = ~x)), "`varying`")
  expect_match(
    capture_warnings(tried(prior = list(sigma1 = c(1, 20)), warmup = 5, iterations = 8)),
    "Check its units", all = FALSE
  )
})

test_that("a fit that 0.2.0 saved warns if its priors meant something else", {
  saved <- function(model, ...) {
    set.seed(1)
    fit <- quiet_fit(redwood, model, "bayes", prior = list(...), warmup = 5, iterations = 8)
    replace(fit, "format_version", 2L)
  }
  expect_warning(simulate(saved("skew_normal", alpha1 = c(2, 4))), "0.2.0")
  expect_warning(simulate(saved("elliptical_normal", sigma1 = c(0.004, 0.005))), "0.2.0")
  expect_no_warning(simulate(saved("skew_elliptical_normal")))
  unturned <- pp_model("elliptical_normal", angle = 0)
  expect_no_warning(simulate(saved(unturned, sigma1 = c(0.004, 0.005))))
  expect_no_warning(simulate(saved("skew_normal", alpha1 = c(-2, 2), alpha2 = c(-2, 2))))
})
