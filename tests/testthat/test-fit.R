test_that("the white oaks give the published estimates", {
  fit <- pp_fit(oaks, "thomas")
  expect_named(coef(fit), c("kappa", "mu", "sigma"))
  expect_within(coef(fit), c(204.12, 2.195, 0.03018), 3e-4)
})

test_that("the contrast is never above the one that kppm reaches", {
  patterns <- c(
    lapply(split(lansing)[c("hickory", "maple", "redoak", "blackoak", "misc")], unique),
    list(
      redwood, redwoodfull, bei, unmark(longleaf), unmark(finpines), nztrees, japanesepines,
      unmark(urkiola), gordon, cells
    )
  )
  for (X in patterns) {
    for (model in c("thomas", "matern")) {
      fit <- quiet_fit(X, model)
      curves <- as.fv(fit)
      contrast <- function(k) mean((k^0.25 - curves$obs^0.25)^2)
      expect_equal(fit$criterion, contrast(curves$fit))
      clusters <- if (model == "thomas") "Thomas" else "MatClust"
      reference <- suppressWarnings(kppm(X, ~1, clusters, statargs = list(correction = "iso")))
      expect_lte(fit$criterion, contrast(pmax(Kmodel(reference)(curves$r), 0)) * (1 + 1e-6))
    }
  }
})

test_that("every setting of the contrast is honoured", {
  for (p in c(1, 2, 3)) {
    fit <- quiet_fit(
      redwood, "thomas",
      statistic = "pcf", correction = "translation", rmin = 0.02, rmax = 0.2, q = 0.4, p = p,
      weight = function(r) 1 / r
    )
    curve <- pp_summary(redwood, "pcf", rmax = 0.2, correction = "translation")
    r <- curve$r[curve$r >= 0.02]
    contrast <- function(theta) {
      g <- 1 + exp(-r^2 / (4 * exp(2 * theta[2]))) / (4 * pi * exp(theta[1] + 2 * theta[2]))
      mean(abs(g^0.4 - curve$trans[curve$r >= 0.02]^0.4)^p / r)
    }
    reference <- optim(log(c(25, 0.04)), contrast, control = list(reltol = 1e-13))
    expect_equal(fit$criterion, reference$value, tolerance = 1e-6)
    expect_within(coef(fit)[c("kappa", "sigma")], exp(reference$par), 2e-3)
  }
})

test_that("given parameters stay fixed, and the intensity is the pattern's", {
  for (given in list(list(sigma = 0.03), list(kappa = 10), list(mu = 4))) {
    fit <- pp_fit(redwood, do.call(pp_model, c("thomas", given)))
    expect_identical(coef(fit)[names(given)], unlist(given))
    expect_equal(intensity(fit), 62)
    expect_gt(fit$criterion, pp_fit(redwood)$criterion)
    expect_output(print(fit), "fixed")
  }
  expect_identical(coef(pp_fit(redwood, thomas)), coef(thomas))
  expect_identical(coef(pp_fit(swedishpines, "poisson")), c(lambda = 71 / 9600))
  expect_equal(
    coef(pp_fit(oaks, start = c(kappa = 1, sigma = 2))), coef(pp_fit(oaks)), tolerance = 1e-5
  )
})

test_that("estimates follow the origin and the units", {
  expected <- coef(pp_fit(redwood))
  expect_within(coef(pp_fit(shift(redwood, c(5e5, 5e6)))), expected, 1e-5)
  for (factor in c(1e-3, 1e4)) {
    expect_within(coef(pp_fit(scalardilate(redwood, factor))), expected * factor^c(-2, 0, 1), 1e-5)
  }
})

test_that("parameters are recovered in awkward windows", {
  model <- pp_model("thomas", kappa = 100, mu = 8, sigma = 0.008)
  for (window in awkward_windows) {
    fit <- pp_fit(simulate(model, seed = 7, window = window)[[1]], rmax = 0.06)
    expect_within(coef(fit), coef(model), 0.4)
  }
})

test_that("a pattern without clusters warns, and can still be used", {
  for (X in list(cells, japanesepines, ppp(c(0.1, 0.9), c(0.2, 0.7)))) {
    expect_warning(fit <- pp_fit(X), "no evidence of clustering", class = "coppice_warning")
    expect_output(print(fit), "no evidence of clustering")
    expect_mean(vapply(simulate(fit, 200, seed = 8), npoints, 0), X$n)
    expect_false(is.na(agof_test(fit, nsim = 19)$p.value))
  }
})

test_that("duplicates give one warning that counts them", {
  X <- superimpose(redwood, redwood[1:20], check = FALSE)
  warnings <- capture_warnings(fit <- pp_fit(X))
  expect_length(warnings, 1)
  expect_match(warnings, "20 duplicated points")
  expect_true(all(is.finite(coef(fit))))
})

test_that("a fit on a bound says so", {
  twins <- superimpose(cells, shift(cells, c(1e-9, 0)), W = square(1))
  expect_warning(
    fit <- pp_fit(twins, pp_model("thomas", kappa = 1e-13)), class = "coppice_warning_on_bound"
  )
  expect_identical(fit$on_bound, "sigma")
  expect_output(print(fit), "bound of `sigma`")
})

test_that("the methods of a fit work", {
  fit <- pp_fit(oaks)
  expect_output(print(summary(fit)), "204 parents")
  expect_identical(update(fit, model = "matern", q = 0.5), pp_fit(oaks, "matern", q = 0.5))
  expect_equal(range(predict(fit, dimyx = 8)), c(448, 448))
  expect_draws(plot(fit))
  expect_draws(plot(fit, statistic = "pcf", main = "Oaks"))
  expect_draws(plot(pp_fit(oaks, "poisson")))
})

test_that("bad arguments are named", {
  expect_refusal(pp_fit(data.frame(x = 1:3)), "`X` must be a point pattern")
  expect_refusal(pp_fit(redwood[1]), "at least 2 points")
  expect_refusal(pp_fit(redwood, rmaks = 0.2), "Did you mean `rmax`")
  expect_refusal(pp_fit(redwood, rmin = 0.3), "below `rmax`")
  expect_refusal(pp_fit(redwood, "poisson", q = 1), "`q` has no effect")
  expect_refusal(pp_fit(redwood, weight = function(r) 1 / r), "set `rmin`")
  expect_refusal(pp_fit(redwood, weight = function(r) 0), "fewer than three")
  expect_refusal(pp_fit(redwood, start = c(scale = 1)), "no parameter `scale`")
  expect_refusal(pp_fit(redwood, "%s%n{stop()}"), "%s%n\\{stop\\(\\)\\}")
  expect_identical(conditionCall(tryCatch(pp_fit(1), error = identity)), quote(pp_fit(1)))
})

test_that("a generic gives a right value or an error", {
  set.seed(1)
  fit <- pp_fit(swedishpines, "poisson")
  expect_refusal(df.residual(fit), "not defined")
  for (generic in c(residuals, fitted, deviance, df.residual)) {
    expect_refusal(generic(thomas), "not defined")
  }
  results <- list(
    fit, agof_test(fit, nsim = 19), envelope_test(fit, nsim = 19), pp_influence(fit),
    suppressMessages(suppressWarnings(pp_compare(swedishpines, c("poisson", "jinc"), nsim = 10)))
  )
  for (result in results) {
    expect_identical(unitname(result), unitname(swedishpines))
  }
})

test_that("clusters that are wider than a transect are fitted", {
  truth <- pp_model("thomas", kappa = 25, mu = 8, sigma = 0.04)
  patterns <- simulate(truth, 40, seed = 1, window = owin(c(0, 16), c(0, 0.125)))
  for (method in c("contrast", "palm")) {
    sigma <- vapply(patterns, function(X) coef(quiet_fit(X, method = method))[["sigma"]], 0)
    expect_lt(max(abs(log(sigma / 0.04))), log(3))
  }
  expect_warning(pp_fit(patterns[[1]], rmax = 0.05), class = "coppice_warning_short_range")
  # No pair is further apart across the transect than its width, so translations miss those lags.
  for (X in list(patterns[[1]], rotate(patterns[[1]], 1))) {
    expect_equal(quiet_fit(X, correction = "translation")$estimator$range[2], 0.125)
    expect_warning(
      pp_fit(X, correction = "translation", rmax = 0.3), class = "coppice_warning_narrow_window"
    )
  }
})
