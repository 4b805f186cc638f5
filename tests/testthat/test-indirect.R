with_background <- function() superimpose(rThomas(20, 0.025, 14), rpoispp(30))
background_model <- pp_superpose("thomas", "poisson")

# The logs of some fits' estimates over the truth, with a row for each.
log_errors <- function(count, truth, fit) {
  t(replicate(count, log(coef(fit())[names(truth)] / truth)))
}

expect_centred <- function(errors, most_spread) {
  spreads <- apply(errors, 2, sd)
  testthat::expect_true(all(abs(colMeans(errors)) < 4 * spreads / sqrt(nrow(errors))))
  testthat::expect_true(all(spreads < most_spread))
}

test_that("a background is estimated by default, and its model is no longer rejected", {
  set.seed(1)
  fits <- replicate(10, pp_fit(with_background(), background_model), simplify = FALSE)
  truth <- c(kappa_1 = 20, mu_1 = 14, sigma_1 = 0.025, lambda_2 = 30)
  expect_centred(t(log(sapply(fits, coef) / truth)), c(0.45, 0.3, 0.15, 0.7))
  expect_lte(sum(vapply(fits, function(fit) agof_test(fit, nsim = 19)$reject, NA)), 3)
  fit <- fits[[1]]
  expect_equal(intensity(fit), intensity(fit$X))
  expect_output(print(fit), "by indirect\\s+inference")
  expect_true(all(diag(vcov(fit, nsim = 99)) > 0))
})

test_that("random weights are estimated by default", {
  set.seed(2)
  draw <- function() {
    parents <- rpoispp(80, win = square(c(-0.1, 1.1)))
    sizes <- rnbinom(parents$n, size = 1 / 1.5, mu = 10)
    places <- lapply(coords(parents), function(at) rnorm(sum(sizes), rep(at, sizes), 0.012))
    suppressWarnings(as.ppp(ppp(places$x, places$y, square(1))[square(1)]))
  }
  truth <- c(kappa = 80, mu = 10, dispersion = 1.5, sigma = 0.012)
  errors <- log_errors(8, truth, function() quiet_fit(draw(), pp_cluster(dispersion = NA)))
  expect_centred(errors, c(0.45, 0.45, 0.8, 0.1))
})

test_that("a coarse grid without duplicates does not bias the default fit", {
  set.seed(3)
  draw <- function() {
    X <- rThomas(25, 0.015, 12)
    unique(ppp(round(X$x * 50) / 50, round(X$y * 50) / 50, square(1), checkdup = FALSE))
  }
  errors <- log_errors(10, c(kappa = 25, mu = 12, sigma = 0.015), function() pp_fit(draw()))
  expect_centred(errors, c(0.45, 0.25, 0.15))
  fit <- pp_fit(draw())
  expect_within(mean(sapply(simulate(fit, 1000), npoints)), fit$X$n, 0.04)
  expect_warning(update(fit, method = "contrast"), "indirect", class = "coppice_warning")
})

test_that("the default stays where moments are enough, or an argument needs a criterion", {
  set.seed(4)
  X <- with_background()
  method <- function(...) quiet_fit(...)$method
  expect_equal(method(oaks), "contrast")
  expect_equal(method(X, pp_thin("thomas")), "contrast")
  expect_equal(method(X, pp_superpose("thomas", pp_model("poisson", lambda = 30))), "contrast")
  expect_equal(method(X, background_model, q = 0.5), "contrast")
  expect_equal(method(X, "skew_normal", approx = TRUE), "palm")
  expect_equal(method(X, "skew_normal"), "indirect")
  expect_equal(method(redwood, pp_cluster("ginibre", dispersion = NA)), "indirect")
  expect_equal(method(X, pp_thin("thomas", by = "hardcore")), "indirect")
  expect_equal(method(X, background_model, rmax = 0.2, start = c(sigma_1 = 0.02)), "indirect")
  expect_refusal(pp_fit(X, "poisson", "indirect"), "method")
  expect_refusal(pp_fit(X, "skew_normal", "indirect", approx = TRUE), "approx")
})

test_that("a second-order fit that holds a share by convention is not simulated or tested", {
  set.seed(5)
  X <- with_background()
  contrast <- pp_fit(X, background_model, "contrast")
  expect_message(drawn <- simulate(contrast, seed = 1), "indirect")
  expect_equal(drawn, simulate(pp_fit(X, background_model), seed = 1))
  expect_message(envelope_test(contrast, nsim = 19), "indirect")
})

test_that("a thinning's retention stays unidentified", {
  fit <- pp_fit(oaks, pp_thin("thomas"), "indirect")
  expect_equal(names(which(is.na(coef(fit)))), c("mu", "retention"))
})

test_that("a refit agrees with a fit that learns afresh", {
  set.seed(6)
  fit <- pp_fit(rThomas(50, 0.02, 8), method = "indirect")
  both <- vapply(simulate(fit, 8), FUN.VALUE = matrix(0, 3, 2), function(X) {
    log(cbind(coef(coppice:::refit(fit, X, TRUE)), coef(pp_fit(X, method = "indirect"))))
  })
  errors <- sqrt(diag(vcov(fit))) / coef(fit)
  expect_true(all(apply(both[, 1, ] - both[, 2, ], 1, sd) < 0.6 * errors))
})

test_that("the fit does not depend on threads, the seed or the unit", {
  set.seed(7)
  X <- rThomas(25, 0.03, 8)
  fit_on <- function(threads, X) {
    old <- options(coppice.threads = threads)
    on.exit(options(old))
    coef(pp_fit(X, method = "indirect"))
  }
  state <- .Random.seed
  fit <- fit_on(1, X)
  expect_identical(fit_on(2, X), fit)
  expect_identical(.Random.seed, state)
  expect_within(fit_on(2, affine(X, diag(2) * 1024)) * 1024^c(2, 0, -1), fit, 0.05)
})

test_that("an ellipse's axes and angle are found in a window with a hole", {
  set.seed(8)
  window <- setminus.owin(disc(0.7, c(0.5, 0.5)), disc(0.15, c(0.5, 0.5)))
  parents <- rpoispp(40, win = square(c(-0.4, 1.4)))
  centres <- rep(complex(real = parents$x, imaginary = parents$y), rpois(parents$n, 12))
  offsets <- complex(real = rnorm(centres, 0, 0.03), imaginary = rnorm(centres, 0, 0.01))
  places <- centres + offsets * exp(3i)
  X <- ppp(Re(places), Im(places), square(c(-1, 2)))[window]
  found <- coef(pp_fit(X, "elliptical_normal", "indirect"))
  expect_within(found[c("sigma1", "sigma2")], c(0.03, 0.01), 0.2)
  expect_lt(abs(sin(found[["angle"]] - 3)), 0.15)
})

test_that("a trend keeps its Poisson fit, and is not taken for clustering", {
  set.seed(9)
  draw <- function() rthin(rThomas(60, 0.02, 14), function(x, y) exp(-2 * x))
  errors <- log_errors(5, c(kappa = 60, sigma = 0.02), function() {
    X <- draw()
    fit <- pp_fit(X ~ x, method = "indirect")
    expect_equal(fit$coefficients, pp_fit(X ~ x, "poisson")$coefficients)
    fit
  })
  expect_centred(errors, c(0.4, 0.15))
})

test_that("groups have their own estimates, and uneven counts are not taken for clustering", {
  set.seed(10)
  sigma <- rep(c(0.015, 0.03), each = 6)
  patterns <- as.solist(Map(rThomas, 30, sigma, rep(c(3, 7, 14), 4)))
  fit <- pp_fit(patterns, method = "indirect", group = sigma > 0.02)
  expect_within(coef(fit)[c("sigma[FALSE]", "sigma[TRUE]")], c(0.015, 0.03), 0.12)
  expect_within(coef(fit)[c("kappa[FALSE]", "kappa[TRUE]")], 30, 0.3)
  limits <- confint(fit)
  expect_true(all(limits[, 1] < coef(fit) & coef(fit) < limits[, 2]))
})

test_that("types and times are fitted about as their other methods fit them", {
  set.seed(11)
  expect_alike <- function(X, model, names, ...) {
    fits <- lapply(list(NULL, "indirect"), function(method) quiet_fit(X, model, method, ...))
    expect_within(coef(fits[[2]])[names], coef(fits[[1]])[names], 0.3)
  }
  X <- superimpose(a = rThomas(60, 0.01, 8), b = rThomas(60, 0.02, 8))
  expect_alike(X ~ marks, "thomas", c("sigma[a]", "sigma[b]", "mu[a]"))
  shared <- rThomas(60, 0.015, 14)
  marks(shared) <- factor(sample(c("a", "b"), shared$n, TRUE))
  expect_alike(shared, "shared_thomas", c("sigma[a]", "sigma[b]"))
  expect_alike(rStrauss(400, 0.3, 0.03), pp_model("strauss", r = 0.03), c("beta", "gamma"))
  for (model in list(
    pp_model("st_thomas", kappa = 60, mu = 8, sigma = 0.02, delay = 0.02),
    pp_model("st_hawkes", kappa = 250, mu = 0.5, sigma = 0.02, delay = 0.02)
  )) {
    events <- simulate(model, period = 0:1)[[1]]
    expect_alike(events, model$kind, c("mu", "sigma", "delay"), period = 0:1)
  }
})

test_that("a fit that has lost what it learned says so", {
  fit <- pp_fit(redwood, method = "indirect")
  fit$estimator$learned <- fit$estimator$learned[1:3]
  expect_refusal(confint(fit), "lost what it learned")
})

test_that("a fit whose clusters rounding has widened does not hide that rounding", {
  trees <- unmark(longleaf)
  X <- unique(ppp(2 * round(trees$x / 2), 2 * round(trees$y / 2), Window(trees), check = FALSE))
  sigma <- function(...) coef(quiet_fit(...))[["sigma"]]
  expect_within(sigma(X), sigma(trees, method = "indirect"), 0.25)
})
