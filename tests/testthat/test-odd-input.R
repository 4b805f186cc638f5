# The property: any input gives a result without NaN, or an error of coppice's that is not a bug.
fault_of <- function(work) {
  tryCatch(
    {
      value <- suppressMessages(suppressWarnings(work(), classes = "coppice_warning"))
      numbers <- if (inherits(value, "pp_fit")) coef(value) else value
      is_blank <- inherits(value, "htest") && is.na(value$p.value)
      if (is_blank || (is.numeric(numbers) && any(is.nan(numbers)))) "a silent NaN"
    },
    coppice_error = function(error) {
      if (grepl("has a bug", conditionMessage(error))) conditionMessage(error)
    },
    error = conditionMessage,
    warning = conditionMessage
  )
}

test_that("the property tells faults from refusals", {
  expect_null(fault_of(function() pp_model("tomas")))
  expect_identical(fault_of(function() stop("plain")), "plain")
  expect_identical(fault_of(function() 0 / 0), "a silent NaN")
})

test_that("any argument may be anything", {
  set.seed(1)
  fit <- pp_fit(redwood)
  odd <- list(
    NULL, NA, NA_character_, NaN, Inf, -1, 0, 1e-300, 1e300, 0.5, 1:2, numeric(), "%s", TRUE,
    list(), function(...) "a", factor("a"), diag(2), 1i, y ~ x, data.frame(a = 1), redwood
  )
  calls <- list(
    pp_summary = list(X = redwood), pp_fit = list(X = redwood), pp_cluster = list(),
    pp_model = list(name = "thomas"), pp_gibbs = list(interaction_strauss()),
    offspring_normal = list(), offspring_t = list(), offspring_disc = list(),
    interaction_strauss = list(), interaction_hardcore = list(),
    interaction_diggle_gratton = list(), agof_test = list(fit = fit, nsim = 19, nsimsub = 3),
    envelope_test = list(fit = fit, nsim = 19),
    pp_influence = list(x = fit, angles = 3, radii = 3),
    isotropy_test = list(fit = pp_fit(redwood, "elliptical_normal"), nsim = 19),
    repulsion_test = list(fit = quiet_fit(redwood, "strauss_thomas"), nsim = 1, alpha = 0.5),
    pp_compare = list(X = redwood, models = c("thomas", "matern"), nsim = 5),
    simulate.pp_model = list(object = thomas), confint.pp_fit = list(object = fit, nsim = 39),
    vcov.pp_fit = list(object = fit, nsim = 19), predict.pp_fit = list(object = pp_fit(redwood ~ x))
  )
  for (name in names(calls)) {
    work <- get(name, asNamespace("coppice"))
    for (argument in setdiff(names(formals(work)), c("...", "object"))) {
      faults <- lapply(sample(odd, 8), function(value) {
        arguments <- replace(calls[[name]], argument, list(value))
        fault_of(function() do.call(work, arguments, quote = TRUE))
      })
      expect_null(unlist(faults), label = paste(name, argument))
    }
  }
})

test_that("any parameter may be extreme", {
  clusters <- list(kappa = 10, mu = 5)
  models <- list(
    thomas = c(clusters, sigma = 0.05),
    elliptical_matern = c(clusters, radius1 = 0.1, radius2 = 0.05, angle = 1),
    skew_t = c(clusters, sigma = 0.05, alpha1 = 2, alpha2 = 1, df = 4),
    strauss_thomas = c(clusters, sigma = 0.05, gamma = 0.5, r = 0.1),
    gauss_dpp_thomas = c(clusters, sigma = 0.05, beta = 0.1)
  )
  r <- c(0, 0.01, 5)
  uses <- list(
    function(model) simulate(model, seed = 1)[[1]]$x, function(model) Kmodel(model)(r),
    function(model) pcfmodel(model)(r)
  )
  for (name in names(models)) {
    for (parameter in names(models[[name]])) {
      for (value in c(0, 1e-300, 1e-29, 1e29, 1e300)) {
        arguments <- c(name, replace(models[[name]], parameter, value))
        faults <- lapply(uses, function(use) fault_of(function() use(do.call(pp_model, arguments))))
        expect_null(unlist(faults), label = paste(name, parameter, value))
      }
    }
  }
})

test_that("any pattern may be degenerate", {
  set.seed(1)
  patterns <- list(
    empty = ppp(numeric(), numeric()), one = ppp(0.5, 0.5), corners = ppp(0:1, 0:1),
    line = ppp(1:20 / 21, rep(0.5, 20)), same = ppp(rep(0.5, 9), rep(0.5, 9), check = FALSE),
    tiny = affine(redwood, diag(2) * 1e-9), thin = runifpoint(30, owin(c(0, 1e4), c(0, 1)))
  )
  uses <- list(
    function(fit) capture.output(print(fit), summary(fit)), simulate,
    function(fit) agof_test(fit, nsim = 4, alpha = 0.25),
    function(fit) envelope_test(fit, nsim = 19)
  )
  for (name in names(patterns)) {
    for (model in c("poisson", "thomas", "skew_normal", "ginibre_thomas", "strauss")) {
      faults <- lapply(uses, function(use) {
        fault_of(function() use(pp_fit(patterns[[name]], model)))
      })
      expect_null(unlist(faults), label = paste(name, model))
    }
  }
})
