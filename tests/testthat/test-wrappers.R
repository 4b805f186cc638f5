wrappers <- list(
  thinned = function(model) pp_thin(model, 0.99),
  superposed = function(model) pp_superpose(pp_model("poisson", lambda = 1), model),
  both = function(model) pp_thin(pp_superpose(model, pp_model("poisson", lambda = 1)), 0.99)
)

by_role <- function(fit, role) unname(coef(fit)[coefficient_roles(fit) == role])

test_that("a wrapped skew points the way that the bare one does", {
  for (sign in c(-1, 1)) {
    truth <- pp_model(
      "skew_normal", kappa = 30, mu = 30, sigma = 0.03, alpha1 = 8 * sign, alpha2 = 0
    )
    X <- simulate(truth, seed = 1)[[1]]
    bare <- sign * by_role(quiet_fit(X, "skew_normal"), "skew")[1]
    expect_gt(bare, 1)
    for (wrap in wrappers) {
      expect_gt(sign * by_role(quiet_fit(X, wrap("skew_normal")), "skew")[1], 0.8 * min(bare, 4))
    }
  }
})

test_that("a wrapped cluster model does what the bare one does", {
  set.seed(1)
  trees <- redwood_clustered()
  bare <- pp_fit(trees, "elliptical_normal")
  for (wrap in wrappers) {
    fit <- pp_fit(trees, wrap("elliptical_normal"))
    expect_within(by_role(fit, "angle"), coef(bare)[["angle"]], 0.02)
    expect_within(summary(fit)$parents, summary(bare)$parents, 0.1)
    expect_output(print(fit), "degrees")
    expect_draws(plot(fit, "cluster"))
    test <- isotropy_test(fit, 19)
    expect_within(test$statistic, isotropy_test(bare, 19)$statistic, 0.05)
    expect_warning(pp_fit(cells, wrap("thomas")), class = "coppice_warning_no_clustering")
  }
  expect_draws(plot(quiet_fit(trees, pp_superpose("thomas", "matern")), "cluster"))
})

test_that("a wrapped model follows a trend", {
  set.seed(2)
  X <- rthin(rThomas(50, 0.02, 12), function(x, y) exp(2 * x - 2))
  bare <- pp_fit(X ~ x)
  patchy <- function(model) pp_thin(model, 0.7, by = "gaps", patch = 0.05)
  for (wrap in c(wrappers, patchy)) {
    fit <- quiet_fit(X ~ x, wrap("thomas"))
    expect_equal(coef(fit)[1:2], coef(bare)[1:2])
    expect_within(intensity(fit$model), X$n, 0.001)
    patterns <- simulate(fit, 200, seed = 1)
    left <- integral(predict(bare), owin(c(0, 0.5), c(0, 1)))
    expect_mean(vapply(patterns, function(Y) sum(Y$x < 0.5), 0), left)
    expect_mean(vapply(patterns, npoints, 0), X$n)
    expect_within(summary(fit)$trend[, 2], summary(bare)$trend[, 2], 0.15)
  }
  expect_refusal(pp_fit(X ~ x, pp_thin("thomas", by = "hardcore")), "cannot have a trend")
  expect_refusal(pp_fit(X ~ x, pp_thin(pp_model("thomas", mu = 4), 0.5)), "trend sets `mu`")
})

test_that("the repulsion of wrapped parents is tested", {
  set.seed(7)
  model <- pp_model("strauss_matern", kappa = 300, mu = 5, radius = 0.004, gamma = 0.2, r = 0.03)
  fit <- pp_fit(simulate(model)[[1]], wrappers$thinned("strauss_matern"), "contrast", rmax = 0.06)
  # The criterion has another minimum, at a range too short to matter.
  expect_within(coef(fit)[["r"]], 0.03, 0.3)
  # Its moments are simulated, so each refit takes seconds.
  test <- suppressMessages(repulsion_test(fit, nsim = 1, alpha = 0.5))
  expect_identical(test$estimate, coef(fit)["gamma"])
  expect_true(test$reject)
})

test_that("the summary counts the parents of any process", {
  set.seed(3)
  parents <- pp_model("diggle_gratton", beta = 60, delta = 0.02, rho = 0.08, kappa = 2)
  count <- mean(vapply(simulate(parents, 400), npoints, 0))
  model <- pp_cluster(parents, offspring_normal(0.01), mu = 5)
  fit <- agof_test(model, X = simulate(model)[[1]], nsim = 19)$fit
  expect_within(summary(fit)$parents, count, 0.05)
  nested <- quiet_fit(redwoodfull, "double_thomas", "contrast")
  expect_equal(summary(nested)$parents, 195 / coef(nested)[["mu"]])
})
