test_that("the bootstrap is simulating and refitting", {
  fit <- pp_fit(redwood)
  set.seed(1)
  refits <- t(sapply(simulate(fit, 39), function(X) coef(quiet_fit(X, method = "contrast"))))
  set.seed(1)
  expect_equal(suppressMessages(vcov(fit, nsim = 39)), cov(refits))
  set.seed(1)
  limits <- suppressMessages(confint(fit, "sigma", nsim = 39, type = "percentile"))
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
  cut <- pi * round(coef(fit)[["angle"]] / pi)
  expect_true(limits[1] < cut && limits[2] > cut && diff(limits[1, ]) < pi / 2)
})

test_that("a skew follows its axes across the cut", {
  fit <- quiet_fit(redwood_clustered(), "skew_elliptical_normal")
  draws <- rbind(coef(fit), coef(fit) * c(1, 1, 1, 1, 1, -1, -1) + c(0, 0, 0, 0, pi, 0, 0))
  aligned <- aligned_axes(draws, coef(fit), coefficient_roles(fit), is_estimated(fit))
  expect_equal(aligned[2, ], coef(fit))
})

test_that("fixed and unidentified parameters have no spread", {
  set.seed(4)
  fit <- pp_fit(redwood, pp_model("elliptical_normal", kappa = 20), "contrast")
  limits <- suppressMessages(confint(fit, level = 0.9, nsim = 19))
  expect_equal(unname(limits[c("kappa", "angle"), ]), matrix(c(20, NA), 2, 2))
  expect_refusal(confint(fit, nsim = 19), "at least 39")
  expect_refusal(confint(fit, "sigma"), "Did you mean \"sigma1\"")
})

test_that("the marked bootstrap refits sums of blocks, and reflects its intervals", {
  fit <- pp_fit(bei, rmax = 60, correction = "translation")
  set.seed(5)
  expect_warning(draws <- bootstrap_estimates(fit, 39, "marked", c(2, 1)), "nine or more blocks")
  # Two blocks give three samples: the data, and each half twice.
  expect_identical(nrow(unique(round(draws, 9))), 3L)
  expect_true(any(abs(draws[, "sigma"] / coef(fit)[["sigma"]] - 1) < 1e-6))
  halves <- 2 * c(sum(bei$x < 500), sum(bei$x >= 500), bei$n / 2) / area(bei)
  expect_equal(
    sort(unique(round(draws[, "kappa"] * draws[, "mu"], 9))), sort(halves), tolerance = 1e-6
  )
  set.seed(5)
  expect_warning(
    limits <- confint(fit, "sigma", nsim = 39, method = "marked", blocks = c(2, 1), type = "basic"),
    class = "coppice_warning_coverage"
  )
  expect_equal(c(limits), 2 * coef(fit)[["sigma"]] - rev(range(draws[, "sigma"])))
})

test_that("the marked bootstrap's spread is near the true one in awkward windows", {
  set.seed(6)
  model <- pp_model("thomas", kappa = 400, mu = 5, sigma = 0.003)
  for (window in awkward_windows) {
    fits <- lapply(simulate(model, 3, window = window), pp_fit, rmax = 0.02)
    spread <- function(method) {
      variance <- function(fit) vcov(fit, nsim = 60, method = method)["sigma", "sigma"]
      sqrt(mean(vapply(fits, variance, 0)))
    }
    # Sixteen blocks estimate a standard deviation to about 20%, and are up to 13% short.
    expect_lt(abs(log(spread("marked") / spread("parametric"))), 0.13 + 3 * 0.22 / sqrt(3))
  }
  fit <- fits[[1]]
  expect_refusal(confint(update(fit, method = "palm"), method = "marked"), "contrast")
  expect_refusal(confint(fit, method = "marked", blocks = 1), "at least two blocks")
})

test_that("both tests find parents that repel", {
  set.seed(7)
  model <- pp_model("strauss_matern", kappa = 300, mu = 5, radius = 0.004, gamma = 0.2, r = 0.03)
  fit <- pp_fit(simulate(model)[[1]], "strauss_matern", rmax = 0.06)
  for (method in c("parametric", "marked")) {
    expect_true(suppressMessages(repulsion_test(fit, nsim = 39, method = method))$reject)
  }
  expect_refusal(repulsion_test(pp_fit(redwood)), "Strauss parents")
})

covers <- function(truth, model, count) {
  limits <- lapply(simulate(truth, count), function(X) {
    fit <- suppressWarnings(pp_fit(X, model))
    structure(suppressMessages(confint(fit, nsim = 39)), least = minnndist(X))
  })
  is_in <- function(interval) interval[, 1] <= coef(truth) & coef(truth) <= interval[, 2]
  list(limits = limits, rate = rowMeans(vapply(limits, is_in, coef(truth) > 0)))
}

test_that("a hard core's interval covers it, and ends at the least distance", {
  set.seed(8)
  truth <- pp_gibbs(interaction_hardcore(0.04), beta = 150)
  found <- covers(truth, pp_gibbs(interaction_hardcore()), 40)
  expect_gt(min(found$rate), 0.95 - 3 * sqrt(0.95 * 0.05 / 40))
  expect_true(all(
    vapply(found$limits, function(interval) interval["hc", 2] <= attr(interval, "least"), NA)
  ))
  expect_identical(outer_cores(pp_thin(pp_thin("thomas", by = "hardcore"), 0.5)), "hc")
  expect_length(outer_cores(pp_cluster(truth, offspring_normal())), 0)
})

test_that("the intervals of a few large clusters cover", {
  skip_unless_long()
  set.seed(9)
  found <- covers(pp_model("thomas", kappa = 8, mu = 25, sigma = 0.07), "thomas", 200)
  expect_gt(min(found$rate), 0.95 - 2.5 * sqrt(0.95 * 0.05 / 200))
  expect_warning(
    suppressMessages(confint(pp_fit(redwood, "lgcp"), nsim = 39, method = "marked", blocks = 8)),
    class = "coppice_warning_coverage"
  )
})
