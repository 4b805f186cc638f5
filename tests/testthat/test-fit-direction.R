trees <- redwood_clustered()

paper_fit <- function(model, ...) {
  quiet_fit( # nolint: object_usage_linter. It is in helper-data.R.
    trees, model, statistic = "pcf", correction = "translation", rmax = 0.225, approx = TRUE,
    zerocor = "none", ...
  )
}

# The angle from `b` to `a`, between axes.
axis_error <- function(a, b) (a - b + pi / 2) %% pi - pi / 2

test_that("the redwoods give the checked fits", {
  expect_identical(trees$n, 122L)
  expect_within(coef(paper_fit("thomas"))[c("kappa", "sigma")], c(59.66, 0.0224), 0.03)
  checked <- list(
    list("thomas", c(kappa = 59.26, sigma = 0.0187), 0.00788),
    list("elliptical_normal", c(kappa = 52.05, sigma1 = 0.0309, sigma2 = 0.0089), 0.00397),
    list(pp_model("circular_t", df = 2), c(kappa = 48.19, sigma = 0.0175), 0.00440)
  )
  for (case in checked) {
    fit <- paper_fit(case[[1]], rmin = 0.0123)
    expect_within(c(coef(fit)[names(case[[2]])], fit$discrepancy), c(case[[2]], case[[3]]), 0.03)
  }
  for (method in c("palm", "composite")) {
    expect_lt(
      abs(coef(pp_fit(trees, "elliptical_normal", method))[["angle"]] * 180 / pi - 47.5), 7.5
    )
  }
})

test_that("a contrast gives NA for directions, says why, and still simulates", {
  fit <- paper_fit("skew_elliptical_normal", rmin = 0.0123)
  expect_named(which(is.na(coef(fit))), c("angle", "alpha1", "alpha2"))
  expect_output(print(fit), "averages over directions")
  expect_identical(coef(fit$model)[["angle"]], 0)
  expect_s3_class(simulate(fit)[[1]], "ppp")
  expect_named(which(is.na(coef(paper_fit("skew_t")))), c("alpha1", "alpha2"))
  expect_named(paper_fit(pp_model("skew_t", tau = NA))$unidentified, c("alpha1", "alpha2", "tau"))
})

test_that("a profile equals the best of the separate fits", {
  grid <- list(tau = c(0, 1), df = c(2, 6, 20))
  skewed <- function(...) pp_model("skew_t", alpha1 = 0.5, alpha2 = 0.5, ...)
  fit <- paper_fit(skewed(), rmin = 0.0123, profile = grid)
  separate <- Map(
    function(df, tau) paper_fit(skewed(df = df, tau = tau), rmin = 0.0123), fit$profile$df,
    fit$profile$tau
  )
  expect_equal(fit$profile$criterion, vapply(separate, `[[`, 0, "criterion"))
  expect_equal(coef(fit), coef(separate[[which.min(fit$profile$criterion)]]))
  expect_refusal(pp_fit(trees, "thomas", profile = list(df = 2)), "must list values")
  expect_refusal(pp_fit(trees, "circular_t", profile = list(df = -1)), "`df` must be a positive")
})

test_that("the likelihoods equal their definitions, computed by brute force", {
  X <- simulate(
    pp_model("elliptical_normal", kappa = 30, mu = 6, sigma1 = 0.05, sigma2 = 0.02, angle = 1),
    seed = 1
  )[[1]]
  pairs <- closepairs(X, 0.15, what = "all")
  nodes <- expand.grid(r = (1:100 - 0.5) * 0.0015, angle = (1:120 - 0.5) * pi / 60)
  x <- nodes$r * cos(nodes$angle)
  y <- nodes$r * sin(nodes$angle)
  staying <- mapply(function(x, y) sum(abs(X$x + x - 0.5) < 0.5 & abs(X$y + y - 0.5) < 0.5), x, y)
  weight <- function(r) 1 - 4 * r
  cell <- weight(nodes$r) * nodes$r * 0.0015 * pi / 60
  for (model in c("thomas", "elliptical_normal")) {
    for (method in c("palm", "composite")) {
      fit <- pp_fit(X, model, method, rmax = 0.15, weight = weight)
      g <- pcfmodel(fit, directional = TRUE)
      expected <- if (method == "palm") {
        X$n * sum(staying * cell * (g(x, y) - 1))
      } else {
        shared <- (1 - abs(x)) * (1 - abs(y)) * cell
        sum(weight(pairs$d)) * log(sum(shared * g(x, y)) / sum(shared))
      }
      expect_within(
        fit$criterion, expected - sum(weight(pairs$d) * log(g(pairs$dx, pairs$dy))), 2e-3
      )
    }
  }
})

test_that("the likelihoods agree with kppm, whose pixels move the Palm fit", {
  old <- spatstat.options(npixel = 512)
  on.exit(spatstat.options(old))
  for (method in c("composite", "palm")) {
    reference <- kppm(oaks, ~1, "Thomas", method = sub("composite", "clik2", method))$modelpar
    expect_within(coef(pp_fit(oaks, "thomas", method))[c("kappa", "sigma")], reference[1:2], 0.04)
  }
})

test_that("every shaped model fits by every method, and can be tested", {
  set.seed(1)
  for (name in grep("ellip|skew|_t$", names(named_models), value = TRUE)) {
    model <- if (endsWith(name, "_t")) pp_model(name, df = 8) else name
    for (method in c("palm", "composite", "contrast")) {
      fit <- quiet_fit(trees, model, method)
      expect_true(fit$converged)
      expect_equal(intensity(fit), intensity(trees))
    }
    expect_false(is.na(agof_test(fit, "F", nsim = 19, nsimsub = 4)$p.value))
    expect_draws(plot(fit, "cluster"))
  }
  expect_draws(plot(fit, "simulation"))
})

test_that("estimates turn with the pattern, with the longer axis first", {
  fit <- pp_fit(trees, "elliptical_normal")
  expect_identical(fit$method, "palm")
  for (turn in c(pi / 2, 2.6)) {
    turned <- coef(pp_fit(rotate(trees, turn), "elliptical_normal", rmax = 0.225))
    expect_within(turned[1:4], coef(fit)[1:4], 0.02)
    expect_lt(abs(axis_error(turned[["angle"]], coef(fit)[["angle"]] + turn)), 0.01)
    expect_true(turned[["angle"]] >= 0 && turned[["angle"]] < pi)
  }
  across <- coef(pp_fit(trees, pp_model("elliptical_normal", angle = 0.85 + pi / 2)))
  expect_within(across[c("sigma2", "sigma1")], coef(fit)[c("sigma1", "sigma2")], 0.02)
})

test_that("the skew's sign is found, along the kernel's own axes", {
  for (alpha in list(c(6, 6), c(-8, 2), c(0, -8))) {
    model <- pp_model(
      "skew_elliptical_normal",
      kappa = 150, mu = 20, sigma1 = 0.012, sigma2 = 0.007, angle = 2, alpha1 = alpha[1],
      alpha2 = alpha[2]
    )
    given <- pp_model("skew_elliptical_normal", sigma1 = 0.012, sigma2 = 0.007, angle = 2)
    found <- coef(
      quiet_fit(simulate(model, seed = 2)[[1]], given, rmax = 0.05)
    )[c("alpha1", "alpha2")]
    expect_gt(sum(found * alpha) / sqrt(sum(found^2) * sum(alpha^2)), 0.95)
  }
})

test_that("no other start reaches a lower criterion", {
  set.seed(3)
  model <- pp_model(
    "elliptical_normal", kappa = 20, mu = 6, sigma1 = 0.07, sigma2 = 0.03, angle = 1
  )
  for (X in simulate(model, 10)) {
    fit <- quiet_fit(X, "elliptical_normal")
    for (attempt in 1:5) {
      start <- c(
        kappa = 10^runif(1, 0, 3), sigma1 = 10^runif(1, -2.5, -0.5), angle = runif(1, 0, pi)
      )
      expect_gt(quiet_fit(X, "elliptical_normal", start = start)$criterion, fit$criterion - 0.01)
    }
  }
})
