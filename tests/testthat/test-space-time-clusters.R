source(system.file("studies", "space-time-design.R", package = "coppice"), local = TRUE)
model_of <- function(name) do.call(pp_model, c(name, true_values[[name]]))
period <- c(0, 10)
set.seed(1)
hawkes <- plain_fit("st_hawkes")

test_that("estimates from plain code's patterns are centred on the truth", {
  set.seed(1)
  for (name in names(true_values)) {
    count <- if (name == "st_lgcp") 12 else 25
    truth <- unlist(true_values[[name]])
    ratios <- replicate(count, coef(plain_fit(name))[names(truth)] / truth)
    for (parameter in setdiff(names(truth), c("alpha1", "alpha2"))) {
      expect_mean(log(ratios[parameter, ]), 0)
    }
  }
})

test_that("each model simulates as plain code does, from the start of the period", {
  set.seed(2)
  for (name in c("st_thomas", "st_hawkes", "mixture_thomas", "skew_matern")) {
    is_timed <- startsWith(name, "st_")
    measure <- function(X) {
      pairs <- closepairs(X, 0.04, what = "ijd")
      waits <- if (is_timed) abs(X$marks[pairs$i] - X$marks[pairs$j]) else 5 * pairs$d
      c(X$n, sum(waits < 0.1), sum(waits > 0.1), sum(if (is_timed) X$marks < 0.2 else X$x < 0.03))
    }
    ours <- vapply(simulate(model_of(name), 120, period = if (is_timed) 0:1), measure, numeric(4))
    plain <- replicate(120, measure(plain_simulators[[name]](true_values[[name]], 1)))
    for (row in 1:4) {
      expect_mean(ours[row, ] - plain[row, ], 0)
    }
  }
})

test_that("a Hawkes fit's likelihood and parents are those of a sum over all pairs", {
  X <- hawkes$X
  p <- as.list(coef(hawkes))
  waits <- outer(X$marks, X$marks, `-`)
  triggers <- p$mu * dexp(waits, 1 / p$delay) * (waits > 0) *
    exp(-pairdist(X)^2 / (2 * p$sigma^2)) / (2 * pi * p$sigma^2)
  along <- function(z) pnorm(1, z, p$sigma) - pnorm(0, z, p$sigma)
  early <- (sum(X$marks < 1) + 1) / (0.1 * X$n + 1)
  unseen <- function(inside, fade) p$mu * X$n / 10 * (early * fade + (1 - fade) * (1 - inside))
  all <- p$kappa + unseen(along(X$x) * along(X$y), exp(-X$marks / p$delay)) + rowSums(triggers)
  integral <- 10 * (p$kappa + unseen(integrate(along, 0, 1)$value^2, p$delay / 10)) +
    p$mu * sum(along(X$x) * along(X$y) * pexp(10 - X$marks, 1 / p$delay))
  # The unseen events' integral has a Monte Carlo error of about 1.5.
  expect_lt(abs(logLik(hawkes) - (sum(log(all)) - integral)), 4.5)
  found <- marks(predict(hawkes, "membership"))
  expect_equal(found$immigrant, p$kappa / all, tolerance = 1e-3)
  expect_equal(found$probability, apply(triggers, 1, max) / all, tolerance = 1e-3)
  is_clear <- found$probability > 0.01
  expect_identical(found$parent[is_clear], max.col(triggers, "first")[is_clear])
})

test_that("trends in space and in time are found, and are simulated", {
  set.seed(3)
  rate <- function(events) exp(-1.5 * events$x - 0.1 * pmax(events$t, 0))
  all <- poisson_events(400, 0.2, 3, 10)
  all <- list(all[runif(nrow(all)) < rate(transform(all, x = pmin(pmax(x, 0), 1))), ])
  while (nrow(all[[1]]) > 0) {
    all <- c(list(offspring_of(all[[1]], list(mu = 0.4, sigma = 0.01, delay = 0.05))), all)
  }
  X <- as_events(do.call(rbind, all), 10)
  fit <- pp_fit(X ~ x + t, "st_hawkes", period = period)
  truth <- c(log(400), -1.5, -0.1, 0.4, 0.01, 0.05)
  expect_lt(max(abs(coef(fit) - truth) / sqrt(diag(vcov(fit, nsim = 15)))), 3.5)
  for (name in c("st_hawkes", "st_thomas", "st_lgcp")) {
    model_fit <- if (name == "st_hawkes") fit else quiet_fit(X ~ x + t, name, period = period)
    found <- vapply(suppressMessages(simulate(model_fit, 12)), function(Y) {
      c(Y$n, mean(Y$x), mean(Y$marks))
    }, numeric(3))
    # The fit matches each of the data's values to well within one simulation's spread.
    gaps <- (rowMeans(found) - c(X$n, mean(X$x), mean(X$marks))) / apply(found, 1, sd)
    expect_lt(max(abs(gaps)), 1.5)
  }
})

test_that("dates give results in days, and rounded times are simulated as they were recorded", {
  start <- as.Date("2020-01-01")
  fit_to <- function(times, ...) quiet_fit(setmarks(hawkes$X, times), "st_hawkes", ...)
  days <- floor(36.5 * hawkes$X$marks)
  dated <- fit_to(start + days, period = start + c(0, 364))
  expect_within(coef(dated), coef(hawkes) * c(1 / 36.5, 1, 1, 36.5), 0.05)
  expect_output(print(dated), "Unit of time: 1 day.*rounded to steps of 1")
  expect_equal(coef(fit_to(days, period = c(0, 365))), coef(dated), tolerance = 1e-4)
  expect_equal(coef(fit_to(days + 1, period = c(0, 365))), coef(dated), tolerance = 1e-4)
  expect_null(attr(fit_to(days, period = c(0, 365), resolution = 0)$X, "time_steps"))
  times <- simulate(update(dated), seed = 1)[[1]]$marks
  expect_s3_class(times, "Date")
  expect_true(all(times == trunc(times) & times >= start & times <= start + 364))
  expect_identical(marks(predict(dated, "membership"))$time, start + days)
  coarse <- setmarks(hawkes$X, 2.5 * floor(hawkes$X$marks / 2.5))
  expect_warning(pp_fit(coarse, "st_hawkes", period = period), "coarse beside `delay`")
})

test_that("a Hawkes process that grows is found, warned of, and not simulated", {
  set.seed(1)
  all <- list(poisson_events(20, 0, 0, 1))
  while (nrow(all[[1]]) > 0) {
    young <- offspring_of(all[[1]], list(mu = 1.5, sigma = 0.005, delay = 0.1))
    all <- c(list(young[young$t < 1, ]), all)
  }
  X <- as_events(do.call(rbind, all), 1)
  expect_warning(fit <- pp_fit(X, "st_hawkes", period = 0:1), class = "coppice_warning_explosive")
  expect_within(coef(fit)[["mu"]], 1.5, 0.2)
  expect_refusal(simulate(fit), "1 or more")
  expect_refusal(intensity(fit), "1 or more")
  explosive <- pp_model("st_hawkes", kappa = 1, mu = 1, sigma = 1, delay = 1)
  expect_refusal(simulate(explosive), "1 or more")
})

test_that("events that do not cluster warn, and the tests tell the two kinds apart", {
  set.seed(1)
  X <- as_events(poisson_events(30, 0, 0, 10), 10)
  for (name in c("st_thomas", "st_hawkes", "st_lgcp")) {
    expect_warning(pp_fit(X, name, period = period), class = "coppice_warning_no_clustering")
  }
  expect_gt(space_time_test(X, period, 99)$p.value, 0.05)
  expect_identical(space_time_test(hawkes$X, period, 99)$p.value, 0.01)
  test <- agof_test(hawkes, nsim = 19, nsimsub = 9)
  expect_output(print(test), "space-time K")
  expect_false(test$reject)
  wrong <- quiet_fit(hawkes$X, pp_model("st_thomas", delay = 3), period = period)
  expect_true(envelope_test(wrong, nsim = 99)$reject)
})

test_that("the pair correlation in space and time is a sum over pairs", {
  X <- hawkes$X
  surface <- pp_summary(X, "pcfst", period = period, rmax = 0.16, durations = 1.6)
  pairs <- closepairs(X, 0.16)
  waits <- abs(X$marks[pairs$i] - X$marks[pairs$j])
  weights <- 10 / ((1 - abs(pairs$dx)) * (1 - abs(pairs$dy)) * (1 - waits / 10) * X$n * (X$n - 1))
  cells <- list(cut(waits, 0:16 / 10), cut(pairs$d, 0:16 / 100))
  volumes <- outer(rep(0.2, 16), pi * diff((0:16 / 100)^2))
  expect_equal(surface$v, tapply(weights, cells, sum, default = 0) / volumes, ignore_attr = TRUE)
  expect_draws(plot(surface))
  trended <- update(hawkes, ~ offset(0 * x))
  weighted <- pp_summary(X, "pcfst", lambda = trended, rmax = 0.16, durations = 1.6)
  expect_within(weighted$v, surface$v, 0.01)
  for (type in c("curve", "simulation", "membership", "intensity")) {
    expect_draws(plot(hawkes, type))
  }
})

test_that("area interaction in time matches a plain chain, and joins a hybrid", {
  set.seed(1)
  values <- list(beta = 60, eta = 8, r = 0.06, duration = 0.08)
  term <- interaction_area_time(values$eta, values$r, values$duration)
  counts <- function(patterns) {
    vapply(patterns, function(X) sum(abs(X$marks - 0.5) < 0.4 & bdist.points(X) > 0.1), 0)
  }
  ours <- counts(suppressMessages(simulate(pp_gibbs(term, beta = values$beta), 25)))
  plain <- counts(replicate(25, plain_area_events(values, 1500), simplify = FALSE))
  expect_mean(ours - plain, 0)
  expect_gt(mean(ours), 1.15 * values$beta * 0.8^3)
  X <- plain_area_events(list(beta = 250, eta = 8, r = 0.03, duration = 0.04), 6000)
  hybrid <- pp_gibbs(
    interaction_area_time(r = 0.03, duration = 0.04), interaction_geyer_time(1, 0.02, 0.02, 1)
  )
  expect_lt(abs(log(coef(quiet_fit(X, hybrid, period = 0:1, eps = 0.01))[["eta"]] / 8)), 1.2)
  expect_refusal(pp_gibbs(term, interaction_strauss()), "time")
})

test_that("the new kernels keep their rules, with any parents, a trend and every method", {
  plain <- pp_model("matern", kappa = 30, mu = 5, radius = 0.05)
  level <- pp_model("skew_matern", kappa = 30, mu = 5, radius = 0.05, alpha1 = 0, alpha2 = 0)
  expect_identical(Kmodel(level)(1:9 / 100), Kmodel(plain)(1:9 / 100))
  expect_refusal(offspring_mixture(0.2, 0.1), "at most `sigma_outer`")
  set.seed(1)
  X <- plain_simulators$mixture_thomas(true_values$mixture_thomas)
  narrow <- quiet_fit(X, pp_model("mixture_thomas", sigma_outer = 0.004))
  expect_lte(coef(narrow)[["sigma_inner"]], 0.0040001)
  for (kernel in list(offspring_mixture(), offspring_disc(skewed = TRUE, elliptical = TRUE))) {
    expect_s3_class(simulate(quiet_fit(redwood ~ x, pp_cluster("ginibre", kernel)))[[1]], "ppp")
  }
  short <- list(method = "bayes", chains = 2, iterations = 180)
  for (name in c("mixture_thomas", "skew_matern")) {
    window <- awkward_windows$hole
    X <- plain_simulators[[name]](true_values[[name]])[window]
    fit <- do.call(quiet_fit, c(list(X, name), short))
    expect_lt(max(abs(coef(fit) - unlist(true_values[[name]])) / sqrt(diag(vcov(fit)))), 3.5)
  }
})

test_that("real events: a far count warns, and rounded times stay so in summaries and with gaps", {
  nests <- setmarks(gorillas, gorillas$marks$date)
  expect_warning(pp_fit(nests, "st_hawkes"), class = "coppice_warning_count")
  expect_no_warning(update(hawkes))
  fit <- quiet_fit(nests ~ elevation, "st_thomas", data = gorillas.extra, tmax = 60)
  set.seed(1)
  expect_identical(unique(as.double(simulate(fit)[[1]]$marks) %% 1), 0)
  days <- setmarks(runifpoint(800), sample(0:9, 800, TRUE))
  # Each row has about 3900 pairs.
  expect_within(rowMeans(pp_summary(days, "pcfst", period = c(0, 10))$v), rep(1, 16), 0.15)
})

test_that("the default waits and distances grow until they hold the clusters, in refits too", {
  set.seed(1)
  draw <- function(...) {
    values <- modifyList(list(kappa = 8, mu = 15, sigma = 0.02, delay = 0.2), list(...))
    plain_simulators$st_thomas(values, 10)
  }
  X <- draw(delay = 1.8)
  expect_no_warning(long <- pp_fit(X, "st_thomas", period = period))
  expect_equal(coef(long), coef(update(long, tmax = 5)))
  expect_warning(update(long, tmax = 2.5), "Without `tmax`")
  brief <- draw(delay = 1e-4)
  expect_equal(coef(refit(long, brief)), coef(pp_fit(brief, "st_thomas", period = period)))
  expect_within(coef(refit(long, brief))[["delay"]], 1e-4, 0.2)
  expect_no_warning(wide <- pp_fit(draw(sigma = 0.17, delay = 0.01), "st_thomas", period = period))
  expect_equal(coef(wide), coef(update(wide, rmax = 0.5)))
  lasting <- setmarks(rThomas(15, 0.02, 40), 0)
  marks(lasting) <- runif(lasting$n, 0, 10)
  expect_match(
    capture_warnings(pp_fit(lasting, "st_thomas", period = period)), "period is too short",
    all = FALSE
  )
  slow <- pp_gibbs(interaction_geyer_time(0.2, 0.06, 1.25, 1), beta = 60)
  open <- pp_gibbs(interaction_geyer_time(r = 0.06, sat = 1))
  # About one pattern in six has its best duration within the first grid.
  durations <- sapply(suppressMessages(simulate(slow, 15, period = period)), function(events) {
    coef(quiet_fit(events, open, period = period, eps = 0.01))[["duration"]]
  })
  expect_within(median(durations), 1.25, 0.2)
})
