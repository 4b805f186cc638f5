fit <- pp_fit(redwood)

seeded <- function(seed, ...) {
  set.seed(seed)
  suppressMessages(agof_test(...))
}

test_that("the sequential test decides as the full one, with fewer refits", {
  for (statistic in c("G", "F", "L")) {
    full <- seeded(1, fit, statistic, nsim = 59)
    quick <- seeded(1, fit, statistic, nsim = 59, method = "sequential", stop_after = 5)
    expect_identical(quick$reject, full$reject)
    expect_identical(quick$p.nested, full$p.nested[seq_along(quick$p.nested)])
    stop <- which(full$p.nested <= full$p.plugin)[5]
    expect_equal(quick$p.value, if (is.na(stop)) full$p.value else 5 / stop)
    expect_identical(quick$reject, quick$p.plugin <= quick$alpha.adjusted)
    expect_identical(
      quick,
      with_options(
        list(coppice.threads = 1),
        seeded(1, fit, statistic, nsim = 59, method = "sequential", stop_after = 5)
      )
    )
  }
  expect_lt(length(seeded(1, fit, "F", method = "sequential")$p.nested), 99)
  expect_refusal(agof_test(fit, method = "sequential", stop_after = 2), "at least 6")
})

test_that("the other variants have their size", {
  skip_unless_long()
  set.seed(2)
  fits <- lapply(simulate(thomas, 600), quiet_fit)
  variants <- list(c(method = "balanced"), c(method = "interpolated"), c(deviation = "maximum"))
  for (variant in variants) {
    rejected <- vapply(
      fits, function(fit) do.call(agof_test, c(list(fit, nsim = 19, alpha = 0.2), variant))$reject,
      NA
    )
    # Unless they are interpolated, the p-values have 20 levels, and ties count against rejection.
    size <- if ("interpolated" %in% variant) 0.2 else mean(pbinom(3, 19, 1:20 / 20))
    expect_lt(abs(mean(rejected) - size), 2.5 * sqrt(size * (1 - size) / 600))
  }
})

test_that("several statistics share their simulations", {
  both <- seeded(3, fit, c("G", "L"), nsim = 39)
  alone <- seeded(3, fit, "L", nsim = 39)
  expect_identical(both$tests$L$p.nested, alone$p.nested)
  expect_identical(both$p.nested, pmin(both$tests$G$p.nested, alone$p.nested))
  expect_identical(summary(both)$statistic, c("G", "L", "all"))
  expect_output(print(both), "alone, p =")
  expect_draws(plot(both))
})

test_that("the plug-in test is the first stage, and serves a second pattern", {
  plugin <- seeded(4, fit, method = "plugin")
  expect_identical(plugin$p.value, seeded(4, fit)$p.plugin)
  # Only a fitted model is refitted for lost duplicates.
  expect_identical(
    seeded(4, fit$model, X = redwood, resolution = 0)$p.value,
    seeded(4, fit, method = "plugin", resolution = 0)$p.value
  )
  expect_true(seeded(4, fit, X = cells)$reject)
  expect_draws(plot(plugin))
  expect_refusal(agof_test(fit, X = cells, method = "adjusted"), "with `X`")
  expect_refusal(agof_test(pp_model("thomas"), X = cells), "needs a value")
})

test_that("a user's function gives what the built-in statistic does", {
  r <- seq(0, 0.2, 0.01)
  user_l <- function(X) pp_summary(X, "L", r)
  expect_message(
    agof_test(fit, user_l, nsim = 19, nsimsub = 2), "R function", class = "coppice_message"
  )
  custom <- seeded(5, fit, user_l, nsim = 19, nsimsub = 5)
  expect_equal(custom$statistic, seeded(5, fit, "L", nsim = 19, nsimsub = 5, r = r)$statistic)
  expect_length(custom$p.nested, 19)
  spacing <- seeded(5, pp_fit(cells, "poisson"), list(function(X) mean(nndist(X)), "G"), 19, 19)
  expect_identical(spacing$tests$T$p.plugin, 0.05)
  set.seed(5)
  in_r <- suppressMessages(envelope_test(fit, user_l, nsim = 19, adjust = FALSE))
  set.seed(5)
  expect_equal(as.fv(in_r)$hi, as.fv(envelope_test(fit, "L", 19, adjust = FALSE, r = r))$hi)
  expect_refusal(suppressMessages(agof_test(fit, nndist, nsim = 19)), "same kind and length")
})

test_that("trends and ranges are refitted in every replicate", {
  # Replicates see a trend by its pixels, so they equal new fits only if the covariates are images.
  east <- as.im(function(x, y) x, Window(redwoodfull))
  north <- as.im(function(x, y) y, Window(swedishpines))
  fits <- list(
    pp_fit(redwoodfull ~ east, "poisson"), pp_fit(redwoodfull ~ east, "thomas"),
    pp_fit(swedishpines, "strauss", "pseudolikelihood"),
    pp_fit(swedishpines ~ north, "strauss", "huang-ogata")
  )
  for (fit in fits) {
    set.seed(6)
    expected <- t(
      vapply(suppressMessages(simulate(fit, 3)), function(X) {
        rmax <- fit$estimator$range[2] %||% fit$estimator$rmax
        coef(suppressWarnings(update(fit, X = X, rmax = rmax)))
      }, coef(fit))
    )
    set.seed(6)
    expect_equal(
      suppressMessages(bootstrap_estimates(fit, 3, "parametric", NULL)), expected,
      ignore_attr = TRUE
    )
    test <- seeded(6, fit, c("Kinhom", "pcfinhom"), nsim = 19, nsimsub = 3)
    expect_false(anyNA(test$p.nested))
  }
  set.seed(7)
  first <- simulate(tested_null_model(fits[[1]])$fit)[[1]]
  curves <- seeded(7, fits[[1]], "Kinhom", nsim = 19, nsimsub = 2)$curves
  expect_equal(
    curves$simulated[, 1], pp_summary(first, "Kinhom", lambda = update(fits[[1]], X = first))$iso
  )
})

test_that("spatstat's fits run as the same coppice model, with the same settings", {
  slope <- bei.extra$grad
  same <- list(
    list(
      kppm(redwood, ~1, "MatClust", statistic = "pcf", q = 0.5, rmin = 0.02),
      pp_fit(redwood, "matern", statistic = "pcf", q = 0.5, rmin = 0.02)
    ),
    list(kppm(oaks, ~1, "Thomas", method = "palm"), pp_fit(oaks, "thomas", "palm")),
    list(kppm(redwoodfull ~ x, "Thomas"), pp_fit(redwoodfull ~ x, "thomas")),
    list(ppm(bei ~ slope), pp_fit(bei ~ slope, "poisson")),
    list(
      ppm(swedishpines ~ 1, StraussHard(9, 2), rbord = 10),
      pp_fit(
        swedishpines, pp_gibbs(interaction_hardcore(2), interaction_strauss(r = 9)), rbord = 10
      )
    ),
    list(
      dppm(swedishpines ~ 1, dppGauss),
      quiet_fit(swedishpines, pp_model("gauss_dpp", beta = NA), q = 0.5)
    )
  )
  for (pair in same) {
    test <- suppressWarnings(seeded(8, pair[[1]], nsim = 19, nsimsub = 2))
    expect_equal(coef(test$fit), coef(pair[[2]]), tolerance = 1e-6)
  }
  expect_s3_class(envelope_test(same[[3]][[1]], "Kinhom", nsim = 19), "pp_envelope")
  borrowed <- seeded(9, redwood, fun = Lest, exponent = Inf, verbose = FALSE, nsim = 19)
  expect_identical(
    borrowed$statistic,
    seeded(9, pp_fit(redwood, "poisson"), "L", 19, deviation = "maximum")$statistic
  )
})

test_that("any other spatstat fit runs through its own methods, and says so", {
  set.seed(10)
  old <- spatstat.options(rmh.nrep = 2000)
  on.exit(spatstat.options(old))
  others <- list(
    kppm(redwood, ~1, "Cauchy", forcefit = TRUE), ppm(redwood ~ 1, BadGey(0.07, 1)),
    ppm(swedishpines ~ 1, Strauss(7), correction = "translate")
  )
  for (other in others) {
    expect_message(test <- agof_test(other, nsim = 4, nsimsub = 2, alpha = 0.2), "much slower")
    expect_identical(test$fit, other)
    expect_length(test$p.nested, 4)
  }
  expect_message(
    envelope_test(others[[1]], "L", nsim = 4, alpha = 0.2, adjust = TRUE, nrefit = 4), "slower"
  )
})
