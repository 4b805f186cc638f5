wide <- pp_model("thomas", kappa = 12, mu = 40, sigma = 0.14)
# Five of these have clusters that the usual range does not hold.
wide_patterns <- simulate(wide, 16, seed = 3)

sigma_of <- function(...) coef(quiet_fit(...))[["sigma"]]

test_that("the default range doubles until it holds the clusters, and otherwise stays", {
  is_wide <- vapply(wide_patterns, function(X) 2 * sigma_of(X, rmax = 0.25) > 0.25, NA)
  expect_true(any(is_wide) && !all(is_wide))
  for (k in seq_along(wide_patterns)) {
    X <- wide_patterns[[k]]
    expect_equal(sigma_of(X), sigma_of(X, rmax = if (is_wide[k]) 0.5 else 0.25))
  }
})

test_that("every second-order method adapts, with a trend, types or several patterns", {
  window <- owin(c(0, 6), c(0, 0.3))
  truth <- pp_model("thomas", kappa = 8, mu = 120, sigma = 0.2)
  strips <- simulate(truth, 2, seed = 4, window = window)
  X <- strips[[1]]
  typed <- setmarks(X, factor(rep_len(c("a", "b"), X$n)))
  calls <- list(
    list(X), list(X, statistic = "pcf"), list(X, method = "palm"), list(X ~ y), list(strips),
    list(X, method = "composite"), list(typed, "shared_thomas"), list(typed ~ marks)
  )
  for (call in calls) {
    fit <- expect_silent(do.call(pp_fit, call))
    expect_within(coef(fit)[startsWith(names(coef(fit)), "sigma")], 0.2, 0.5)
  }
})

test_that("an independent type keeps its own range when another needs a longer one", {
  widest <- wide_patterns[[which.max(vapply(wide_patterns, sigma_of, 0))]]
  tight <- simulate(thomas, seed = 1)[[1]]
  both <- coef(quiet_fit(superimpose(a = widest, b = tight) ~ marks))
  expect_within(both[c("sigma[a]", "sigma[b]")], c(sigma_of(widest), sigma_of(tight)), 0.01)
})

test_that("refits follow the rule, whatever range the data needed", {
  fit <- quiet_fit(wide_patterns[[which.max(vapply(wide_patterns, sigma_of, 0))]])
  expect_output(print(summary(fit)), "to 0.5")
  for (X in wide_patterns[1:6]) {
    expect_equal(coef(refit(fit, X)), coef(quiet_fit(X)))
  }
})

test_that("only a window that is too small, or a given range, gives a warning", {
  X <- simulate(pp_model("thomas", kappa = 3, mu = 400, sigma = 0.35), seed = 7)[[1]]
  expect_warning(pp_fit(X), "window is too small", class = "coppice_warning_short_range")
  expect_warning(
    pp_fit(wide_patterns[[1]], rmax = 0.15), "Without `rmax`", class = "coppice_warning_short_range"
  )
})

test_that("a comparison gives all its models one range that holds their clusters", {
  set.seed(1)
  X <- simulate(pp_model("thomas", kappa = 15, mu = 30, sigma = 0.09))[[1]]
  ranking <- suppressMessages(expect_no_warning(pp_compare(X, c("thomas", "matern"), nsim = 10)))
  rmax <- ranking$fit[[1]]$estimator$range[2]
  expect_gt(rmax, 0.125)
  for (fit in ranking$fit) {
    expect_equal(fit$criterion, pp_fit(X, fit$arguments$model, "palm", rmax = rmax)$criterion)
  }
})

test_that("a Gibbs range that ends its default grid is looked for farther out", {
  truth <- pp_model("strauss", beta = 10000, gamma = 0.6, r = 0.1)
  X <- suppressMessages(simulate(truth, seed = 2))[[1]]
  usual_end <- 1.5 / sqrt(X$n)
  expect_lt(usual_end, 0.1)
  r <- coef(expect_no_warning(suppressMessages(pp_fit(X, "strauss"))))[["r"]]
  expect_gt(r, usual_end)
  expect_within(r, 0.1, 0.03)
})
