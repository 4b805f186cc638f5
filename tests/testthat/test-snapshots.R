# What users read: printouts and errors. Review a change with testthat::snapshot_review().

# Only the output is recorded, as testthat's versions lay out code and conditions differently.
expect_transcript <- function(code) {
  show <- function(call) {
    writeLines(paste(">", deparse1(call)))
    value <- tryCatch(eval(call), coppice_error = identity, coppice_warning = identity)
    if (inherits(value, "condition")) say(class(value)[1], ": ", value$message) else print(value)
  }
  calls <- as.list(substitute(code))[-1]
  testthat::expect_snapshot_output(invisible(lapply(calls, show)), cran = TRUE)
}

test_that("models print", {
  expect_transcript({
    pp_model("skew_elliptical_t", kappa = 10, df = 4)
    pp_model("ginibre_thomas", kappa = 20)
    pp_cluster("thomas", offspring_vargamma(nu = 1), dispersion = 0.5)
    pp_gibbs(interaction_hardcore(0.01), interaction_strauss(), interaction_strauss(r = 0.2))
    pp_superpose(pp_thin("lgcp", by = "gaps"), "hawkes", "poisson")
    offspring_t(shared = TRUE, skewed = TRUE)
    interaction_area(r = 2)
  })
})

test_that("fits print, and warn", {
  expect_transcript({
    summary(pp_fit(oaks, "thomas"))
    pp_fit(redwood, pp_model("elliptical_normal", sigma2 = 0.02), "contrast")
    pp_fit(swedishpines, pp_model("strauss", r = 7))
    pp_fit(japanesepines)
  })
})

test_that("errors say what is wrong and what to do", {
  expect_transcript({
    pp_model("tomas")
    pp_model("thomas", sigma = -1)
    pp_model("thomas", radius = 1)
    pp_model("ginibre", lambda = 100, beta = 1)
    pp_model("strauss", gamma = 2, r = 1)
    interaction_step(r = c(2, 1))
    simulate(pp_model("matern", kappa = 1))
    pp_fit(oaks, "geyer", "palm")
    pp_fit(oaks ~ x, "hawkes")
    pp_fit(oaks ~ x, pp_model("thomas", mu = 2))
    pp_fit(oaks, rbord = 1)
    pp_summary(oaks, "G", correction = "isotropic")
    agof_test(pp_fit(oaks), nsim = 9)
  })
})
