# The property: any input gives a result without NaN, or an error of coppice's that is not a bug.
fault_of <- function(work) {
  tryCatch(
    {
      value <- suppressMessages(suppressWarnings(work(), classes = "coppice_warning"))
      numbers <- if (inherits(value, "pp_fit")) {
        coef(value)
      } else if (is.im(value)) {
        value$v
      } else if (is.ppp(value)) {
        c(value$x, value$y)
      } else {
        value
      }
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

test_that("a comparison with nothing fails", {
  expect_failure(expect_within(NULL, 1, 0.1))
  expect_failure(expect_within(1, numeric(), 0.1))
  expect_failure(expect_within(c(1, 1), c(1, 1, 1, 1), 0.1))
})

test_that("any argument may be anything", {
  set.seed(1)
  fit <- pp_fit(redwood)
  odd <- list(
    NULL, NA, NA_character_, NaN, Inf, -1, 0, 1e-300, 1e300, 0.5, 1:2, numeric(), "%s", TRUE,
    list(), function(...) "a", factor("a"), diag(2), 1i, y ~ x, data.frame(a = 1), redwood
  )
  file <- tempfile()
  write.csv(coords(redwood), file)
  # Some of these values name files, as a checkpoint.
  home <- setwd(tempdir())
  on.exit(setwd(home))
  events <- setmarks(redwood, runif(62))
  quick <- list(X = redwood, method = "bayes", chains = 2, warmup = 5, iterations = 8)
  calls <- list(
    pp_lgcp = list(), pp_hawkes = list(), pp_thin = list(model = "thomas", by = "field"),
    pp_superpose = list("thomas", "poisson"), pp_constructed = list(X = redwood),
    interaction_step = list(),
    interaction_geyer = list(), interaction_geyer_time = list(), interaction_area = list(),
    interaction_area_time = list(), offspring_mixture = list(),
    space_time_test = list(X = events, period = 0:1, nsim = 19),
    pp_fit = list(X = events, model = "st_thomas", period = 0:1),
    pp_summary = list(X = events, statistic = "pcfst", period = 0:1),
    interaction_lennard_jones = list(), as_pattern = list(X = coords(redwood)),
    read_pattern = list(file = file), pp_study = list(model = thomas, fun = npoints, nrep = 2),
    redwood_clustered = list(), pp_fit = quick,
    pp_fit = list(X = redwood, model = "lgcp", method = "bayes", eps = 0.25, iterations = 8),
    pp_summary = list(X = redwood), pp_fit = list(X = redwood), pp_cluster = list(),
    pp_model = list(name = "thomas"), pp_gibbs = list(interaction_strauss()),
    offspring_normal = list(), offspring_t = list(), offspring_disc = list(),
    offspring_cauchy = list(), offspring_vargamma = list(),
    interaction_strauss = list(), interaction_hardcore = list(),
    interaction_diggle_gratton = list(), agof_test = list(fit = fit, nsim = 19, nsimsub = 3),
    association_test = list(X = amacrine, null = "model", nsim = 19, model = "poisson"),
    pp_lgcp = list(fields = 1), pp_cluster = list(parents = cells),
    interaction_strauss = list(by_type = TRUE), pp_summary = list(X = amacrine, i = "on"),
    group_test = list(patterns = pyramidal$Neurons[1:8], group = rep(1:2, 4), nsim = 19),
    pp_fit = list(X = list(redwood, redwood[1:30]), model = "poisson"),
    envelope_test = list(fit = fit, nsim = 19), pp_diagnose = list(fit = fit, nsim = 19),
    pp_influence = list(x = fit, angles = 3, radii = 3),
    isotropy_test = list(fit = pp_fit(redwood, "elliptical_normal"), nsim = 19),
    repulsion_test = list(fit = quiet_fit(redwood, "strauss_thomas"), nsim = 1, alpha = 0.5),
    pp_compare = list(X = redwood, models = c("thomas", "matern"), nsim = 10),
    simulate.pp_model = list(object = thomas), confint.pp_fit = list(object = fit, nsim = 39),
    vcov.pp_fit = list(object = fit, nsim = 19), predict.pp_fit = list(object = pp_fit(redwood ~ x))
  )
  expect_length(setdiff(getNamespaceExports("coppice"), names(calls)), 0)
  for (call in seq_along(calls)) {
    name <- names(calls)[call]
    work <- get(name, asNamespace("coppice"))
    # A call that is always refused would pass whatever its other arguments did.
    expect_error(
      suppressMessages(suppressWarnings(do.call(work, calls[[call]], quote = TRUE))), NA,
      label = name
    )
    for (argument in setdiff(names(formals(work)), "object")) {
      faults <- lapply(sample(odd, 10), function(value) {
        arguments <- replace(
          calls[[call]], if (argument == "...") length(calls[[call]]) + 1 else argument, list(value)
        )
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
    gauss_dpp_thomas = c(clusters, sigma = 0.05, beta = 0.1),
    lgcp = list(lambda = 50, var = 1, scale = 0.1),
    hawkes = list(kappa = 20, mu = 0.5, sigma = 0.05),
    double_thomas = c(clusters, mu_outer = 2, sigma_outer = 0.1, sigma = 0.02)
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

test_that("any parameter of a composition or a chain may be extreme", {
  builders <- list(
    function(value) pp_thin(thomas, hc = value), function(value) pp_thin(thomas, value),
    function(value) pp_thin(thomas, 0.5, by = "field", patch = value),
    function(value) pp_thin(thomas, value, by = "field", patch = 0.1),
    function(value) pp_thin(thomas, 0.5, by = "discs", patch = value),
    function(value) pp_thin(thomas, value, by = "gaps", patch = 0.1),
    function(value) pp_superpose(thomas, random(value)),
    function(value) pp_cluster(random(9), offspring_disc(0.1), 5, dispersion = value),
    function(value) pp_cluster(random(9), offspring_disc(0.1), 5, spread = value),
    function(value) pp_lgcp(50, 1, 0.1, nugget = 1, cell = value),
    function(value) pp_lgcp(50, 1, 0.1, "matern", nu = value),
    function(value) pp_model("geyer", beta = value, gamma = 1.5, r = 0.05, sat = 1),
    function(value) pp_model("geyer", beta = 20, gamma = value, r = 0.05, sat = 1),
    function(value) pp_model("geyer", beta = 20, gamma = 1.5, r = value, sat = 1),
    function(value) pp_model("area_interaction", beta = 20, eta = 2, r = value),
    function(value) pp_model("lennard_jones", beta = 20, epsilon = value, sigma = 0.02),
    function(value) pp_gibbs(interaction_geyer_time(1.5, 0.05, value, 1), beta = 20)
  )
  for (build in builders) {
    for (value in c(0, 1e-29, 1e29)) {
      faults <- with_options(list(coppice.max_points = 3000), list(
        fault_of(function() simulate(build(value), seed = 1)[[1]]),
        fault_of(function() {
          if (!has_simulated_moments(build(value))) pcfmodel(build(value))(c(0, 0.01, 5))
        })
      ))
      expect_null(unlist(faults), label = paste(deparse1(body(build)), value))
    }
  }
})

test_that("any window may be degenerate", {
  windows <- list(
    empty = emptywindow(square(1)), flat = owin(0:1, c(0, 0), check = FALSE),
    speck = square(1e-200),
    vast = square(1e200), sliver = owin(c(0, 1e6), c(0, 1e-6)),
    blank = owin(mask = matrix(FALSE, 3, 3))
  )
  models <- c(list(thomas), lapply(multi_structure[c("lgcp", "hawkes", "discs", "step")], `[[`, 1))
  for (name in names(windows)) {
    window <- windows[[name]]
    X <- ppp(
      window$xrange[2] * 1:5 / 6, window$yrange[2] * c(1, 4, 2, 5, 3) / 6, window = window,
      check = FALSE
    )
    uses <- c(
      lapply(models, function(model) function() simulate(model, seed = 1, window = window)[[1]]),
      function() pp_study(thomas, npoints, 2, window), function() pp_summary(X, "J"),
      function() pp_fit(X), function() pp_fit(X, "geyer"), function() pp_constructed(X),
      function() pp_fit(X, method = "bayes", warmup = 5, iterations = 8),
      function() pp_influence(X, angles = 2, radii = 2), function() agof_test(X, nsim = 19),
      function() as_pattern(coords(X), window)
    )
    expect_null(
      unlist(with_options(list(coppice.max_points = 2e5), lapply(uses, fault_of))), label = name
    )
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
  models <- c(
    "poisson", "thomas", "skew_normal", "ginibre_thomas", "strauss", "lgcp", "double_thomas",
    "hawkes", "geyer"
  )
  for (name in names(patterns)) {
    for (model in models) {
      fit <- NULL
      faults <- list(fault_of(function() fit <<- pp_fit(patterns[[name]], model)))
      faults <- c(faults, lapply(uses[!is.null(fit)], function(use) fault_of(function() use(fit))))
      expect_null(unlist(faults), label = paste(name, model))
    }
  }
})
