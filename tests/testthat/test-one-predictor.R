# The combinations of types, replicates and time, each against something independent.

test_that("types in replicated patterns agree with mppm()", {
  viruses <- flu[flu$stain == "M2-M1" & flu$virustype == "wt", ][1:4, ]
  viruses$dose <- c(0, 1, 1, 2)
  poisson <- pp_fit(pattern ~ marks * dose, "poisson", data = viruses)
  reference <- mppm(pattern ~ marks * dose, viruses)
  expect_equal(coef(poisson), coef(reference), tolerance = 1e-6)
  expect_equal(c(logLik(poisson)), c(logLik(reference)), tolerance = 1e-6)

  by_type <- pp_gibbs(interaction_hardcore(1), interaction_strauss(r = 12, by_type = TRUE))
  fit <- quiet_fit(pattern ~ marks + dose, by_type, data = viruses, eps = 6)
  interaction <- MultiStraussHard(matrix(12, 2, 2), matrix(1, 2, 2))
  reference <- coef(mppm(
    pattern ~ marks + dose, viruses, interaction, correction = "border", rbord = 12, nd = 256
  ))
  expect_equal(unname(coef(fit)[1:3]), unname(reference[1:3]), tolerance = 0.01)
})

test_that("pooled models with types recover their parameters from small patterns", {
  truth <- pp_model(
    "shared_thomas", kappa = 10, kappa_own = 5, mu = c(a = 4, b = 6), sigma = c(a = 0.03, b = 0.04)
  )
  fit <- pp_fit(simulate(truth, 150, seed = 1), "shared_thomas")
  table <- generics::tidy(fit)
  expect_lt(max(abs(table$estimate - coef(truth)[table$term]) / table$std.error), 3.5)
  expect_lt(max(table$std.error / table$estimate), 0.3)

  truth <- pp_lgcp(
    c(a = 60, b = 80), 0.5, 0.03, fields = 1, loadings = c(0.8, -0.8), field_scale = 0.06
  )
  fit <- quiet_fit(simulate(truth, 60, seed = 1), pp_lgcp(fields = 1))
  expect_within(pcfmodel(fit, i = "a", j = "b")(0.03), pcfmodel(truth, i = "a", j = "b")(0.03), 0.1)
  expect_within(pcfmodel(fit, i = "a", j = "a")(0.03), pcfmodel(truth, i = "a", j = "a")(0.03), 0.1)
})

test_that("pooled models with times recover their parameters, in periods of their own", {
  periods <- rep(list(c(0, 1), c(5, 7)), 20)
  truths <- list(
    st_thomas = pp_model("st_thomas", kappa = 12, mu = 5, sigma = 0.03, delay = 0.03),
    st_hawkes = pp_model("st_hawkes", kappa = 30, mu = 0.5, sigma = 0.03, delay = 0.03)
  )
  for (name in names(truths)) {
    set.seed(1)
    events <- lapply(periods, function(period) simulate(truths[[name]], period = period)[[1]])
    fit <- pp_fit(events, name, period = periods)
    table <- generics::tidy(fit)
    expect_lt(max(abs(table$estimate - coef(truths[[name]])[table$term]) / table$std.error), 3.5)
    expect_lt(max(table$std.error / table$estimate), 0.15)
    expect_true(all(marks(simulate(fit, drop = TRUE)[[2]]) > 5))
  }
  expect_refusal(pp_fit(events, "st_thomas"), "Give `period`")
})

test_that("a Poisson model with a period has a rate, and a trend that need not separate", {
  set.seed(1)
  candidates <- simulate(pp_model("poisson", lambda = 12), period = c(0, 730))[[1]]
  expect_lt(abs(candidates$n - 12 * 730), 4 * sqrt(12 * 730))
  constant <- pp_fit(candidates, "poisson", period = c(0, 730))
  expect_equal(coef(constant), c(lambda = candidates$n / 730))

  elevation <- function(x, y) x + y - 1
  columns <- function(x, y, t) {
    wave <- cos(2 * pi * t / 365)
    cbind(1, elevation(x, y), elevation(x, y) * wave, wave)
  }
  at <- function(X) columns(X$x, X$y, marks(X))
  X <- candidates[runif(candidates$n) < exp(at(candidates) %*% c(-2, 0.5, 1, 0.5))]
  fit <- pp_fit(X ~ elevation * cos(2 * pi * t / 365), "poisson", period = c(0, 730))
  nodes <- do.call(columns, expand.grid(x = (1:40 - 0.5) / 40, y = (1:40 - 0.5) / 40, t = 1:73 * 5))
  exact <- numeric(4)
  for (step in 1:12) {
    masses <- c(exp(nodes %*% exact)) * 730 / nrow(nodes)
    information <- crossprod(nodes, masses * nodes)
    exact <- exact + solve(information, colSums(at(X)) - colSums(masses * nodes))
  }
  errors <- sqrt(diag(solve(information)))
  expect_lt(max(abs(coef(fit) - exact) / errors), 0.1)
  expect_within(sqrt(diag(vcov(fit))), errors, 0.01)
  # The fit's simulations have the data's sum of each column.
  sums <- vapply(simulate(fit, 200), function(Y) sum(at(Y)[, 3]), 0)
  expect_mean(sums, sum(at(X)[, 3]))
  place <- data.frame(x = 0.9, y = 0.8, t = 10)
  expect_within(
    predict(fit, locations = place), c(exp(do.call(columns, place) %*% coef(fit))), 0.01
  )

  none <- pp_gibbs(interaction_geyer_time(1, r = 0.01, duration = 1, sat = 1))
  for (model in list("st_thomas", none)) {
    other <- quiet_fit(X ~ elevation * cos(2 * pi * t / 365), model, period = c(0, 730))
    expect_lt(max(abs(coef(other)[1:4] - exact) / errors), 0.7)
    expect_lt(
      abs(mean(sapply(simulate(other, 5), function(Y) sum(at(Y)[, 3]))) - mean(sums)), 4 * sd(sums)
    )
  }
})

test_that("clusters around known parents follow a trend", {
  set.seed(1)
  adults <- runifpoint(40)
  draw <- function() {
    X <- simulate(pp_cluster(adults, offspring_normal(0.04), mu = 60))[[1]]
    X[runif(X$n) < exp(-2 * X$x)]
  }
  estimates <- replicate(12, coef(pp_fit(draw() ~ x, pp_cluster(adults))))
  truth <- c(`(Intercept)` = log(60), x = -2, mu = 30 * (1 - exp(-2)), sigma = 0.04)
  for (name in names(truth)) {
    expect_mean(estimates[name, ], truth[[name]])
  }
  fit <- pp_fit(draw() ~ x + y, pp_cluster(adults))
  expect_within(integral(predict(fit)), nobs(fit), 0.01)
  expect_lt(abs(integral(residuals(fit))), 0.01 * nobs(fit))
  expect_mean(vapply(simulate(fit, 100), function(X) sum(X$x), 0), sum(fit$X$x))
  expect_identical(drop1(fit)[-1, "Pr(>Chi)"] < 1e-3, c(TRUE, FALSE))
})

test_that("a pooled trend integrates a narrow feature as exactly as a single one", {
  set.seed(1)
  plot <- square(100)
  for (width in c(0.8, 0.15)) {
    road <- function(x, y) abs(x - 40 - 0.13 * y) < width / 2
    plots <- replicate(6, simplify = FALSE, {
      along <- runif(25, 0, 100)
      on_road <- ppp(40 + 0.13 * along + width * runif(25, -0.5, 0.5), along, plot)
      superimpose(on_road, runifpoint(200, plot))
    })
    share <- mean(unlist(lapply(plots, function(X) road(X$x, X$y))))
    dose <- c(0, 1, 2, 2, 1, 0) + 1:6 * 1e-9
    fit <- pp_fit(plots ~ road + offset(0 * dose), "poisson")
    expect_lt(abs(coef(fit)[["roadTRUE"]] - (qlogis(share) - qlogis(width / 100))), 0.01)
  }
})

test_that("step() drops a term by which only the subjects of a Poisson fit differ", {
  set.seed(1)
  X <- lapply(c(50, 400, 120, 500, 90, 200), runifpoint)
  arm <- gl(2, 3)
  fit <- pp_fit(X ~ arm, "poisson")
  expect_gt(c(logLik(fit) - logLik(update(fit, ~1))), 10)
  expect_length(coef(step(fit, trace = 0)), 1)
  expect_message(pp_fit(X ~ x, "poisson", group = arm), "add them to the formula")
  expect_no_message(pp_fit(X ~ arm, "poisson", group = arm))
})

test_that("a Poisson fit with times is tested on them", {
  set.seed(1)
  X <- simulate(pp_model("st_thomas", kappa = 15, mu = 20, sigma = 0.5, delay = 0.01))[[1]]
  expect_lte(envelope_test(pp_fit(X, "poisson", period = 0:1), nsim = 99)$p.value, 0.05)
})

test_that("the fitted curves around known parents have the trend", {
  set.seed(1)
  parents <- runifpoint(60)
  model <- pp_cluster(parents, offspring_normal(0.05), mu = 60)
  X <- rthin(simulate(model)[[1]], function(x, y) exp(-3 * x))
  layers <- cross_curve_panels(quiet_fit(X ~ x, pp_cluster(parents)), NULL, NULL, NULL)[[2]]$layers
  expect_within(layers[[2]]$y[400], layers[[1]]$y[400], 0.15)
})
