# Tests of terms, criteria, predictions and residuals.

trees <- pp_fit(bei ~ elev + grad, "thomas", data = bei.extra)

test_that("summaries, intervals, covariances and tests agree, and nothing in them is random", {
  pines <- pp_fit(swedishpines ~ x + y, pp_model("strauss", r = 7))
  for (fit in list(trees, pines)) {
    set.seed(1)
    state <- .Random.seed
    table <- summary(fit)$trend
    tests <- drop1(fit)
    expect_identical(.Random.seed, state)
    expect_equal(tests[-1, ncol(tests)], unname(table[-1, 4]), tolerance = 1e-6)
    expect_equal(anova(fit)[2, "Pr(>Chi)"], table[3, 4], tolerance = 1e-6)
    limits <- confint(fit, 3, level = 1 - table[3, 4])
    expect_lt(min(abs(limits)), 1e-6 * table[3, 2])
    covariance <- suppressMessages(vcov(fit, nsim = 20))
    expect_equal(sqrt(diag(covariance))[1:3], table[, 2])
    for (result in list(summary(fit), tests, limits, covariance)) {
      expect_output(print(result), "refits")
    }
  }
})

test_that("Poisson tests are ppm's likelihood ratios, for any nested trends", {
  sides <- quadrats(japanesepines, 3, 1)
  fit <- pp_fit(japanesepines ~ sides * y, "poisson")
  reference <- ppm(japanesepines ~ sides * y, nd = 150)
  expect_equal(anova(fit)[, "Chisq"], anova(reference)$Deviance[-1], tolerance = 0.02)
  expect_identical(anova(fit)[, "Df"], c(2, 1, 2))
  expect_identical(rownames(drop1(fit)), c("<none>", "sides:y"))
  expect_equal(AIC(pp_fit(cells, "poisson")), AIC(ppm(cells)))
  expect_refusal(anova(update(fit, . ~ x), fit), "special case")
  expect_refusal(anova(update(fit, . ~ y, "thomas") |> suppressWarnings(), fit), "one model")
})

test_that("a test does not depend on how its terms are written, or on the origin", {
  p_value <- function(X, small, large) {
    fits <- lapply(c(small, large), function(trend) {
      quiet_fit(update(trend, X ~ .), "thomas", data = list(X = X), resolution = 0)
    })
    anova(fits[[1]], fits[[2]])[2, "Pr(>Chi)"]
  }
  plain <- p_value(oaks, ~y, ~ y + I(y^2))
  expect_equal(p_value(oaks, ~y, ~ poly(y, 2)), plain, tolerance = 0.01)
  expect_equal(p_value(shift(oaks, c(0, 300)), ~y, ~ y + I(y^2)), plain, tolerance = 0.01)
})

test_that("a clustered pattern's test holds its size where the Poisson one fails", {
  skip_unless_long()
  set.seed(2)
  z <- as.im(function(x, y) sin(5 * x + 2 * y), square(1), dimyx = 16)
  rejects <- vapply(simulate(thomas, 150), function(X) {
    p_value <- function(model) summary(quiet_fit(X ~ z, model))$trend[2, 4]
    c(p_value("thomas"), p_value("poisson")) <= 0.1
  }, c(NA, NA))
  expect_lt(abs(mean(rejects[1, ]) - 0.1), 3 * sqrt(0.1 * 0.9 / 150))
  expect_gt(mean(rejects[2, ]), 0.25)
})

test_that("a level with no points is named, has no interval, and still counts in a test", {
  dry <- unique(unmark(subset(gorillas, season == "dry")))
  fit <- quiet_fit(dry ~ vegetation + elevation, "poisson", data = gorillas.extra)
  expect_warning(
    update(fit), "`vegetation` is \"Colonising\"", class = "coppice_warning_empty_level"
  )
  expect_identical(names(which(is.na(confint(fit)[, 1]))), "vegetationColonising")

  set.seed(3)
  left <- owin(c(0, 0.5), 0:1)
  X <- simulate(pp_model("thomas", kappa = 100, mu = 4, sigma = 0.01))[[1]][left]
  Window(X) <- square(1)
  fit <- quiet_fit(X ~ left + y, "thomas")
  expect_identical(unname(is.na(summary(fit)$trend[, 2])), c(TRUE, TRUE, FALSE))
  expect_lt(drop1(fit)["left", "Pr(>Chi)"], 0.001)
})

test_that("a test's columns name its distribution and show its degrees of freedom", {
  tests <- drop1(trees)[-1, ]
  expect_named(tests, c("Df", "AIC", "Den Df", "F value", "Pr(>F)"))
  expect_equal(tests$`Pr(>F)`, pf(tests$`F value`, tests$Df, tests$`Den Df`, lower.tail = FALSE))
  expect_identical(colnames(summary(trees)$trend)[3:4], c("t value", "Pr(>|t|)"))
  expect_identical(tests[, "Pr(>Chi)"], tests[["Pr(>F)"]])
  expect_identical(tests[["Chisq"]], tests$Chisq)
  expect_named(tests["Chisq"], "Chisq")
  expect_named(anova(update(trees, "poisson")), c("Df", "Chisq", "Pr(>Chi)"))
})

test_that("differences in AIC and BIC are those that the tests' p-values imply", {
  ratios <- function(tests) qchisq(tests[-1, ncol(tests)], tests$Df[-1], lower.tail = FALSE)
  pines <- pp_fit(swedishpines ~ x + y, pp_model("strauss", r = 7))
  for (fit in list(quiet_fit(redwood ~ x + y), pines)) {
    tests <- drop1(fit)
    expect_equal(tests$AIC[-1] - tests$AIC[1], ratios(tests) - 2)
    along <- quiet_update(fit, . ~ x)
    level <- quiet_update(fit, . ~ 1)
    added <- add1(along, ~ . + y)
    expect_equal(diff(added$AIC), 2 - ratios(added))
    chain <- ratios(anova(level, along, fit))
    expect_equal(diff(AIC(level, along, fit)$AIC), 2 - chain)
    expect_equal(diff(BIC(fit, along)$BIC), chain[2] - log(nobs(fit)))
    expect_equal(AIC(along) - AIC(level), 2 - chain[1])
  }
})

test_that("an offset's gain in AIC is discounted for the clustering", {
  gain <- function(model) {
    AIC(quiet_fit(redwood ~ offset(2 * x), model)) - AIC(quiet_fit(redwood ~ 1, model))
  }
  expect_gt(gain("poisson") / gain("thomas"), 2)
})

test_that("step() goes on until the tests leave nothing to drop", {
  set.seed(5)
  X <- rthin(simulate(pp_model("thomas", kappa = 60, mu = 12, sigma = 0.02))[[1]], function(x, y) {
    exp(-3 * x)
  })
  waves <- lapply(c(a = 5, b = 8, c = 11), function(k) {
    as.im(function(x, y) sin(k * y), square(1), dimyx = 8)
  })
  east <- as.im(function(x, y) x, square(1), dimyx = 8)
  chosen <- step(quiet_fit(X ~ east + a + b + c, data = waves), trace = 0) |> suppressWarnings()
  tests <- drop1(chosen)
  expect_true("east" %in% rownames(tests))
  expect_lt(max(tests[-1, ncol(tests)]), pchisq(2, 1, lower.tail = FALSE))
  expect_identical(extractAIC(chosen)[2], AIC(chosen))
})

test_that("step() follows the calibrated criterion", {
  expect_output(print(logLik(trees)), "composite")
  chosen <- step(trees, trace = 0)
  expect_identical(attr(terms(chosen), "term.labels"), "grad")
  expect_equal(coef(chosen), coef(update(trees, . ~ grad)))
  grown <- step(pp_fit(bei ~ 1, "poisson", data = bei.extra), ~ elev + grad, trace = 0)
  expect_setequal(attr(terms(grown), "term.labels"), c("elev", "grad"))
  expect_s3_class(summary(grown), "summary.pp_fit")
})

test_that("predictions keep a basis, an offset and the clustering", {
  trend <- ~ splines::ns(elev, 3) + poly(grad, 2) + offset(log(1 + x / 1000))
  fit <- pp_fit(update(trend, bei ~ .), "poisson", data = bei.extra)
  expect_equal(predict(fit, locations = bei[1:50]), fitted(fit)[1:50])
  places <- data.frame(x = c(100, 600), y = c(100, 300))
  higher <- predict(fit, locations = places, data = list(elev = bei.extra$elev + 3))
  expect_equal(higher, predict(fit, locations = cbind(places, elev = bei.extra$elev[places] + 3)))
  expect_true(is.na(predict(fit, locations = data.frame(x = -50, y = 0))))

  found <- predict(trees, locations = places, se = TRUE)
  rows <- cbind(1, bei.extra$elev[places], bei.extra$grad[places])
  expect_equal(found$estimate, exp(c(rows %*% coef(trees)[1:3])))
  covariance <- suppressMessages(vcov(trees, nsim = 9))[1:3, 1:3]
  expect_equal(found$se, found$estimate * sqrt(rowSums(rows %*% covariance * rows)))
  expect_equal(predict(trees, se = TRUE)$estimate, predict(trees))
  expect_equal(predict(pp_fit(cells, "poisson"), locations = cells[1], se = TRUE)$se, sqrt(42))

  sides <- quadrats(cells, 2, 1)
  expect_refusal(
    predict(pp_fit(cells ~ sides, "poisson"), locations = cbind(places / 1000, sides = "top")),
    "level \"top\""
  )
})

test_that("a Gibbs fit's residuals use the conditional intensity, as ppm's do", {
  cases <- list(
    list(pp_model("strauss", r = 7.5), Strauss(7.5)),
    list(pp_model("geyer", r = 9.5, sat = 2), Geyer(9.5, 2))
  )
  for (case in cases) {
    fit <- pp_fit(swedishpines ~ x, case[[1]])
    reference <- ppm(swedishpines ~ x, case[[2]], nd = 150)
    given <- c(coef(fit)[1:2], Interaction = log(coef(fit)[["gamma"]]))
    expected <- fitted(reference, new.coef = given, dataonly = TRUE)
    expect_equal(fitted(fit), expected, ignore_attr = TRUE)
    theirs <- residuals(reference, new.coef = given, drop = FALSE)
    expect_lt(abs(integral(residuals(fit)) - integral(theirs)), 0.05 * sqrt(71) + 0.5)
    expect_within(coef(as.ppm(fit))[3], given[3], 0.25)
  }
})

test_that("the plots of a trend draw, with bands from the fit", {
  set.seed(4)
  for (fit in list(trees, pp_fit(swedishpines ~ x, pp_model("strauss", r = 7)))) {
    for (type in c("intensity", "effects", "residuals")) {
      expect_draws(plot(fit, type))
    }
  }
  expect_draws(plot(pp_fit(cells, "poisson"), "residuals"))
  spread <- function(fit) {
    design <- on_pixels(trend_blocks(fit)[[1]], fit, "")$design
    sd(simulated_residuals(fit, design, function(raw) c(sum(raw[1:10000]), 0))[1, -1])
  }
  expect_gt(spread(trees), 5 * spread(update(trees, "poisson")))
})

test_that("fits and tests become data frames, and answer spatstat's generics", {
  table <- generics::tidy(trees)
  expect_identical(table$term, names(coef(trees)))
  expect_identical(table$p.value[1:3], unname(summary(trees)$trend[, 4]))
  expect_identical(generics::glance(trees)$AIC, AIC(trees))
  test <- agof_test(pp_fit(cells, "poisson"), nsim = 19)
  expect_identical(as.data.frame(test)$p.value, test$p.value)
  expect_identical(Window(trees), Window(as.ppp(trees)))
  expect_identical(parameters(trees)$sigma, coef(trees)[["sigma"]])
  expect_within(clusterradius(quiet_fit(redwood)), clusterradius(kppm(redwood)), 0.01)
})

test_that("fits of earlier versions have all this too", {
  saved <- readRDS(test_path("saved", "format-2.rds"))
  objects <- lapply(saved, `[[`, "object")
  fits <- Filter(function(fit) inherits(fit, "pp_fit") && has_tested_trend(fit), objects)
  expect_gt(length(fits), 0)
  for (fit in fits) {
    expect_true(all(drop1(fit)[-1, "Pr(>Chi)"] > 0))
    expected <- trend_at(trend_blocks(upgrade(fit))[[1]], fit$X)
    expect_within(predict(fit, "trend", locations = fit$X), expected, 0.05)
  }
})
