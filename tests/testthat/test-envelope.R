fit <- pp_fit(redwood)

test_that("the rank test equals its definition, on curves with ties", {
  # Lost duplicates would change the model that is tested.
  fit <- pp_fit(redwood, resolution = 0)
  r <- seq(0, 0.1, 0.01)
  for (seed in 1:5) {
    set.seed(seed)
    test <- envelope_test(fit, "G", nsim = 39, adjust = FALSE, r = r, correction = "none")
    set.seed(seed)
    patterns <- c(list(redwood), simulate(fit, 39))
    curves <- vapply(patterns, function(X) pp_summary(X, "G", r, correction = "none")$raw, r)
    ranks <- apply(curves, 1, rank)
    words <- apply(pmin(ranks, 41 - ranks), 1, function(x) paste(1000 + 2 * sort(x), collapse = ""))
    expect_equal(test$p.value, mean(words <= words[1]))
    central <- rank(words, ties.method = "max") > 2
    expect_equal(as.fv(test)$hi, apply(curves[, central], 1, max))
  }
})

test_that("each type has its size under a simple hypothesis", {
  set.seed(1)
  fits <- lapply(simulate(thomas, 300), quiet_fit, thomas)
  for (type in c("erl", "area", "studentised")) {
    rejected <- vapply(
      fits, function(fit) envelope_test(fit, "L", 19, type, alpha = 0.2)$reject, NA
    )
    expect_lt(abs(mean(rejected) - 0.2), 2.5 * sqrt(0.2 * 0.8 / 300))
  }
})

test_that("a rejected model's curve leaves the band, and that is shown", {
  set.seed(2)
  for (type in c("erl", "area", "studentised")) {
    test <- envelope_test(pp_fit(redwood, "poisson"), c("L", "J", "pcf"), 199, type, bw = 0.01)
    expect_true(test$reject)
    expect_named(test$envelopes, c("L", "J", "pcf"))
    expect_true(any(is_outside(test$envelopes$L)))
    expect_output(print(test), "outside the band")
    expect_draws(plot(test))
  }
  expect_draws(plot(as.fv(test)))
})

test_that("the adjusted test raises the level of a fitted model", {
  set.seed(3)
  test <- envelope_test(fit, "L", nsim = 99, adjust = TRUE, nrefit = 59)
  expect_gt(test$alpha.adjusted, 0.05)
  expect_equal(test$p.value, (1 + sum(test$p.nested <= test$p.plugin)) / 60)
  expect_identical(test$reject, test$p.plugin <= test$alpha.adjusted)
})

test_that("results are identical on one and two threads", {
  run <- function(threads) {
    set.seed(4)
    with_options(
      list(coppice.threads = threads), envelope_test(pp_fit(oaks, "ginibre_thomas"), nsim = 59)
    )
  }
  expect_identical(run(1), run(2))
})

test_that("spatstat's envelope uses the fit's simulations", {
  set.seed(5)
  result <- envelope(fit, Gest, nsim = 5, savefuns = TRUE, savepatterns = TRUE, verbose = FALSE)
  set.seed(5)
  # spatstat may use the first to check the simulator.
  expect_true(list(attr(result, "simpatterns")[[3]]$x) %in% lapply(simulate(fit, 5), `[[`, "x"))
  expect_identical(ncol(attr(result, "simfuns")), 6L)
  expect_s3_class(envelope(fit, Lest, nsim = 5, global = TRUE, verbose = FALSE), "envelope")
})

test_that("bad arguments are named", {
  expect_refusal(envelope_test(fit, type = "rank"), "`type` cannot be")
  expect_refusal(envelope_test(fit, c("J", "H")), "`statistic` cannot be \"H\"")
  expect_refusal(envelope_test(fit, c("J", "L"), bw = 1), "`bw` has no effect")
  expect_refusal(envelope_test(fit, nrefit = 19, adjust = FALSE), "adjust = FALSE")
})
