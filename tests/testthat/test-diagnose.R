diagnose <- function(fit, nsim = 99) suppressMessages(pp_diagnose(fit, nsim))
worst <- function(diagnosis) as.data.frame(diagnosis)[1, ]
followed <- function(fit, row) quiet_fit(fit$X, eval(str2lang(row$suggestion)))

ellipses <- function() {
  parents <- rpoispp(25, win = square(c(-0.3, 1.3)))
  centres <- rep(complex(real = parents$x, imaginary = parents$y), rpois(parents$n, 12))
  offsets <- complex(real = rnorm(centres, 0, 0.06), imaginary = rnorm(centres, 0, 0.015))
  places <- centres + offsets * exp(2i)
  ppp(Re(places), Im(places), square(c(-1, 2)))[square(1)]
}

test_that("the summaries are those of brute force", {
  set.seed(1)
  X <- rThomas(20, 0.03, 6)
  settings <- aspect_settings(0, as_null_model(pp_fit(X)))
  curve <- estimate_curves(list(X), list(settings))[[1]]
  row <- function(name) curve[8 * (match(name, aspect_rows) - 1) + 1:8]
  sizes <- sapply(settings$r, function(r) rowSums(pairdist(X) <= r))
  expect_equal(row("short"), log(colMeans(sizes[, 1:8] - 1) + 0.01))
  sizes <- sizes[, 9:16]
  expect_equal(row("logs"), colMeans(log(sizes)))
  expect_equal(row("reciprocals"), log(colMeans(1 / sizes) + 0.01))
  expect_equal(row("log_variance"), colMeans(log(sizes)^2) - colMeans(log(sizes))^2)
  lags <- outer(complex(real = X$x, imaginary = X$y), complex(real = X$x, imaginary = X$y), "-")
  axes <- sapply(1:8, function(k) {
    mean(rowSums((Mod(lags) <= settings$r[8 + k]) * lags^2) / sizes[, k]) / settings$r[8 + k]^2
  })
  expect_equal(c(row("along_x"), row("along_diagonal")), c(Re(axes), Im(axes)), tolerance = 1e-4)
  distances <- distmap(X)$v
  expect_lt(max(abs(row("empty_space") - ecdf(distances)(settings$r[9:16]))), 0.02)
  terms <- stats::setNames(utils::tail(curve, 9), trend_terms[1:9])
  expect_equal(terms[["y"]], mean(2 * X$y - 1))
  expect_equal(terms[["xy"]], mean((2 * X$x - 1) * (2 * X$y - 1)))
})

test_that("it names an ellipse, and its suggestion mends that", {
  set.seed(2)
  fit <- pp_fit(ellipses())
  diagnosis <- diagnose(fit)
  expect_s3_class(diagnosis, "htest")
  expect_true(diagnosis$reject)
  expect_equal(worst(diagnosis)$aspect, "direction")
  degrees <- as.numeric(sub(".*about (\\d+) degrees.*", "\\1", worst(diagnosis)$finding))
  expect_lt(abs(degrees - 2 * 180 / pi), 12)
  expect_output(print(diagnosis), "update(fit, model = \"elliptical_normal\")", fixed = TRUE)
  expect_false(diagnose(followed(fit, worst(diagnosis)))$reject)
  table <- as.data.frame(diagnosis)
  expect_setequal(table$aspect, c(
    "direction", "short range", "background", "cluster sizes", "cluster shape", "parents", "trend"
  ))
  expect_true(all(table$p.value <= table$p.adjusted))
  expect_identical(is.na(table$suggestion), table$p.adjusted > 0.05)
})

test_that("it names a background, a hard core and a trend", {
  set.seed(3)
  fit <- pp_fit(superimpose(rThomas(20, 0.025, 11), rpoispp(120)))
  row <- worst(diagnose(fit, 499))
  expect_equal(row$aspect, "background")
  expect_false(diagnose(followed(fit, row))$reject)
  X <- rThomas(25, 0.04, 14)
  row <- worst(diagnose(pp_fit(X[nndist(X) > 0.007])))
  expect_equal(row$aspect, "short range")
  expect_true(row$z < 0 && row$from < 0.007 && row$to < 0.015)
  expect_equal(row$suggestion, "pp_thin(\"thomas\", by = \"hardcore\")")
  sloping <- rpoispp(function(x, y) 100 * exp(1.5 * y))
  expect_match(worst(diagnose(sloping))$finding, "trend that the model lacks, along y")
  expect_false(diagnose(pp_fit(sloping ~ y, "poisson"))$reject)
})

test_that("its p-values are uniform for a true model with few clusters", {
  set.seed(4)
  p <- replicate(40, diagnose(quiet_fit(rThomas(10, 0.03, 15)), 19)$p.value)
  expect_mean(p, 0.525)
  expect_lte(sum(p <= 0.1), qbinom(0.999, 40, 0.1))
})

test_that("distances below the rounding, where no pattern has a pair, count for nothing", {
  set.seed(3)
  X <- rThomas(25, 0.04, 6)
  X <- unique(ppp(round(X$x, 2), round(X$y, 2), square(1), checkdup = FALSE))
  unseen <- subset(diagnose(quiet_fit(X))$curves[["short range"]], r < 0.01)
  expect_gt(nrow(unseen), 0)
  expect_equal(unseen$z, rep(0, nrow(unseen)))
})

test_that("exactly one in twenty exchangeable data sets is rejected", {
  set.seed(9)
  # Each of 200 rows has its own curve at seven positions, and one simulation's.
  rows <- matrix(rexp(14 * 200), 14)
  aspects <- lapply(0:6, function(position) list(list(positions = position, weights = 1)))
  p <- vapply(1:200, FUN.VALUE = 0, function(data) {
    refits <- list(estimates = list(rep(1, 200)), curves = c(rows[, c(data, (1:200)[-data])]))
    request <- list(refits = c(refits, inner = 1), aspects = aspects, alpha = 0.05)
    min(vapply(run_job("diagnosis", request), `[[`, 0, "adjusted"))
  })
  expect_equal(sum(p <= 0.05), 10)
})

test_that("each replicate is measured at the distances of its own refit, in both loops", {
  set.seed(8)
  null_model <- tested_null_model(pp_fit(rThomas(50, 0.02, 4)), NULL, NULL, NULL)
  settings <- diagnosis_design(null_model)$settings
  for (loop in c(refitted_in_rust, refitted_in_r)) {
    work <- loop(with_refitter(null_model, 60), settings, list(nrefit = 60, inner = 1), 1:2)$work
    rows <- matrix(work(1:60)$rows, ncol = 60)
    # The replicates share one model, so only a longer distance gives one many more neighbours.
    neighbours <- rows[4 + 8 * (match("logs", aspect_rows) - 1) + 5, ]
    sigma <- rows[match("sigma", names(flat_parameters(null_model$fit$model))), ]
    expect_gt(cor(log(sigma), neighbours), 0.6)
  }
})

test_that("the band is left exactly when an aspect fails", {
  set.seed(5)
  for (X in list(redwood, japanesepines, cells)) {
    diagnosis <- diagnose(X, 39)
    is_outside <- vapply(diagnosis$curves, function(curve) any(abs(curve$z) > curve$limit), NA)
    table <- as.data.frame(diagnosis)
    expect_equal(unname(is_outside[table$aspect]), table$p.adjusted <= 0.05)
  }
})

test_that("it takes types, times, replicates, Gibbs models and spatstat's fits", {
  set.seed(6)
  row_of <- function(fit, aspect) {
    table <- as.data.frame(diagnose(fit, 39))
    table[table$aspect == aspect, ]
  }
  shared <- rThomas(20, 0.02, 12)
  marks(shared) <- factor(sample(c("a", "b"), shared$n, TRUE))
  row <- row_of(pp_fit(shared ~ marks, "thomas"), "types")
  expect_match(row$finding, "From a to b, the two types are closer")
  expect_equal(row$suggestion, "\"shared_thomas\"")
  bursts <- simulate(pp_model("st_thomas", kappa = 30, mu = 6, sigma = 0.03, delay = 0.02))[[1]]
  expect_equal(row_of(pp_fit(bursts, "poisson", period = 0:1), "time")$suggestion, "\"st_thomas\"")
  expect_false(diagnose(pp_fit(bursts, "st_thomas", period = 0:1), 39)$reject)
  expect_equal(row_of(pp_fit(waterstriders, "poisson"), "short range")$suggestion, "\"strauss\"")
  row <- suppressWarnings(row_of(ppm(cells ~ 1, Strauss(0.06)), "interaction"))
  expect_equal(row$suggestion, "pp_gibbs(interaction_strauss(), interaction_geyer())")
  row <- row_of(pp_fit(amacrine ~ marks, "poisson"), "interaction")
  expect_equal(row$suggestion, "pp_gibbs(interaction_strauss(by_type = TRUE))")
  expect_equal(worst(diagnose(kppm(ellipses()), 39))$aspect, "direction")
})

test_that("the printed code runs, whatever was diagnosed", {
  set.seed(10)
  pasted <- function(diagnosis, lead) {
    line <- grep(lead, capture.output(diagnosis), value = TRUE)[1]
    suppressWarnings(eval(str2lang(sub(".*[Tt]ry: ", "", line)), parent.frame()))
  }
  X <- rthin(rThomas(40, 0.02, 10), function(x, y) exp(-3 * y))
  covariates <- list(z = as.im(function(x, y) sin(20 * x), Window(X)))
  theirs <- ppm(X ~ z, data = covariates)
  ours <- pp_fit(X ~ z, "poisson", data = covariates)
  table <- as.data.frame(X)
  diagnoses <- list(
    pp_diagnose(theirs, 99), pp_diagnose(ours, 99), pp_diagnose(table, 99, window = square(1))
  )
  for (k in 1:3) {
    fit <- pasted(diagnoses[[k]], "Try: .*thomas")
    expect_equal(c(fit$model$kind, fit$X$n, area(fit$X)), c("cluster", X$n, 1))
    expect_equal("z" %in% names(coef(fit)), k < 3)
    expect_length(coef(pasted(diagnoses[[k]], "or try")), 10 + (k < 3))
  }
})

test_that("every suggestion is a new model that keeps what the last one added", {
  aspects <- names(aspect_changes)
  for (name in c("thomas", "cauchy", "skew_t", "lgcp", "hawkes", "strauss_matern")) {
    model <- pp_superpose(name, "poisson")
    for (sign in c(-1, 1)) {
      peaks <- stats::setNames(rep(sign, length(aspects)), aspects)
      codes <- na.omit(sapply(aspects, changed_code, recipe = recipe_of(model), peaks, FALSE))
      expect_gt(length(codes), 2)
      models <- lapply(codes, function(code) eval(str2lang(code)))
      expect_false(any(vapply(models, identical, NA, model)), label = name)
      expect_true(all(lengths(lapply(models, components)) == 2), label = name)
    }
  }
})

test_that("clumps within clusters lead to several scales, and not to even parents", {
  peaks <- c(parents = 4, `cluster shape` = -1, `short range` = 0, background = -4)
  code <- function(name, aspect, ...) {
    changed_code(recipe_of(check_model(name)), aspect, replace(peaks, ...), FALSE)
  }
  expect_equal(code("thomas", "parents", 2, -1), "\"ginibre_thomas\"")
  expect_equal(code("thomas", "parents", 2, 3), "\"double_thomas\"")
  in_field <- "pp_cluster(\"lgcp\", offspring_normal())"
  expect_equal(code("double_thomas", "parents", 2, 3), in_field)
  expect_equal(code("lgcp", "background", 2, -1), in_field)
})

test_that("a diagnosis does not depend on threads or checkpoints, and refuses bad input", {
  fit <- pp_fit(redwood)
  run <- function(threads, ...) {
    set.seed(7)
    with_options(list(coppice.threads = threads), pp_diagnose(fit, 19, ...))
  }
  expect_identical(run(2, checkpoint = tempfile()), run(1))
  expect_refusal(pp_diagnose(fit, 10), "no p-value can reach")
  expect_refusal(pp_diagnose(fit, nrefit = 5), "nrefit")
  expect_refusal(pp_diagnose("thomas"), "must be a fitted model")
  expect_refusal(pp_diagnose(fit, 1e9), "max_simulations")
})
