test_that("fits equal kppm's, with and without a trend", {
  for (statistic in c("K", "pcf")) {
    reference <- suppressWarnings(
      kppm(oaks, ~1, "LGCP", statistic = statistic, statargs = list(correction = "isotropic"))
    )
    zerocor <- if (statistic == "pcf") attr(reference$Fit$Stat, "info")$zerocor %||% "none"
    fit <- pp_fit(oaks, "lgcp", statistic = statistic, zerocor = zerocor)
    expect_within(coef(fit)[-1], reference$par, 0.03)
  }
  fit <- pp_fit(bei ~ elev + grad, "lgcp", data = bei.extra)
  reference <- kppm(
    bei ~ elev + grad, "LGCP", data = bei.extra, statargs = list(correction = "isotropic")
  )
  expect_within(coef(fit), c(coef(reference), reference$par), 0.03)
  reference <- kppm(oaks ~ x, "LGCP", statargs = list(correction = "isotropic"))
  plain <- vcov(pp_fit(oaks ~ x, "lgcp"), method = "asymptotic")
  expect_within(sqrt(diag(plain))[1:2], sqrt(diag(vcov(reference))), 0.01)
})

test_that("each covariance has its formula", {
  r <- c(0, 0.004, 0.05, 0.3)
  z <- sqrt(2 * 0.8) * pmax(r, 1e-12) / 0.1
  expect_within(pcfmodel(pp_lgcp(1, 2, 0.1))(r), exp(2 * exp(-r / 0.1)), 1e-5)
  expect_within(pcfmodel(pp_lgcp(1, 2, 0.1, "gaussian"))(r), exp(2 * exp(-(r / 0.1)^2)), 1e-5)
  expect_within(
    pcfmodel(pp_lgcp(1, 2, 0.1, "matern", nu = 0.8))(r),
    exp(2 * 2 * (z / 2)^0.8 * besselK(z, 0.8) / gamma(0.8)), 1e-5
  )
})

test_that("simulations have the model's direction, and its trend", {
  model <- multi_structure$lgcp_elliptical[[1]]
  patterns <- simulate(model, 300, seed = 1)
  expect_identical(unique(attr(patterns, "method")), "grid")
  rising <- function(dx, dy) dx * dy > 0
  lags <- expand.grid(x = (-100:99 + 0.5) / 1000, y = (-100:99 + 0.5) / 1000)
  lags <- lags[rising(lags$x, lags$y) & lags$x^2 + lags$y^2 < 0.01, ]
  expected <- sum(pcfmodel(model, directional = TRUE)(lags$x, lags$y)) * 1e-6
  expect_mean(vapply(patterns, pair_integral, 0, 300, 0.1, rising), expected)
  fit <- pp_fit(oaks ~ x, "lgcp")
  expect_mean(vapply(simulate(fit, 200, seed = 1), function(X) sum(X$x), 0), sum(oaks$x))
})

test_that("a field too fine for a grid gives pairs with the right K, and says so", {
  model <- pp_lgcp(100, 7, 0.002)
  expect_message(patterns <- simulate(model, 500, seed = 1), "too fine for a grid")
  expect_mean(vapply(patterns, npoints, 0), 100)
  for (r in c(0.001, 0.01)) {
    expect_mean(vapply(patterns, pair_integral, 0, 100, r), Kmodel(model)(r))
  }
  expect_warning(fit <- pp_fit(cells, "lgcp"), class = "coppice_warning_no_clustering")
  expect_lt(agof_test(fit, nsim = 19, nsimsub = 19)$p.plugin, 0.06)
})

test_that("the constructed covariate is the distance to the nearest point outside the cell", {
  image <- pp_constructed(redwood, 0.1)
  centres <- expand.grid(y = image$yrow, x = image$xcol)
  distances <- crossdist(centres$x, centres$y, redwood$x, redwood$y)
  cell <- pmin(floor(redwood$x * 10), 9) * 10 + pmin(floor((redwood$y + 1) * 10), 9) + 1
  distances[cbind(cell, seq_along(cell))] <- Inf
  expect_equal(c(image$v), apply(distances, 1, min))
})

test_that("a test makes the constructed covariate again for each replicate", {
  near <- pp_constructed(oaks)
  fit <- quiet_fit(oaks ~ log(near), "lgcp")
  set.seed(1)
  X <- simulate(fit)[[1]]
  refitted <- refit_replicate(as_null_model(fit), X)$fit
  expect_equal(
    coef(refitted), coef(quiet_fit(X ~ log(near), "lgcp", data = list(near = pp_constructed(X)))),
    tolerance = 1e-6
  )
  expect_gt(abs(coef(refitted)[[2]] - coef(refit(fit, X))[[2]]), 0.05)
  expect_message(test <- agof_test(fit, "Kinhom", 3, 2, 0.25), "constructed covariate")
  expect_length(test$p.nested, 3)
  settings <- several_settings(as_null_model(fit), "Kinhom", list())
  expect_equal(
    replicate_curves(list(X), as_null_model(fit), settings),
    pp_summary(X, "Kinhom", r = settings[[1]]$r, lambda = refitted)$iso
  )
  # Another pattern's covariate is an ordinary image.
  expect_length(constructed_names(pp_fit(X ~ near, "poisson")), 0)
})
