field_fit <- function(X, model = "lgcp", eps = 0.07, ...) {
  quiet_fit(X, model, "bayes", eps = eps, ...) # nolint: object_usage_linter. It is a helper.
}
bump <- function(x, y) 1.5 * sin(2 * pi * x) * cos(pi * y)
bump_fit <- function(X = rpoispp(function(x, y) 500 * exp(bump(x, y) - y), 2300)) {
  field_fit(X ~ y, pp_lgcp(covariance = "matern", nu = 1.5), eps = 0.05)
}
set.seed(1)
fit <- bump_fit()
X <- fit$X

test_that("true values have uniform ranks among a field's draws", {
  skip_unless_long()
  source(system.file("studies", "calibration-design.R", package = "coppice"), local = TRUE)
  set.seed(2)
  ranks <- replicate(50, suppressWarnings(further_ranks$field(eps = 0.07, chains = 1)))
  for (name in rownames(ranks)) {
    expect_mean(ranks[name, ], 0.5)
    expect_mean(abs(ranks[name, ] - 0.5), 0.25)
  }
})

test_that("the maps find a known field, and their errors are the right size", {
  places <- expand.grid(x = 1:20 / 20 - 0.025, y = 1:20 / 20 - 0.025)
  truth <- 500 * exp(bump(places$x, places$y) - places$y)
  expect_s3_class(predict(fit, "field"), "im")
  # One map's errors go together, so its coverage varies too much to be judged alone.
  set.seed(2)
  fits <- c(list(fit), replicate(3, bump_fit(), simplify = FALSE))
  scores <- rowMeans(vapply(fits, function(field_fit) {
    found <- predict(field_fit, locations = places, se = TRUE)
    errors <- abs(found$estimate - truth) / found$se
    field <- predict(field_fit, "field", locations = places)
    c(cor(field, bump(places$x, places$y)), mean(errors < 2), mean(errors > 0.3))
  }, numeric(3)))
  expect_gt(min(scores - c(0.9, 0.9, 0.4)), 0)
  # The intercept's score equation makes the expected count the observed one.
  expect_within(integral(predict(fit)), X$n, 0.005)
  chance <- predict(fit, "exceedance", level = 400, locations = places)
  expect_true(all(truth[chance > 0.995] > 400) && all(truth[chance < 0.005] < 400))
  expect_gt(mean(abs(chance - 0.5) > 0.495), 0.3)
  trend <- exp(coef(fit)[[1]] + coef(fit)[[2]] * places$y)
  expect_equal(predict(fit, "trend", locations = places), trend)
  expect_equal(intensity(fit), predict(fit, "trend"))
  at_edge <- predict(fit, "field", locations = list(x = c(1, 1.01), y = c(1, 1)))
  expect_identical(is.na(at_edge), c(FALSE, TRUE))
})

test_that("the summary's intervals are those of confint()", {
  expect_equal(unname(as.matrix(summary(fit)$posterior[c("y", "var"), 2:3])),
               unname(confint(fit, c("y", "var"))))
})

test_that("with no field to speak of, the posterior is the Poisson likelihood's", {
  # The covariate changes within cells, so only the points' own places tell its effect.
  stripes <- function(x, y) sin(2 * pi * 16 * x)
  set.seed(1)
  X <- rpoispp(function(x, y) 600 * exp(stripes(x, y) + x), 4500)
  found <- field_fit(X ~ stripes + offset(x), pp_lgcp(var = 1e-6, scale = 0.1), eps = 1 / 8)
  reference <- ppm(X ~ stripes + offset(x), nd = 256)
  errors <- sqrt(diag(vcov(reference)))
  expect_lt(max(abs(coef(found)[1:2] - coef(reference)) / errors), 0.15)
  expect_within(sqrt(diag(vcov(found)))[1:2], errors, 0.05)
})

test_that("a smooth follows a bent effect, and stays straight on a straight one", {
  set.seed(1)
  places <- data.frame(x = seq(0.05, 0.95, by = 0.05), y = 0.5)
  spread <- vapply(list(function(x) sin(2 * pi * x), function(x) 2 * x), function(effect) {
    X <- rpoispp(function(x, y) 700 * exp(effect(x)), 5200)
    found <- field_fit(X ~ s(x), pp_lgcp(var = 0.01, scale = 0.05))
    trend <- predict(found, "trend", locations = places, se = TRUE)
    errors <- log(trend$estimate / 700) - effect(places$x)
    expect_lt(max(abs(errors) / (trend$se / trend$estimate)), 3.5)
    expect_draws(plot(found, "effects"))
    printed <- capture.output(summary(found))
    expect_identical(sum(grepl("s(x)", printed, fixed = TRUE)), 4L)
    median(found$posterior$draws[, , "sd:s(x)"])
  }, 0)
  expect_gt(spread[1], 0.25)
  expect_lt(spread[2], 0.12)
})

test_that("a smooth's penalty is its squared second derivative", {
  z <- seq(0, 1, length.out = 2001)
  columns <- unclass(smooth_columns(z^2, 6))[, -1]
  spline <- attr(smooth_columns(z^2, 6), "spline")
  bends <- diff(unclass(smooth_columns(z, spline = spline))[, -1], differences = 2)
  expect_equal(cov2cor(crossprod(bends)), diag(5), tolerance = 0.001, ignore_attr = TRUE)
  expect_within(colSums(bends^2), sum(bends[, 1]^2), 0.001)
  expect_lt(max(abs(crossprod(columns, cbind(1, z^2)))), 1e-8)
})

test_that("a smooth is refused where nothing would penalise it", {
  expect_refusal(pp_fit(X ~ s(x), "lgcp"), "method = \"bayes\"")
  expect_refusal(pp_fit(X ~ s(x), "thomas", "bayes"), "log-Gaussian")
  expect_refusal(field_fit(X ~ s(x) * y), "term of its own")
  expect_refusal(field_fit(X ~ s(x, y)), "one numeric covariate")
  expect_refusal(field_fit(X ~ s(round(x))), "distinct values")
  s <- function(z) z^2
  squared <- pp_fit(X ~ I(x^2), "poisson")
  expect_equal(unname(coef(pp_fit(X ~ s(x), "poisson"))), unname(coef(squared)))
})

test_that("the grid and the priors follow the data's units, on any number of threads", {
  run <- function(X, eps) {
    set.seed(1)
    field_fit(X, eps = eps)
  }
  plain <- run(redwood, 0.0714)
  expect_identical(with_options(list(coppice.threads = 1), run(redwood, 0.0714)), plain)
  # Rounded coordinates would lie on the cells' edges.
  set.seed(1)
  X <- rjitter(redwood, 0.005)
  moved <- run(shift(scalardilate(X, 1e3), c(5e5, 5e6)), 71.4)
  expect_within(coef(moved), coef(run(X, 0.0714)) * c(1e-6, 1, 1e3), 1e-4)
  expect_within(coef(field_fit(redwood, prior = list(var = c(0.99, 1.01))))[["var"]], 1, 0.01)
  expect_refusal(field_fit(redwood, prior = list(smooth = 1:2)), "not estimated")
})

test_that("it works in awkward windows, with a nugget and with an ellipse", {
  set.seed(1)
  far_apart <- simulate(pp_model("poisson", lambda = 50), window = awkward_windows$apart)[[1]]
  expect_refusal(field_fit(far_apart), "over the limit", "coppice_error_limit")
  for (window in awkward_windows[c("hole", "strip", "mask")]) {
    X <- simulate(pp_lgcp(600, 1, 0.1), window = window)[[1]]
    found <- field_fit(X, eps = 0.06)
    spreads <- apply(log(found$posterior$draws), 3, sd)
    expect_lt(max(abs(log(coef(found) / c(600, 1, 0.1))) / spreads), 3.5)
    # The pixels of the strip have 4% too much area, so the mean stands in for their integral.
    expect_within(mean(predict(found, dimyx = 256)) * area(window), X$n, 0.04)
  }
  expect_equal(coef(field_fit(redwood, pp_lgcp(nugget = NA), eps = 0.1))[["cell"]], 0.1)
  X <- simulate(pp_lgcp(1500, 1.5, scale1 = 0.25, scale2 = 0.05, angle = 2.5))[[1]]
  found <- field_fit(X, pp_lgcp(elliptical = TRUE), eps = 0.06)
  expect_lt(abs(coef(found)[["angle"]] - 2.5), 3.5 * sd(found$posterior$draws[, , "angle"]))
  expect_lt(sd(found$posterior$draws[, , "angle"]), 0.2)
})

test_that("a coarse grid warns, and one that is too fine is refused", {
  set.seed(1)
  X <- simulate(pp_lgcp(1000, 2, 0.02))[[1]]
  expect_warning(pp_fit(X, "lgcp", "bayes", eps = 0.1), class = "coppice_warning_coarse_field")
  expect_refusal(field_fit(X, eps = 0.004), "Raise `eps`", "coppice_error_limit")
  expect_refusal(predict(pp_fit(X, "lgcp"), "field"), "method = \"bayes\"")
})

test_that("default cells are refined until they show the field's scale", {
  set.seed(1)
  X <- simulate(pp_lgcp(80, 1.5, 0.05), window = owin(c(0, 30), c(0, 0.3)))[[1]]
  expect_no_warning(found <- pp_fit(X, pp_lgcp(var = 1.5), "bayes"))
  expect_lte(max(pixel_step(found$posterior$field)), coef(found)[["scale"]])
  spread <- sd(log(found$posterior$draws[, , "scale"]))
  expect_lt(abs(log(coef(found)[["scale"]] / 0.05)), 3.5 * spread)
  request <- pattern_request(X, estimator = recorded_estimator(found, TRUE))
  expect_equal(run_job("fit", request)$values, unname(flat_parameters(found$model)))
})

test_that("a nugget's estimate does not depend on where its grid lies", {
  set.seed(1)
  for (offset in c(0, 0.5)) {
    edges <- (0:17 - offset) / 16
    noise <- matrix(rnorm(17^2, -0.25, sqrt(0.5)), 17)
    level <- function(x, y) 2000 * exp(noise[cbind(findInterval(x, edges), findInterval(y, edges))])
    X <- rpoispp(level, 2000 * exp(max(noise)))
    found <- field_fit(X, pp_lgcp(var = 0.01, scale = 0.1, nugget = NA), eps = 1 / 16)
    draws <- log(found$posterior$draws[, , "nugget"])
    expect_lt(abs(mean(draws) - log(0.5)), 3 * sd(draws))
  }
})

test_that("a nugget is known no better than from its cells' exact values", {
  set.seed(1)
  fixed <- list(var = 0.001, scale = 0.1, cell = 0.2)
  X <- simulate(do.call(pp_lgcp, c(fixed, lambda = 1e4, nugget = 0.5)))[[1]]
  found <- field_fit(X, do.call(pp_lgcp, c(fixed, nugget = NA)), eps = 0.04)
  # At most 36 cells meet the window, and a variance has a relative error of `sqrt(2 / 36)`.
  expect_gt(sd(log(found$posterior$draws[, , "nugget"])), sqrt(2 / 36))
})

test_that("a large variance meets no cap", {
  # So narrow a prior outweighs the data, and the draws have its quantiles.
  prior <- list(var = c(49, 50.2), lambda = c(1, 1e20))
  draws <- field_fit(redwood, pp_lgcp(scale = 0.5), eps = 0.2, prior = prior)$posterior$draws
  expect_within(quantile(draws[, , "var"], c(0.025, 0.975)), prior$var, 0.005)
})

test_that("a field's fit prints, plots and goes through both tests", {
  expect_output(print(summary(fit)), "The field has 400 cells")
  for (type in c("curve", "field", "exceedance", "intensity", "effects")) {
    expect_draws(plot(fit, type))
  }
  expect_refusal(plot(fit, "trace"), "no parents and no chains")
  set.seed(1)
  nearest <- pp_constructed(redwood, 0.125)
  for (small in list(field_fit(redwood, eps = 0.125), field_fit(redwood ~ nearest, eps = 0.125))) {
    test <- suppressMessages(agof_test(small, nsim = 19))
    expect_gt(sd(test$p.nested), 0.1)
    expect_identical(test$incidents[["refused"]], 0)
  }
  expect_gt(suppressMessages(envelope_test(fit, "G", nsim = 99, adjust = FALSE))$p.value, 0.05)
})

test_that("a field's fit refuses an empty level, and new covariates in its maps", {
  corner <- function(size) function(x, y) x > 1 - size & y > -size
  empty <- corner(0.015)
  expect_refusal(field_fit(redwood ~ empty), "No point lies where `empty` is \"TRUE\"")
  few <- function(x, y) x < sort(redwood$x)[4] - 1e-4
  expect_warning(
    scarce <- pp_fit(redwood ~ few + s(y), "lgcp", "bayes", eps = 0.06),
    class = "coppice_warning_empty_level"
  )
  places <- data.frame(x = 0.5, y = -0.5, few = TRUE)
  expect_refusal(predict(scarce, locations = places), "Leave out `few`")
  spreads <- scarce$posterior$draws[, , "sd:s(y)"]
  expect_equal(confint(scarce, "sd:s(y)")[[2]], quantile(spreads, 0.975)[[1]], tolerance = 0.05)
})
