test_that("the bootstrap is simulating and refitting", {
  fit <- pp_fit(redwood)
  set.seed(1)
  refits <- t(vapply(simulate(fit, 39), function(X) coef(quiet_fit(X)), coef(fit)))
  set.seed(1)
  expect_equal(suppressMessages(vcov(fit, nsim = 39)), cov(refits))
  set.seed(1)
  limits <- suppressMessages(confint(fit, "sigma", nsim = 39))
  expect_equal(
    limits, matrix(range(refits[, "sigma"]), 1, dimnames = list("sigma", c("2.5 %", "97.5 %")))
  )
})

test_that("a Poisson intensity has its known variance", {
  set.seed(2)
  expect_within(vcov(pp_fit(oaks, "poisson"), nsim = 2000), 448, 4 * sqrt(2 / 2000))
})

test_that("an angle near zero gets a short interval across the cut", {
  set.seed(3)
  trees <- redwood_clustered()
  level <- rotate(trees, -coef(pp_fit(trees, "elliptical_normal"))[["angle"]] + 0.02)
  fit <- pp_fit(level, "elliptical_normal", rmax = 0.15)
  limits <- suppressMessages(confint(fit, "angle", nsim = 79))
  expect_true(limits[1] < 0 && limits[2] > coef(fit)[["angle"]] && diff(limits[1, ]) < pi / 2)
})

test_that("a skew follows its axes across the cut", {
  fit <- quiet_fit(redwood_clustered(), "skew_elliptical_normal")
  draws <- rbind(coef(fit), coef(fit) * c(1, 1, 1, 1, 1, -1, -1) + c(0, 0, 0, 0, pi, 0, 0))
  expect_equal(align_axes(draws, fit)[2, ], coef(fit))
})

test_that("fixed and unidentified parameters have no spread", {
  set.seed(4)
  fit <- pp_fit(redwood, pp_model("elliptical_normal", kappa = 20), "contrast")
  limits <- suppressMessages(confint(fit, level = 0.9, nsim = 19))
  expect_equal(unname(limits[c("kappa", "angle"), ]), matrix(c(20, NA), 2, 2))
  expect_refusal(confint(fit, nsim = 19), "at least 39")
  expect_refusal(confint(fit, "sigma"), "Did you mean \"sigma1\"")
})
