shared <- pp_model(
  "shared_thomas",
  kappa = 20, kappa_own = c(a = 10, b = 30), mu = c(a = 5, b = 3), sigma = c(a = 0.02, b = 0.04)
)
fields <- pp_lgcp(
  c(a = 150, b = 100), 0.4, 0.04, fields = 1, loadings = c(a = 0.8, b = -0.6), field_scale = 0.08
)
strauss_by_type <- pp_gibbs(interaction_strauss(r = 0.06, by_type = TRUE))
pair_matrix <- function(first, between, second) matrix(c(first, between, between, second), 2)
quiet_simulate <- function(...) suppressMessages(simulate(...))

# An unbiased estimate, in the unit square, of the product of two intensities and their K.
cross_pairs <- function(X, i, j, reach) {
  pairs <- closepairs(X, reach, what = "all")
  is_wanted <- marks(X)[pairs$i] == i & marks(X)[pairs$j] == j
  sum(is_wanted / ((1 - abs(pairs$dx)) * (1 - abs(pairs$dy))))
}

test_that("Cox models with types simulate their own intensities and cross moments", {
  for (model in list(shared, fields)) {
    patterns <- simulate(model, 500, seed = 1)
    lambda <- intensity(model)
    for (pair in list(c("a", "a"), c("a", "b"), c("b", "b"))) {
      expect_mean(vapply(patterns, function(X) sum(marks(X) == pair[2]), 0), lambda[[pair[2]]])
      for (r in c(0.03, 0.1)) {
        expected <- prod(lambda[pair]) * Kmodel(model, i = pair[1], j = pair[2])(r)
        expect_mean(vapply(patterns, cross_pairs, 0, pair[1], pair[2], r), expected)
      }
    }
    expect_mean(vapply(patterns, pair_integral, 0, sum(lambda), 0.05), Kmodel(model)(0.05))
    g <- pcfmodel(model, i = "a", j = "b")
    area <- integrate(function(r) 2 * pi * r * g(r), 0, 0.1, rel.tol = 1e-8)$value
    expect_within(Kmodel(model, i = "a", j = "b")(0.1), area, 1e-4)
  }
  expect_equal(intensity(shared), c(a = 150, b = 150))
  expect_equal(pcfmodel(fields, i = "a", j = "b")(0.08), exp(-0.48 * exp(-1)))
})

test_that("Gibbs models with types meet the Georgii-Nguyen-Zessin identity", {
  gamma <- pair_matrix(0.3, 0.7, 0.5)
  radii <- pair_matrix(0.05, 0.08, 0.04)
  model <- pp_gibbs(interaction_strauss(gamma, radii), beta = c(a = 120, b = 80))
  patterns <- quiet_simulate(model, 120, seed = 1)
  inner <- owin(c(0.1, 0.9), c(0.1, 0.9))
  nodes <- as.ppp(gridcentres(inner, 30, 30), inner)
  for (type in 1:2) {
    residuals <- vapply(patterns, function(X) {
      other <- as.integer(marks(X))
      is_close <- t(crossdist(nodes, X)) <= radii[type, other]
      activity <- c(120, 80)[type] * exp(colSums(is_close * log(gamma[type, other])))
      npoints(X[other == type][inner]) - area(inner) * mean(activity)
    }, 0)
    expect_mean(residuals, 0)
  }
  lambda <- intensity(model)
  expect_mean(vapply(patterns, function(X) sum(marks(X) == "a"), 0), lambda[["a"]])
  expected <- prod(lambda) * Kmodel(model, i = "a", j = "b")(0.08)
  expect_mean(vapply(patterns, cross_pairs, 0, "a", "b", 0.08), expected)
})

test_that("a multitype Strauss fit is ppm()'s on a fine quadrature, and converts from it", {
  radii <- pair_matrix(0.06, 0.04, 0.07)
  theirs <- ppm(amacrine ~ marks, MultiStrauss(radii), nd = 160)
  ours <- pp_fit(amacrine, pp_gibbs(interaction_strauss(r = radii)), "pseudolikelihood")
  gamma <- coef(ours)[c("gamma[off,off]", "gamma[off,on]", "gamma[on,on]")]
  expect_lte(max(abs(gamma - pmin(exp(coef(theirs)[3:5]), 1))), 0.05)
  expect_within(coef(ours)[c("beta[off]", "beta[on]")], exp(cumsum(coef(theirs)[1:2])), 0.1)
  expect_equal(coef(convert_fit(theirs))[names(gamma)], gamma, tolerance = 0.01)
  logistic <- pp_fit(amacrine, pp_gibbs(interaction_strauss(r = radii)), "logistic")
  expect_lte(max(abs(coef(logistic)[names(gamma)] - pmin(exp(coef(theirs)[3:5]), 1))), 0.05)

  with_gap <- ppm(amacrine ~ 1, MultiStrauss(pair_matrix(0.06, NA, 0.06)), nd = 160)
  converted <- coef(convert_fit(with_gap))
  expect_identical(converted[["gamma[off,on]"]], 1)
  expect_within(converted[["(Intercept)"]], coef(with_gap)[[1]], 0.02)
  cores <- MultiStraussHard(pair_matrix(0.06, 0.06, 0.06), pair_matrix(0.02, NA, 0.02))
  expect_s3_class(convert_fit(ppm(amacrine ~ marks, cores)), "pp_fit")
})

test_that("each interaction by type recovers its strengths, and so does a hybrid", {
  strengths <- pair_matrix(0.5, 1.4, 0.7)
  cases <- list(
    function(gamma) list(interaction_geyer(gamma, 0.05, 2, by_type = TRUE)),
    function(eta) list(interaction_area(if (!is.null(eta)) eta^3, 0.03, by_type = TRUE)),
    function(gam) list(interaction_hardcore(0.02), interaction_strauss(gam, 0.05, by_type = TRUE)),
    function(kappa) list(interaction_diggle_gratton(0.005, 0.05, kappa, by_type = TRUE))
  )
  for (case in cases) {
    model <- do.call(pp_gibbs, c(case(strengths), list(beta = c(a = 90, b = 70))))
    patterns <- quiet_simulate(model, 8, seed = 1, window = square(2))
    open <- do.call(pp_gibbs, case(NULL))
    estimates <- vapply(patterns, function(X) coef(quiet_fit(X, open)), coef(model))
    for (name in grep("[", names(coef(model)), fixed = TRUE, value = TRUE)) {
      expect_mean(log(estimates[name, ]), log(coef(model)[[name]]))
    }
  }
})

test_that("hard cores, steps and open ranges are fitted by type", {
  cores <- coef(pp_fit(amacrine, pp_gibbs(interaction_hardcore(by_type = TRUE))))
  closest <- min(crossdist(split(amacrine)$on, split(amacrine)$off))
  expect_equal(cores[["hc[off,on]"]], closest * 294 / 295)
  steps <- quiet_fit(amacrine, pp_gibbs(interaction_step(r = c(0.04, 0.07), by_type = TRUE)))
  expect_lt(coef(steps)[["gamma1[on,on]"]], coef(steps)[["gamma2[on,on]"]])
  radii <- c(0.05, 0.08, 0.11)
  open <- pp_gibbs(interaction_strauss(by_type = TRUE))
  ranged <- quiet_fit(amacrine, open, profile = list(r = radii))
  theirs <- vapply(radii, function(r) {
    logLik(ppm(amacrine ~ marks, MultiStrauss(matrix(r, 2, 2)), rbord = 0.11), warn = FALSE)
  }, 0)
  expect_identical(coef(ranged)[["r"]], radii[which.max(theirs)])
  # Most of a large activity is turned away, so it is no sign of too many points.
  expect_lt(ranged$far_count %||% 0, 600)
  hybrid <- pp_gibbs(
    interaction_strauss(by_type = TRUE), interaction_geyer(by_type = TRUE), beta = c(a = 1, b = 2)
  )
  expect_true(all(c("gamma[a,b]", "gamma_2[a,b]", "r_2") %in% names(coef(hybrid))))
})

test_that("the penalty selects the pairs that interact", {
  gamma <- matrix(1, 4, 4, dimnames = rep(list(letters[1:4]), 2))
  gamma[cbind(c(1, 2, 3), c(1, 3, 2))] <- 0.3
  X <- quiet_simulate(pp_gibbs(interaction_strauss(gamma, 0.06), beta = 80), 1, 1, square(2))[[1]]
  fit <- pp_fit(X, strauss_by_type, penalty = "lasso")
  strengths <- coef(fit)[startsWith(names(coef(fit)), "gamma")]
  expect_named(which(strengths != 1), c("gamma[a,a]", "gamma[b,c]"))
  expect_within(strengths[strengths != 1], 0.3, 0.4)
  expect_output(print(fit), "not selected")
  draws <- matrix(c(0.9, 0, 0.2, 1, 0, 0.4), 3, dimnames = list(names(strengths)[c(2, 1, 6)]))
  expect_warning(limits <- without_stuck_limits(draws, fit), class = "coppice_warning_coverage")
  expect_identical(unname(limits[, 2]), c(NA, NA, 0.4))
  expect_refusal(pp_fit(cells, "strauss", penalty = "lasso"), "by_type = TRUE")
})

test_that("trends by type have ppm()'s coefficients, errors and predictions", {
  for (trend in c(~marks, ~ marks + x, ~ marks * poly(x, 2) + y)) {
    ours <- pp_fit(with_left_side(trend, amacrine, globalenv()), "poisson")
    theirs <- ppm(amacrine, trend, nd = 128)
    expect_named(coef(ours), names(coef(theirs)))
    expect_within(fitted(ours), fitted(theirs, dataonly = TRUE), 0.005)
    expect_equal(AIC(ours), AIC(theirs), tolerance = 1e-4)
  }
  ours <- pp_fit(lansing ~ marks * x, "poisson") |> suppressWarnings()
  theirs <- ppm(lansing ~ marks * x, nd = 64)
  expect_equal(vcov(ours), vcov(theirs), tolerance = 0.01, ignore_attr = TRUE)
  ratio <- 2 * (logLik(theirs) - logLik(update(theirs, ~ marks + x)))
  expect_within(drop1(ours)["marks:x", "Chisq"], ratio, 0.01)
  maple <- predict(ours, locations = data.frame(x = 0.2, y = 0.5), se = TRUE)$estimate[, "maple"]
  at <- ppp(0.2, 0.5, marks = factor("maple", levels(marks(lansing))))
  expect_within(maple, predict(theirs, locations = at), 0.005)
  expect_within(vapply(predict(ours), integral, 0), table(marks(lansing)), 0.001)
  expect_lt(max(abs(vapply(residuals(ours), integral, 0))), 0.01)
})

test_that("a plain model with `marks` fits each type alone, and simulates its trends", {
  X <- unique(lansing[marks(lansing) %in% c("hickory", "maple"), drop = TRUE])
  X <- subset(X, drop = TRUE)
  both <- quiet_fit(X ~ marks * x, "thomas", rmax = 0.2)
  alone <- quiet_fit(split(X)$maple ~ x, "thomas", rmax = 0.2)
  parameters <- c("kappa", "mu", "sigma")
  expect_within(coef(both)[paste0(parameters, "[maple]")], coef(alone)[parameters], 0.01)
  expect_identical(pcfmodel(both, i = "maple", j = "hickory")(0.01), 1)
  sums <- vapply(simulate(both, 200, seed = 1), function(X) sum(split(X)$maple$x), 0)
  expect_mean(sums, sum(split(X)$maple$x))
  expect_named(coef(update(both, . ~ x))[1:3], c("(Intercept)", "x", "kappa[hickory]"))
  expect_message(pp_fit(X, "poisson") |> suppressWarnings(), "marks are ignored")
})

test_that("Cox fits with types recover their parameters", {
  cases <- list(list(shared, "shared_thomas"), list(fields, pp_lgcp(fields = 1, scale = 0.04)))
  for (case in cases) {
    patterns <- simulate(case[[1]], 15, seed = 1, window = square(3))
    truth <- coef(case[[1]])
    fit <- function(X) coef(quiet_fit(X, case[[2]], rmax = 0.2))
    estimates <- vapply(patterns, fit, truth)
    errors <- 1.25 * apply(estimates, 1, mad) / sqrt(length(patterns))
    expect_true(all(abs(apply(estimates, 1, median) - truth) <= 4 * errors + 1e-12))
  }
})

test_that("clusters around known parents have the Poisson likelihood's maximum", {
  set.seed(1)
  adults <- runifpoint(40, owin(c(-0.1, 1.1), c(-0.1, 1.1)))
  model <- pp_cluster(adults, offspring_normal(0.04), mu = 8, background = 30)
  patterns <- simulate(model, 200, window = square(1))
  inside <- function(sigma) {
    share <- function(x) pnorm(1, x, sigma) - pnorm(0, x, sigma)
    sum(share(adults$x) * share(adults$y))
  }
  expect_mean(vapply(patterns, npoints, 0), 30 + 8 * inside(0.04))
  X <- patterns[[1]]
  at_data <- function(p) {
    p[2] + p[1] * rowSums(dnorm(crossdist(X, adults), 0, p[3])) * dnorm(0, 0, p[3])
  }
  loss <- function(p) p[2] + p[1] * inside(p[3]) - sum(log(at_data(p)))
  best <- optim(c(8, 30, 0.04), loss, control = list(parscale = c(8, 30, 0.04), reltol = 1e-12))
  fit <- pp_fit(X, pp_cluster(adults, background = NA))
  expect_within(coef(fit), best$par, 0.005)
  expect_within(c(logLik(fit)), -best$value, 1e-3)
  expect_within(predict(fit, locations = X), at_data(coef(fit)), 1e-6)
  cross <- function(X) {
    both <- superimpose(parents = adults[square(1)], offspring = X)
    Kcross(both, r = c(0, 0.05), correction = "isotropic")$iso[2]
  }
  expected <- Kmodel(fit, i = "parents", j = "offspring")(0.05)
  expect_mean(vapply(simulate(fit, 50), cross, 0), expected)
  expect_refusal(pp_fit(X ~ x, pp_cluster(adults, mu = 3)), "The trend sets `mu`")
  expect_refusal(pp_fit(X, pp_cluster(shift(adults, c(5e5, 0)))), "No parent is near")
  unitname(X) <- "m"
  in_km <- rescale(`unitname<-`(adults, "m"), 1000, "km")
  converted <- without_messages(pp_fit(X, pp_cluster(in_km)))
  expect_equal(coef(converted), coef(pp_fit(X, pp_cluster(adults))))
  unitname(adults) <- "pixel"
  expect_refusal(pp_fit(X, pp_cluster(adults)), "different units")
  is_adult <- marks(longleaf) >= 30
  model <- pp_cluster(longleaf[is_adult])
  expect_warning(pp_fit(unmark(longleaf[!is_adult]), model), "as wide as the window")
})

test_that("every such fit has intervals, plots and both tests", {
  set.seed(1)
  X <- simulate(shared)[[1]]
  fits <- list(
    quiet_fit(X, "shared_thomas"), quiet_fit(X ~ marks * x, pp_lgcp(fields = 1)),
    quiet_fit(X ~ marks, "matern"), quiet_fit(amacrine ~ marks + x, strauss_by_type),
    quiet_fit(split(X)$a, pp_cluster(split(X)$b, background = NA))
  )
  for (fit in fits) {
    types <- fit$model$types %||% generations
    limits <- suppressMessages(confint(fit, nsim = 39))
    expect_identical(rownames(limits), names(coef(fit)))
    expect_true(all(limits[, 1] <= limits[, 2]))
    expect_no_condition(class = "coppice_message_slow", {
      adjusted <- agof_test(fit, "G", 19, 4, i = types[1], j = types[2])
      pooled <- envelope_test(fit, "L", 19, adjust = FALSE, i = NA)
      cross <- envelope_test(fit, "L", 19, adjust = FALSE, i = types[2])
    })
    expect_output(print(adjusted), paste("from", types[1], "to", types[2]))
    expect_false(isTRUE(all.equal(as.fv(pooled)$obs, as.fv(cross)$obs)))
    expect_output(print(summary(fit)), "in a window of area")
    expect_draws(plot(fit))
    expect_draws(plot(fit, "intensity"))
  }
  # In the unit square the test has a power of only a half.
  large <- simulate(shared, window = square(3))[[1]]
  independent <- quiet_fit(large ~ marks, "thomas", rmax = 0.25)
  expect_true(envelope_test(independent, "L", 99, i = "a", j = "b", rmax = 0.25)$reject)
  expect_false(envelope_test(fits[[1]], "L", 39, i = "a", j = "b")$reject)
})

test_that("models with types refuse what they cannot do", {
  expect_refusal(simulate(strauss_by_type), "needs the model's types")
  expect_refusal(pp_thin(shared, 0.5), "cannot be part")
  expect_refusal(pp_fit(amacrine, shared), "no type of the pattern")
  expect_refusal(pp_fit(cells, "shared_thomas"), "needs a type")
  expect_refusal(interaction_strauss(matrix(1:4 / 5, 2)), "symmetric")
  expect_refusal(pp_model("shared_thomas", `mu[a]` = -1), "`mu\\[a\\]` must be a positive")
  attracting <- interaction_strauss(pair_matrix(0.5, 2, 0.5), 0.05)
  expect_refusal(simulate(pp_gibbs(attracting, beta = c(a = 9, b = 9))), "not integrable")
  expect_refusal(agof_test(pp_fit(cells, "poisson"), i = "a"), "need a fit with types")
  expect_refusal(Kmodel(thomas, i = "a"), "without types")
  fit <- pp_fit(amacrine ~ marks, "poisson")
  expect_refusal(pp_fit(ants, fit$model), "types are")
  expect_refusal(pp_fit(betacells ~ type), "is called `marks`")
  by_type <- pp_fit(amacrine, strauss_by_type)
  common <- update(by_type, pp_model("strauss", r = 0.06))
  expect_named(coef(common), c("beta[off]", "beta[on]", "gamma", "r"))
  expect_refusal(anova(common, by_type), "differ only in their trends")
  expect_refusal(association_test(by_type, "model"), "independent types")
})

test_that("too many types are refused before any work", {
  set.seed(1)
  X <- ppp(runif(2000), runif(2000), marks = factor(rep(1:200, 10)))
  strauss <- pp_gibbs(interaction_strauss(r = 0.01, by_type = TRUE))
  for (model in list("shared_thomas", pp_lgcp(fields = 1), strauss)) {
    expect_refusal(pp_fit(X, model), "leave out some types", "coppice_error_limit")
  }
})
