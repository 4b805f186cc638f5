# Every verb, on every combination of types, replicates and time, for each family of models.

bursts <- pp_model("st_thomas", kappa = 9, mu = 4, sigma = 0.04, delay = 0.05)
spaced <- pp_model("strauss", beta = 45, gamma = 0.4, r = 0.05)

# Two independent types with times, of which only the marks that are asked for are kept.
sample_pattern <- function(seed, combination) {
  set.seed(seed)
  is_cox <- combination$family == "Cox"
  parts <- lapply(simulate(if (is_cox) bursts else spaced, 2), function(X) {
    if (is_cox) X else setmarks(X, runif(X$n))
  })
  X <- superimpose(parts[[1]], parts[[2]])
  marks <- data.frame(kind = factor(rep(c("a", "b"), sapply(parts, npoints))), time = X$marks)
  setmarks(X, marks[c(combination$types, combination$times)])
}

family_model <- function(combination) {
  switch(combination$family,
    Poisson = "poisson",
    Cox = if (combination$times) "st_thomas" else "thomas",
    Gibbs = pp_gibbs(if (combination$times) {
      interaction_geyer_time(r = 0.05, duration = 0.1, sat = 1)
    } else {
      interaction_strauss(r = 0.04, by_type = combination$types)
    })
  )
}

# The results for each pattern and type, as one list.
flattened <- function(result, combination) {
  each <- if (combination$replicates) unclass(result) else list(result)
  if (combination$types) do.call(c, lapply(each, unclass)) else each
}

quietly <- function(code) suppressMessages(suppressWarnings(code, "coppice_warning"))

combination_formula <- function(combination) {
  X <- lapply(seq_len(1 + 3 * combination$replicates), sample_pattern, combination)
  terms <- c("x", if (combination$types) "marks", if (combination$times) "t")
  reformulate(terms, "X", env = list2env(list(X = if (combination$replicates) X else X[[1]])))
}

combination_fit <- function(combination, method = NULL) {
  quietly(pp_fit(
    combination_formula(combination), family_model(combination), method,
    period = if (combination$times) c(0, 1), eps = if (combination$family == "Gibbs") 0.03
  ))
}

grid <- expand.grid(
  family = c("Poisson", "Gibbs", "Cox"), types = 0:1 > 0, replicates = 0:1 > 0, times = 0:1 > 0,
  stringsAsFactors = FALSE
)
labels <- paste(grid$family, apply(grid[-1], 1, function(has) toString(names(which(has)))))
combinations <- split(grid, factor(labels, labels))
is_defined <- !(grid$family == "Gibbs" & grid$types & grid$times)
fits <- lapply(combinations[is_defined], combination_fit)

test_that("only a Gibbs model with both types and times is refused", {
  expect_length(fits, 22)
  for (combination in combinations[!is_defined]) {
    expect_refusal(combination_fit(combination), "No Gibbs model with both types and times is")
  }
})

for (label in names(fits)) {
  test_that(paste("estimates have errors and tests:", label), quietly({
    fit <- fits[[label]]
    names <- names(coef(fit))
    expect_output(print(summary(fit)), "Std. Error")
    expect_identical(generics::tidy(fit)$term, names)
    expect_identical(generics::glance(fit)$AIC, AIC(fit))
    expect_equal(coef(update(fit)), coef(fit))
    limits <- confint(fit, "x")
    expect_true(limits[1] < coef(fit)[["x"]] && coef(fit)[["x"]] < limits[2])
    covariance <- vcov(fit, nsim = 3, method = "parametric")
    expect_identical(dimnames(covariance), list(names, names))
    small <- update(fit, . ~ . - x)
    p_value <- drop1(fit, "x")["x", "Pr(>Chi)"]
    expect_equal(anova(small, fit)[2, "Pr(>Chi)"], p_value)
    expect_equal(generics::tidy(fit)$p.value[names == "x"], p_value, tolerance = 0.05)
    expect_equal(diff(AIC(fit, small)$AIC), diff(drop1(fit, "x")$AIC), tolerance = 1e-6)
  }))
}

for (label in names(fits)) {
  test_that(paste("the trend predicts and plots:", label), quietly({
    fit <- fits[[label]]
    combination <- combinations[[label]]
    count <- (1 + 3 * combination$replicates) * (1 + combination$types)
    images <- flattened(predict(fit, "trend"), combination)
    residuals <- vapply(flattened(residuals(fit), combination), integral, 0)
    expect_length(images, count)
    expect_length(unlist(fitted(fit)), nobs(fit))
    # An intercept makes the trend expect the data's count. A pseudolikelihood leaves out a border.
    is_gibbs <- combination$family == "Gibbs"
    expect_lt(abs(sum(residuals)) / nobs(fit), if (is_gibbs) 0.25 else 1e-3)
    if (!is_gibbs) {
      expect_within(sum(vapply(images, integral, 0)), nobs(fit), 1e-3)
    }
    place <- data.frame(x = 0.5, y = 0.5, t = 0.5)
    expect_true(all(unlist(predict(fit, "trend", locations = place, se = TRUE)) > 0))
    for (type in c("curve", "simulation", "effects")) {
      expect_draws(suppressMessages(plot(fit, type)))
    }
  }))
}

for (label in names(fits)) {
  test_that(paste("replicates serve tests and influence:", label), quietly({
    fit <- fits[[label]]
    combination <- combinations[[label]]
    layout <- function(X) lapply(patterns_of(X), function(X) list(X$window, class(X$marks)))
    expect_identical(layout(simulate(fit, drop = TRUE)), layout(fit$X))
    expect_identical(nrow(pp_study(fit, function(X) c(n = sum(point_counts(X))), 2)), 2L)
    statistic <- if (combination$times) "Kst" else "L"
    types <- if (combination$types && !combination$times) list(i = "a", j = "b")
    test <- do.call(agof_test, c(list(fit, statistic, nsim = 3, nsimsub = 2, alpha = 0.25), types))
    expect_length(test$p.nested, 3)
    expect_gt(envelope_test(fit, statistic, nsim = 19)$p.value, 0)
    influence <- pp_influence(fit, angles = 2, radii = 12, threshold = "boxplot")
    expect_identical(nrow(as.data.frame(influence)), as.integer(nobs(fit)))
    expect_gt(max(influence$measures$sauc_max, na.rm = TRUE), 0)
  }))
}

test_that("a logistic fit agrees with the pseudolikelihood", {
  for (label in labels[is_defined & grid$family == "Gibbs"]) {
    logistic <- combination_fit(combinations[[label]], "logistic")
    expect_lt(abs(coef(logistic)[["x"]] - coef(fits[[label]])[["x"]]), 0.3, label = label)
  }
})

test_that("a comparison prefers the clusters", {
  for (combination in combinations[grid$family == "Cox"]) {
    models <- c("poisson", family_model(combination))
    period <- if (combination$times) c(0, 1)
    formula <- combination_formula(combination)
    ranking <- quietly(pp_compare(formula, models, period = period, nsim = 10))
    expect_identical(ranking$model, rev(models))
  }
})
