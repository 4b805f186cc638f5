few <- simulate(pp_model("thomas", kappa = 6, mu = 5, sigma = 0.05), seed = 2)[[1]]

# The mean and the largest of `measure` over the moves of one event by one length.
by_brute_force <- function(X, event, radius, angles, measure) {
  turns <- 2 * (seq_len(angles) - 1) / angles
  x <- X$x[event] + radius * cospi(turns)
  y <- X$y[event] + radius * sinpi(turns)
  values <- vapply(which(inside.owin(x, y, Window(X))), function(move) {
    X$x[event] <- x[move]
    X$y[event] <- y[move]
    measure(X)
  }, 0)
  c(mean(values), max(values))
}

# The boxplot rule needs no simulations.
hairs_of <- function(...) pp_influence(..., threshold = "boxplot")

strand <- function(influence, event, place) {
  c(influence$hair_mean[event, place], influence$hair_max[event, place])
}

integral_of <- function(values, r) {
  sum(((c(diff(r), 0) + c(0, diff(r))) / 2 * values)[is.finite(values)])
}

test_that("hairs equal full recomputation, for every statistic and correction", {
  r <- seq(0, 0.2, length.out = 41)
  for (window in list(square(1), awkward_windows$hole)) {
    X <- few[window]
    for (statistic in c("K", "L", "pcf", "Kinhom", "F", "G")) {
      for (correction in corrections[[statistic]]) {
        eps <- if (statistic == "F") 0.02
        curve <- function(X) {
          estimate_of(pp_summary(X, statistic, r, correction = correction, eps = eps))
        }
        influence <- hairs_of(
          X, statistic = statistic, angles = 5, radii = 8, r = r, correction = correction,
          eps = eps, weight = function(r) 1 + r
        )
        original <- curve(X)
        expected <- by_brute_force(
          X, 3, influence$radii[2], 5, function(X) integral_of((1 + r) * (curve(X) - original)^2, r)
        )
        expect_equal(strand(influence, 3, 2), expected, tolerance = 1e-10)
      }
    }
  }
})

test_that("the model discrepancy is the relative change in misfit, by spatstat", {
  fit <- pp_fit(few)
  r <- untied_grid(few)
  misfit <- function(X) integral_of((Kest(X, r = r, correction = "iso")$iso - Kmodel(fit)(r))^2, r)
  influence <- hairs_of(fit, angles = 6, radii = 10, r = r, step = 0.01)
  expect_equal(
    strand(influence, 5, 3), by_brute_force(few, 5, influence$radii[3], 6, misfit) / misfit(few) - 1
  )
  measures <- as.data.frame(influence)
  local <- (by_brute_force(few, 5, 0.01, 6, misfit) / misfit(few) - 1) / 0.01
  expect_equal(c(measures$local_mean[5], measures$local_max[5]), local)
  hair <- na.omit(influence$hair_max[5, ])
  expect_lt(length(hair), 10)
  expect_equal(measures$sauc_max[5], integral_of(hair^2, influence$radii[seq_along(hair)]))
})

test_that("warm refits equal cold ones", {
  east <- as.im(function(x, y) x, Window(few))
  fits <- list(
    pp_fit(few), pp_fit(few, "matern", statistic = "pcf", rmin = 0.01),
    quiet_fit(few, "thomas", "palm"), pp_fit(few ~ east)
  )
  r <- untied_grid(few)
  for (fit in fits) {
    cold <- function(X) suppressWarnings(update(fit, X = X))
    parametric <- hairs_of(fit, "parametric", angles = 6, radii = 6, r = r)
    change <- function(X) integral_of((Kmodel(cold(X))(r) - Kmodel(fit)(r))^2, r)
    coefficient <- hairs_of(fit, "coefficient", angles = 6, radii = 6, weight = c(mu = 0))
    shift <- function(X) {
      moved <- cold(X)
      shape <- sum(log(coef(moved$model) / coef(fit$model))[-2]^2)
      shape + mean(log(predict(moved) / predict(fit))^2)
    }
    for (event in c(1, 9)) {
      expect_equal(
        strand(parametric, event, 2), by_brute_force(few, event, sqrt(2) / 5, 6, change),
        tolerance = 1e-3
      )
      expect_equal(
        strand(coefficient, event, 2), by_brute_force(few, event, sqrt(2) / 5, 6, shift),
        tolerance = 1e-3
      )
    }
  }
})

test_that("the copper ore that the thesis finds comes first", {
  influence <- hairs_of(copper$SouthPoints, statistic = "Kinhom", lambda = "raw_kernel")
  measures <- as.data.frame(influence)
  expect_identical(which.max(measures$sauc_max), 40L)
  expect_true(measures$sauc_max_outlier[40])
})

test_that("results follow the origin, the units and the order", {
  run <- function(X, discrepancy) {
    x <- if (discrepancy == "nonparametric") X else pp_fit(X)
    as.data.frame(hairs_of(x, discrepancy, angles = 12, radii = 9))[-(1:2)]
  }
  for (discrepancy in c("nonparametric", "model", "coefficient")) {
    expected <- run(redwood, discrepancy)
    expect_equal(
      run(shift(redwood, c(5e5, 5e6))[62:1], discrepancy)[62:1, ], expected, tolerance = 1e-4,
      ignore_attr = TRUE
    )
    # K is an area, so its integrated squared difference is a length to the fifth.
    power <- if (discrepancy == "nonparametric") 5 else 0
    expected[1:4] <- Map(`*`, expected[1:4], 1e3^rep(c(2 * power + 1, power - 1), each = 2))
    expect_equal(run(scalardilate(redwood, 1e3), discrepancy), expected, tolerance = 1e-4)
  }
})

test_that("any fit is accepted", {
  set.seed(2)
  quick <- function(...) suppressMessages(hairs_of(..., angles = 2, radii = 5))
  expect_equal(quick(kppm(few, ~1, "Thomas"))$measures, quick(pp_fit(few))$measures)
  cauchy <- kppm(few[1:12], ~1, "Cauchy", forcefit = TRUE)
  pines <- pp_fit(swedishpines, pp_model("strauss", r = 9))
  results <- list(
    quick(cauchy, "parametric"), quick(cauchy, "coefficient"), quick(pines),
    quick(pines, "coefficient"),
    quick(pp_fit(few), statistic = "G"), quick(pp_fit(few, "poisson"), statistic = "F"),
    quick(ppm(few ~ x)), quick(ppm(few ~ x), "coefficient")
  )
  for (result in results) {
    expect_true(all(is.finite(result$measures$sauc_max)) && any(result$measures$sauc_max > 0))
  }
})

test_that("the methods work", {
  influence <- hairs_of(redwood, angles = 12, radii = 12)
  measures <- c("sauc_mean", "sauc_max", "local_mean", "local_max")
  expect_named(as.data.frame(influence), c("x", "y", measures, paste0(measures, "_outlier")))
  expect_identical(marks(as.ppp(influence))$sauc_max, influence$measures$sauc_max)
  expect_true(all(which(influence$measures$sauc_mean_outlier) %in% summary(influence)$event))
  expect_output(print(influence), "boxplot rule")
  expect_draws(plot(influence, measure = "local_max"))
  many <- influence
  many$measures$local_max_outlier <- TRUE
  expect_output(print(many), "local_max +([0-9]+, ){9}[0-9]+ and 52 more")
  expect_draws(plot(influence, "disc", covariate = density(redwood)))
})

test_that("a discrepancy that does not apply is refused with the reason", {
  poisson <- pp_fit(few, "poisson")
  expect_refusal(pp_influence(poisson, "parametric"), "does not apply to a Poisson fit")
  expect_refusal(pp_influence(poisson, "coefficient"), "no move changes it")
  expect_refusal(pp_influence(few, "model"), "needs a model")
  expect_refusal(pp_influence(pp_fit(few), "parametric", "G"), "cannot be \"G\" for \"parametric\"")
  expect_refusal(pp_influence(few, radii = 1e9), "max_points", "coppice_error_limit")
})
