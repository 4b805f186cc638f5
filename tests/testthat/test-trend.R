# Coefficients agree to within a small share of their standard errors.
expect_coefficients <- function(fit, reference, share = 0.1) {
  expected <- coef(reference)
  testthat::expect_identical(names(coef(fit))[seq_along(expected)], names(expected))
  gaps <- abs(coef(fit)[names(expected)] - expected) / sqrt(diag(vcov(reference)))
  testthat::expect_lt(max(gaps), share)
}

test_that("Poisson trends equal ppm's, for every kind of covariate", {
  ores <- copper$SouthPoints
  faults <- distfun(copper$SouthLines)
  steep <- cut(bei.extra$grad, c(0, 0.05, 0.15, 1))
  off <- split(amacrine)$off
  halves <- quadrats(off, 2, 1)
  larynx <- unique(split(chorley)$larynx)
  formulas <- list(
    ores ~ faults, swedishpines ~ polynom(x, y, 2), off ~ halves + sin(2 * pi * y), larynx ~ x + y,
    bei ~ steep + offset(elev / 50), bei ~ elev * grad
  )
  for (formula in formulas) {
    reference <- eval(bquote(ppm(.(formula), data = bei.extra, nd = 400)))
    expect_coefficients(pp_fit(formula, "poisson", data = bei.extra), reference, 0.15)
  }
  expect_named(coef(pp_fit(bei ~ ., "poisson", data = bei.extra)), c("(Intercept)", "elev", "grad"))
  expect_identical(coef(pp_fit(bei ~ 1, "poisson")), coef(pp_fit(bei, "poisson")))
})

test_that("a trend in far-off coordinates has the same slope", {
  moved <- shift(swedishpines, c(5e5, 5e6))
  expected <- coef(pp_fit(swedishpines ~ x + y, "poisson"))[-1]
  expect_equal(coef(pp_fit(moved ~ x + y, "poisson"))[-1], expected, tolerance = 1e-6)
})

test_that("two-step cluster fits equal kppm's, standard errors included", {
  reference <- kppm(
    bei ~ elev + grad, "Thomas", data = bei.extra, nd = 400, statargs = list(correction = "iso")
  )
  fit <- pp_fit(bei ~ elev + grad, "thomas", data = bei.extra)
  expect_within(coef(fit)[1:3], coef(reference), 0.01)
  expect_within(coef(fit)[c("kappa", "sigma")], reference$modelpar[1:2], 0.01)
  coarse <- kppm(
    bei ~ elev + grad, "Thomas", data = bei.extra, nd = 50, statargs = list(correction = "iso")
  )
  expect_within(sqrt(diag(vcov(fit, method = "asymptotic"))), sqrt(diag(vcov(coarse))), 0.05)
  poisson <- pp_fit(bei ~ elev + grad, "poisson", data = bei.extra)
  expect_within(vcov(poisson, method = "asymptotic"), vcov(reference$po), 0.02)
  expect_output(print(summary(fit)), "calibrated")
  expect_draws(plot(fit))
})

test_that("the sandwich's standard errors are those of simulations", {
  set.seed(1)
  X <- rthin(
    simulate(pp_model("thomas", kappa = 150, mu = 8, sigma = 0.01))[[1]], function(x, y) exp(-x)
  )
  for (method in c("contrast", "palm", "composite")) {
    expect_within(
      coef(pp_fit(X ~ x, "thomas", method, rmax = 0.08))[c("kappa", "sigma")], c(150, 0.01), 0.3
    )
  }
  fit <- pp_fit(X ~ x, "thomas", rmax = 0.08)
  simulated <- sqrt(diag(vcov(fit, nsim = 300)))[1:2]
  expect_within(sqrt(diag(vcov(fit, method = "asymptotic"))), simulated, 4 / sqrt(600))
  expect_identical(rownames(confint(fit, method = "asymptotic")), c("(Intercept)", "x"))
})

test_that("simulations follow the fitted trend, and have the model's K", {
  for (model in c("poisson", "thomas")) {
    fit <- pp_fit(redwoodfull ~ x + y, model)
    lambda <- predict(fit)
    expect_equal(integral(lambda), 195, tolerance = 1e-6)
    patterns <- simulate(fit, 400, seed = 1)
    corner <- square(0.5)
    expect_mean(vapply(patterns, function(X) X[corner]$n, 0), integral(lambda, corner))
    k <- vapply(patterns, function(X) {
      pairs <- closepairs(X, 0.06, what = "all")
      at <- lambda[X]
      sum(1 / (at[pairs$i] * at[pairs$j] * (1 - abs(pairs$dx)) * (1 - abs(pairs$dy))))
    }, 0)
    expect_mean(k, Kmodel(fit)(0.06))
  }
  expect_refusal(simulate(fit, window = square(2)), "only in the data's window")
})

test_that("inhomogeneous summaries equal spatstat's", {
  X <- unmark(longleaf)
  r <- untied_grid(X)
  for (correction in c("isotropic", "translate")) {
    expected <- estimate_of(Kinhom(X, r = r, correction = correction, sigma = 25))
    actual <- estimate_of(pp_summary(X, "Kinhom", r, correction = correction))
    expect_equal(actual, expected, tolerance = 1e-8)
  }
  lambda <- density(X, 40)
  at_points <- lambda[X]
  expected <- Kinhom(X, at_points, r = r, correction = "border")$border
  expect_equal(
    pp_summary(X, "Kinhom", r, correction = "border", lambda = at_points)$border, expected,
    tolerance = 1e-8
  )
  expect_equal(
    pp_summary(X, "Kinhom", r, lambda = lambda)$iso, Kinhom(X, lambda, r = r)$iso, tolerance = 1e-4
  )
  for (power in 1:2) {
    ours <- pp_summary(X, "pcfinhom", lambda = lambda, normpower = power, zerocor = "none")
    theirs <- plain_pcf(pcfinhom, X, lambda, normpower = power)
    expect_equal(ours$iso[-1], theirs$iso[-1], tolerance = 0.01)
  }
  fit <- pp_fit(X ~ x, "poisson")
  exact <- function(x, y) exp(coef(fit)[[1]] + coef(fit)[[2]] * x)
  expect_equal(
    pp_summary(X, "Kinhom", lambda = fit)$iso, pp_summary(X, "Kinhom", lambda = exact)$iso
  )
  polygonal <- unmark(ants)
  r <- untied_grid(polygonal)
  expect_equal(
    pp_summary(polygonal, "Kinhom", r)$iso, Kinhom(polygonal, r = r, correction = "iso")$iso,
    tolerance = 0.01
  )
  expect_refusal(pp_summary(X, "Kinhom", lambda = lambda - 1), "positive all over")
})

test_that("a covariate with gaps reduces the window, with a warning that counts the points", {
  elev <- bei.extra$elev
  elev[owin(c(197.5, 402.5), c(97.5, 302.5))] <- NA
  lost <- sum(is.na(elev[bei, drop = FALSE]))
  expect_warning(
    fit <- pp_fit(bei ~ elev, "poisson"), paste(lost, "points"), class = "coppice_warning"
  )
  expect_within(area(fit$X), 5e5 - 205^2, 0.01)
  expect_equal(integral(predict(fit)), fit$X$n, tolerance = 0.02)
})

test_that("update keeps or replaces the trend", {
  fit <- pp_fit(bei ~ elev, "poisson", data = bei.extra)
  expect_identical(
    coef(update(fit, X = bei[1:900])), coef(pp_fit(bei[1:900] ~ elev, "poisson", data = bei.extra))
  )
  expect_named(coef(update(fit, X = ~ elev + x)), c("(Intercept)", "elev", "x"))
})

test_that("bad formulas are refused with their cause", {
  expect_refusal(pp_fit(~x), "pattern on its left")
  expect_refusal(pp_fit(bei ~ elv, data = bei.extra), "Did you mean `elev`")
  expect_refusal(pp_fit(nothing ~ x), "The formula failed")
  expect_refusal(pp_fit(cells ~ x + I(2 * x), "poisson"), "`I.2 . x.` is determined")
  expect_refusal(pp_fit(cells ~ x, pp_model("thomas", mu = 2)), "trend sets `mu`")
  expect_refusal(pp_fit(cells ~ x, "ginibre"), "cannot have a trend")
  expect_refusal(pp_fit(cells, data = bei.extra), "without a formula")
})
