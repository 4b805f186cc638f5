on_nodes <- function(x, step, origin = 0) {
  all(abs((x - origin) / step - round((x - origin) / step)) < 1e-6)
}

rounded_to <- function(X, step, origin = 0) {
  snap <- function(x) origin + step * round((x - origin) / step)
  ppp(snap(X$x), snap(X$y), window = X$window, check = FALSE)[X$window]
}

tight <- pp_model("thomas", kappa = 20, mu = 5, sigma = 0.03)
exact <- simulate(tight, seed = 1)[[1]]

test_that("grids are found in real patterns, and none in exact ones", {
  steps <- function(X) quiet_fit(unmark(X), "poisson")$resolution$step
  expect_identical(steps(swedishpines), c(1, 1))
  expect_identical(steps(bei), c(0.1, 0.1))
  # One tree is at 0.999, and the cells are on eightieths that were printed to three places.
  expect_identical(steps(redwood), c(0.02, 0.02))
  expect_identical(steps(cells), c(0.0125, 0.0125))
  expect_equal(steps(affine(swedishpines, diag(c(pi, 1 / 3)), c(5e5, 5e6))), c(pi, 1 / 3))
  expect_null(steps(exact))
  expect_null(steps(as.ppp(gridcentres(square(1), 12, 12), square(1))))
  expect_output(print(pp_fit(redwood)), "grid of step 0.02")
  expect_output(print(envelope_test(redwood, nsim = 19)), "grid of step 0.02")
})

test_that("simulations are recorded as the data were", {
  shifted <- rounded_to(exact, 0.01, 0.003)
  expect_true(anyDuplicated(shifted) > 0)
  for (X in list(shifted, unique(shifted), unique(shifted)[disc(0.5, c(0.5, 0.5))])) {
    patterns <- simulate(quiet_fit(X), 20, seed = 1)
    for (Y in patterns) {
      expect_true(on_nodes(c(Y$x, Y$y), 0.01, 0.003) && all(inside.owin(Y, w = Window(X))))
    }
    expect_identical(any(vapply(patterns, anyDuplicated, 0L) > 0), anyDuplicated(X) > 0)
  }
})

test_that("`resolution` overrides what is detected, and is checked", {
  fit <- pp_fit(redwood)
  expect_false(on_nodes(simulate(fit, resolution = 0)[[1]]$x, 0.02))
  expect_null(update(pp_fit(redwood, resolution = 0), method = "palm")$resolution)
  expect_null(agof_test(fit, nsim = 19, resolution = 0)$resolution)
  Y <- simulate(pp_fit(exact, resolution = c(0.004, 0.005)))[[1]]
  expect_true(on_nodes(Y$x, 0.004) && on_nodes(Y$y, 0.005))
  expect_true(on_nodes(simulate(tight, resolution = 0.1)[[1]]$y, 0.1))
  expect_refusal(pp_fit(redwood, resolution = -1), "at least 0")
  expect_refusal(envelope_test(fit, resolution = 20), "its units")
  expect_warning(pp_fit(unique(rounded_to(exact, 0.03)), method = "contrast"), "no duplicates")
})

test_that("a true model of rounded points is rejected no more often than the level", {
  set.seed(1)
  patterns <- lapply(simulate(tight, 100), function(X) unique(rounded_to(X, 0.01)))
  rate <- function(...) {
    mean(vapply(patterns, function(X) envelope_test(quiet_fit(X, ...), nsim = 39)$reject, NA))
  }
  most <- 0.05 + 2.5 * sqrt(0.05 * 0.95 / 100)
  expect_lt(rate(), most)
  # Exact simulations break that same bound.
  expect_gt(rate(resolution = 0), most)
})

test_that("every loop rounds its simulations and its refits' simulations", {
  seen <- logical()
  spy <- function(X) {
    seen <<- c(seen, on_nodes(c(X$x, X$y), 1))
    mean(nndist(X))
  }
  set.seed(1)
  for (fit in list(pp_fit(swedishpines, "poisson"), kppm(swedishpines ~ 1, "VarGamma"))) {
    suppressMessages(agof_test(fit, spy, nsim = 2, alpha = 0.4))
  }
  expect_true(length(seen) > 15 && all(seen))
  # No distance between whole numbers is between 1 and the root of 2.
  test <- agof_test(swedishpines, "K", nsim = 19, r = c(1.01, 1.4, 5), correction = "none")
  expect_identical(test$curves$simulated[1, ], test$curves$simulated[2, ])
})

test_that("rounding that breaks a fixed hard core does not stop a refit", {
  set.seed(1)
  fit <- pp_fit(swedishpines, pp_gibbs(interaction_hardcore(2.2), interaction_strauss(r = 7)))
  expect_lt(min(vapply(suppressMessages(simulate(fit, 50)), minnndist, 0)), 2.2)
  for (X in suppressMessages(simulate(fit, 20))) {
    expect_identical(coef(suppressWarnings(update(fit, X)))[["hc"]], 2.2)
  }
  test <- agof_test(fit, nsim = 39, nsimsub = 4)
  expect_length(test$p.nested, 39)
})

test_that("a fit saved before grids were detected has its own found", {
  old <- pp_fit(redwood)
  old$resolution <- NULL
  old$format_version <- 2L
  expect_true(on_nodes(simulate(old)[[1]]$x, 0.02))
  expect_identical(envelope_test(old, nsim = 19)$resolution$step, c(0.02, 0.02))
})

test_that("rounded points stay inside a polygon or a mask whose edge meets the nodes", {
  model <- pp_model("poisson", lambda = 300)
  for (window in awkward_windows[c("strip", "mask")]) {
    patterns <- simulate(model, 5, seed = 1, window = window, resolution = 0.02)
    expect_true(all(vapply(patterns, function(X) all(inside.owin(X, w = window)), NA)))
  }
  expect_false(on_nodes(simulate(pp_fit(redwood), window = square(2))[[1]]$x, 0.02))
})

test_that("tests allow for the duplicates that a coarse grid has lost", {
  set.seed(2)
  patterns <- simulate(tight, 60)
  fits <- lapply(lapply(lapply(patterns, rounded_to, 0.02), unique), quiet_fit, method = "contrast")
  tests <- lapply(fits, envelope_test, nsim = 39, eps = 1 / 32)
  expect_lt(mean(vapply(tests, `[[`, NA, "reject")), 0.05 + 2.5 * sqrt(0.05 * 0.95 / 60))
  is_restored <- lengths(lapply(tests, `[[`, "restored")) > 0
  ratios <- mapply(tests[is_restored], patterns[is_restored], FUN = function(test, X) {
    test$restored$coefficients[["sigma"]] / coef(quiet_fit(X))[["sigma"]]
  })
  expect_mean(log(ratios), 0)
  test <- agof_test(fits[[1]], nsim = 19)
  expect_identical(test$fit, fits[[1]])
  expect_output(print(test), "removed duplicate")
})

test_that("duplicates on a grid do not shrink the clusters of a likelihood of pairs", {
  set.seed(1)
  patterns <- rThomas(20, 0.04, 5, nsim = 12)
  for (method in c("palm", "composite")) {
    ratios <- vapply(patterns, FUN.VALUE = numeric(2), function(exact) {
      X <- ppp(round(exact$x / 0.02) * 0.02, round(exact$y / 0.02) * 0.02, check = FALSE)
      test <- agof_test(quiet_fit(unique(X), "thomas", method), nsim = 19, method = "plugin")
      found <- c(coef(quiet_fit(X, "thomas", method))[["sigma"]], coef(test$fit)[["sigma"]])
      found[2] <- test$restored$coefficients[["sigma"]] %||% found[2]
      found / coef(quiet_fit(exact, "thomas", method, rmin = 0.011))[["sigma"]]
    })
    expect_mean(log(ratios[1, ]), 0)
    expect_gt(min(ratios), 0.1)
  }
})
