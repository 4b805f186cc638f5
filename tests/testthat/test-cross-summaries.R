typed_poisson <- function(window, intensity, seed) {
  set.seed(seed)
  rmpoispp(intensity / area(window), win = window, types = c("a", "b", "c"))
}
typed_patterns <- list(
  rectangle = typed_poisson(owin(c(0, 2), c(0, 1)), c(60, 90, 40), 1),
  polygon = typed_poisson(letterR, c(60, 90, 40), 2)
)

# spatstat's border correction keeps a point until the end of the step in which it is lost.
expect_same_curve <- function(ours, theirs, tolerance, centres = NULL) {
  column <- fvnames(ours, ".y")
  gaps <- abs(ours[[column]] - (theirs[[column]] %||% theirs[[fvnames(theirs, ".y")]]))
  lost <- if (column %in% c("border", "rs")) findInterval(bdist.points(centres), ours$r) + 1
  compared <- is.finite(gaps) & ours$r > 0 & !seq_along(gaps) %in% lost
  testthat::expect_gt(sum(compared), 100)
  testthat::expect_lte(max(gaps[compared]), tolerance * max(abs(ours[[column]][compared])))
}

test_that("cross-type K and L are spatstat's, for each correction", {
  for (X in typed_patterns) {
    for (correction in c("isotropic", "translation", "border", "none")) {
      # spatstat's translation weights in a polygon come from pixels.
      tolerance <- if (correction == "translation" && !is.rectangle(Window(X))) 0.02 else 1e-6
      ours <- pp_summary(X, "K", correction = correction, i = "a", j = "b")
      theirs <- Kcross(X, "a", "b", ours$r, correction = correction)
      expect_same_curve(ours, theirs, tolerance, split(X)$a)
      ours <- pp_summary(X, "L", correction = correction, i = "c")
      theirs <- Ldot(X, "c", r = ours$r, correction = correction)
      expect_same_curve(ours, theirs, tolerance, split(X)$c)
    }
    expect_equal(pp_summary(X, i = "a", j = "b")$r, Kcross(X, "a", "b")$r)
    expect_equal(pp_summary(X, i = "b", j = 2)$iso, pp_summary(split(X)$b)$iso)
  }
})

test_that("the cross-type pair correlation, G and J are spatstat's", {
  for (X in typed_patterns) {
    ours <- pp_summary(X, "pcf", i = "a", j = "b", bw = 0.02)
    theirs <- plain_pcf(pcfcross, X, "a", "b", r = ours$r, bw = 0.02)
    expect_same_curve(ours[ours$r > 0.03, ], theirs[ours$r > 0.03, ], 0.01)
    for (correction in c("km", "rs", "none")) {
      ours <- pp_summary(X, "G", correction = correction, i = "a", j = "b")
      theirs <- Gcross(X, "a", "b", ours$r, correction = correction)
      expect_same_curve(ours, theirs, 1e-6, split(X)$a)
      ours <- pp_summary(X, "G", correction = correction, i = "b")
      expect_same_curve(ours, Gdot(X, "b", ours$r, correction = correction), 1e-6, split(X)$b)
    }
    ours <- pp_summary(X, "J", i = "a", j = "b", eps = 0.002)
    theirs <- Jcross(X, "a", "b", eps = 0.002, r = ours$r, correction = "km")
    expect_same_curve(ours[ours$r < 0.12, ], theirs[ours$r < 0.12, ], 0.02)
  }
})

test_that("inhomogeneous cross-type summaries take each type's own intensity", {
  X <- typed_patterns$rectangle
  lambda <- list(
    a = function(x, y) 20 + 10 * x, b = function(x, y) 60 - 30 * y, c = function(x, y) 20
  )
  ours <- pp_summary(X, "Kinhom", i = "a", j = "b", lambda = lambda)
  theirs <- Kcross.inhom(X, "a", "b", lambda$a, lambda$b, r = ours$r, correction = "isotropic")
  expect_same_curve(ours, theirs, 1e-6)
  total <- function(x, y) 100 + 10 * x - 30 * y
  ours <- pp_summary(X, "Kinhom", i = "a", lambda = lambda)
  theirs <- Kdot.inhom(X, "a", lambda$a, total, r = ours$r, correction = "isotropic")
  expect_same_curve(ours, theirs, 0.002)
  ours <- pp_summary(X, "pcfinhom", i = "a", j = "b", lambda = lambda, bw = 0.02)
  theirs <- pcfcross.inhom(
    X, "a", "b", lambda$a, lambda$b, r = ours$r, bw = 0.02, correction = "isotropic"
  )
  expect_same_curve(ours[ours$r > 0.03, ], theirs[ours$r > 0.03, ], 0.01)

  fit <- pp_fit(X ~ marks * x, "poisson")
  ours <- pp_summary(X, "Kinhom", i = "a", j = "b", lambda = fit)
  at <- split(fitted(fit), marks(X))
  theirs <- Kcross.inhom(X, "a", "b", at$a, at$b, r = ours$r, correction = "isotropic")
  expect_same_curve(ours, theirs, 1e-6)
  converted <- pp_summary(X, "Kinhom", i = "a", j = "b", lambda = ppm(X ~ marks * x))
  expect_same_curve(converted, ours, 0.01)
  pooled <- lapply(list(fit, ppm(X ~ marks * x)), function(trend_fit) {
    pp_summary(X, "Kinhom", lambda = trend_fit)
  })
  expect_same_curve(pooled[[1]], pooled[[2]], 0.01)
  expect_refusal(pp_summary(X, "Kinhom", i = "a", j = "b", lambda = total), "every type")
})

test_that("the mark correlation and variogram are spatstat's", {
  for (X in typed_patterns) {
    marks(X) <- X$x + as.integer(marks(X))
    for (correction in c("isotropic", "none")) {
      ours <- pp_summary(X, "markcorr", correction = correction)
      expect_same_curve(ours, markcorr(X, r = ours$r, correction = correction), 0.005)
      ours <- pp_summary(X, "markvario", correction = correction, bw = 0.03)
      expect_same_curve(ours, markvario(X, r = ours$r, correction = correction, bw = 0.03), 0.005)
    }
  }
  expect_refusal(pp_summary(amacrine, "markcorr"), "a number at each point")
  expect_refusal(pp_summary(setmarks(cells, c(NA, 1:41)), "markvario"), "1 point is missing")
  expect_refusal(pp_summary(setmarks(cells, -1:40), "markcorr"), "at least 0")
})

test_that("empty, lone, unknown and missing types get clear messages", {
  X <- setmarks(cells, factor(c("lone", rep(c("a", "b"), 20), "a"), c("a", "b", "lone", "none")))
  expect_refusal(pp_summary(X, i = "a", j = "none"), "\"none\" has 0 points")
  expect_refusal(pp_summary(X, i = "lone", j = "lone"), "\"lone\" has 1 point")
  expect_refusal(pp_summary(X, i = "loan"), "Did you mean \"lone\"")
  expect_refusal(pp_summary(X, j = "a"), "without `i`")
  expect_refusal(pp_summary(X, "F", i = "a"), "for a pair of types")
  expect_refusal(pp_summary(cells, i = "a"), "needs a type")
  expect_refusal(pp_summary(spruces, i = "a"), "factor\\(marks")
  expect_refusal(pp_summary(gorillas, i = "dry"), "`group` and `season`")
  expect_refusal(pp_fit(X ~ marks), "\"lone\" has 1 point and \"none\" has 0")
  expect_refusal(association_test(X, "labels", i = "a", j = "lone"), "\"lone\" has 1 point")
  expect_s3_class(association_test(X, "labels", i = "a", j = "b", nsim = 19), "htest")
  X$marks[2:3] <- NA
  expect_refusal(pp_summary(X, i = "a"), "2 points is missing")
  expect_refusal(pp_summary(setmarks(X, addNA(X$marks)), i = "a"), "2 points is missing")
  numbered <- setmarks(cells, factor(rep(c(2, 5), 21)))
  expect_refusal(pp_summary(numbered, i = 2), "name or its place")
})

test_that("types come from text and from tables, and their names stay text", {
  names <- c("50%s `stop()` {x}", "a,b] \\1")
  table <- data.frame(x = amacrine$x, y = amacrine$y, kind = names[marks(amacrine)])
  window <- Window(amacrine)
  curve <- pp_summary(table, i = names[1], j = names[2], window = window)
  expect_equal(curve$iso, pp_summary(amacrine, i = "off", j = "on")$iso)
  expect_draws(plot(curve))
  test <- association_test(table, "shift", nsim = 19, window = window)
  expect_output(print(test), names[1], fixed = TRUE)
  expect_draws(plot(test, "map"))
  fit <- pp_fit(table, pp_gibbs(interaction_strauss(r = 0.06, by_type = TRUE)), window = window)
  expect_true(paste0("gamma[", names[1], ",", names[2], "]") %in% names(coef(fit)))
  expect_identical(levels(marks(suppressMessages(simulate(fit, seed = 1))[[1]])), names)
})
