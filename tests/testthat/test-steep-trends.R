falling <- as.im(function(x, y) x, square(1), dimyx = c(1, 64))
thinned <- function(model, count) {
  set.seed(1)
  lapply(simulate(model, count), rthin, exp(-9 * falling))
}
tight <- pp_model("thomas", kappa = 250, mu = 10, sigma = 0.015)

test_that("cluster fits are steady under a steep trend", {
  patterns <- thinned(tight, 12)
  for (method in list(NULL, "contrast")) {
    estimates <- vapply(patterns, function(X) {
      coef(pp_fit(X ~ falling, "thomas", method))[c("kappa", "sigma")]
    }, numeric(2))
    expect_lt(max(abs(log(estimates / c(250, 0.015)))), log(4))
  }
})

test_that("so are fits with types, and fits to several patterns", {
  patterns <- thinned(tight, 6)
  expect_within(coef(pp_fit(patterns ~ falling))[c("kappa", "sigma")], c(250, 0.015), 0.3)
  for (X in patterns[1:3]) {
    marks(X) <- factor(sample(c("a", "b"), X$n, replace = TRUE))
    for (model in c("thomas", "shared_thomas")) {
      estimates <- coef(quiet_fit(X ~ marks + falling, model))
      expect_lt(max(abs(log(estimates[startsWith(names(estimates), "sigma")] / 0.015))), log(4))
    }
  }
})

test_that("replicates and independent types take the method of one pattern", {
  patterns <- thinned(tight, 2)
  expect_identical(quiet_fit(patterns ~ falling)$method, "palm")
  X <- superimpose(a = patterns[[1]], b = patterns[[2]])
  joint <- coef(quiet_fit(X ~ marks * falling, "thomas"))
  alone <- coef(quiet_fit(patterns[[2]] ~ falling))
  expect_equal(joint[["sigma[b]"]], alone[["sigma"]], tolerance = 1e-3)
})

test_that("many patterns with few clusters each give the true number", {
  # Only about two clusters of each pattern are in the part of its window that counts.
  patterns <- thinned(pp_model("thomas", kappa = 15, mu = 60, sigma = 0.03), 300)
  for (method in c("contrast", "palm")) {
    fit <- suppressMessages(pp_fit(patterns ~ falling, method = method))
    expect_within(coef(fit)[["kappa"]], 15, 0.15)
  }
})

test_that("the curve with a floor is unbiased", {
  patterns <- thinned(pp_model("poisson", lambda = 2500), 60)
  fit <- quiet_fit(patterns[[1]] ~ falling)
  cases <- expand.grid(
    statistic = c("K", "pcf"), correction = c("isotropic", "translation"), ratio = c(1, Inf),
    stringsAsFactors = FALSE
  )
  for (case in split(cases, seq_len(nrow(cases)))) {
    settings <- summary_settings(fit$X, case$statistic, correction = case$correction)
    settings <- contrast_summary(replace(fit$estimator, "floor", case$ratio), settings)
    curves <- vapply(patterns, function(X) estimate_curve(X, settings)[c(150, 400)], numeric(2))
    expected <- if (case$statistic == "K") pi * settings$r[c(150, 400)]^2 else c(1, 1)
    expect_mean(curves[1, ], expected[1])
    expect_mean(curves[2, ], expected[2])
  }
})

test_that("a steep trend alone is no evidence of clustering, and does not hide any", {
  evidence <- function(X) quiet_fit(X ~ falling)$clustering
  expect_lte(sum(vapply(thinned(pp_model("poisson", lambda = 2500), 20), evidence, 0) > 3), 2)
  expect_gt(min(vapply(thinned(tight, 6), evidence, 0)), 3)
})

test_that("a converted kppm fit keeps spatstat's estimator", {
  set.seed(2)
  X <- rthin(simulate(pp_model("thomas", kappa = 60, mu = 30, sigma = 0.03))[[1]], 60^-falling)
  theirs <- kppm(X ~ x, "Thomas", nd = 128)
  ours <- as_null_model(theirs)$fit
  expect_within(coef(ours)[c("kappa", "sigma")], theirs$clustpar, 0.02)
  expect_gt(abs(coef(pp_fit(X ~ x))[["kappa"]] / coef(ours)[["kappa"]] - 1), 0.05)
})

test_that("a floor that cannot be used is refused", {
  expect_refusal(pp_fit(redwood ~ x, lambda_floor = -1), "lambda_floor")
  expect_refusal(pp_fit(redwood ~ x, lambda_floor = 1, correction = "border"), "isotropic")
  expect_refusal(pp_fit(redwood ~ x, method = "palm", lambda_floor = 1), "lambda_floor")
})
