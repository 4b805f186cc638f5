fit <- pp_fit(redwood)

# Each kind of long run, in Rust and in R.
long_runs <- function(folder = NULL) {
  at <- function(name) if (!is.null(folder)) file.path(folder, name)
  set.seed(1)
  suppressMessages(list(
    agof_test(fit, c("G", "L"), 19, 9, checkpoint = at("agof")),
    agof_test(fit, "F", 39, 9, method = "sequential", eps = 0.05, checkpoint = at("sequential")),
    agof_test(
      fit, function(X) mean(nndist(X)), 9, 4, 0.1, "balanced", checkpoint = at("custom")
    )$p.nested,
    envelope_test(fit, "L", 19, adjust = TRUE, nrefit = 19, checkpoint = at("envelope")),
    confint(fit, nsim = 39, checkpoint = at("bootstrap")),
    suppressWarnings(vcov(fit, nsim = 9, method = "marked", checkpoint = at("marked"))),
    pp_study(fit, function(X) {
      c(coef(suppressWarnings(pp_fit(X))), u = runif(1))
    }, 9, checkpoint = at("study")),
    runif(1)
  ))
}
expected <- long_runs()

with_plan <- function(strategy, code) {
  old <- future::plan(strategy)
  on.exit(future::plan(old))
  code
}

test_that("a study applies its function to the simulations, and keeps every replicate", {
  set.seed(1)
  study <- pp_study(thomas, npoints, 5)
  set.seed(1)
  expect_identical(
    study, data.frame(replicate = 1:5, value = unname(vapply(simulate(thomas, 5), npoints, 0L)))
  )
  study <- pp_study(
    function(index) random(100 * index),
    function(X, model) data.frame(part = c("a", "b"), coef(model)[[1]]), 2
  )
  expect_identical(study[[3]], c(100, 100, 200, 200))
  regular <- pp_model("strauss", beta = 50, gamma = 0, r = 0.1)
  expect_warning(
    pp_study(regular, function(X) coef(pp_fit(X)), 4), "4 replicates of 4 gave warnings"
  )
  expect_refusal(
    pp_study(function(index) oaks[index], function(X) pp_fit(X), 3),
    "Replicate 1 failed: Fitting needs"
  )
  expect_refusal(pp_study(thomas, function(X) X, 2), "must give a vector")
  expect_refusal(pp_study(thomas, function(X) setNames(1, X$n), 9), "same names")
  expect_refusal(pp_study(thomas, npoints, 1e9), "max_simulations", "coppice_error_limit")
})

test_that("results are identical under every plan, and in mclapply", {
  skip_if_not_installed("future")
  workers <- parallel::makeCluster(2)
  on.exit(parallel::stopCluster(workers))
  plans <- list(
    future::sequential, future::tweak(future::multisession, workers = 2),
    future::tweak(future::cluster, workers = workers)
  )
  if (future::supportsMulticore()) {
    plans <- c(plans, list(future::tweak(future::multicore, workers = 2)))
    expect_identical(
      parallel::mclapply(1:2, function(i) long_runs(), mc.cores = 2), list(expected, expected)
    )
  }
  assign("coppice_test_factor", 3, globalenv())
  on.exit(rm("coppice_test_factor", envir = globalenv()), add = TRUE)
  where <- eval(
    quote(function(X) c(Sys.getpid(), getOption("coppice.threads"), coppice_test_factor)),
    globalenv()
  )
  for (plan in plans) {
    with_plan(plan, {
      expect_identical(long_runs(), expected)
      study <- with_options(list(coppice.threads = 2), pp_study(thomas, where, 8))
    })
    is_parallel <- !inherits(plan, "sequential")
    expect_identical(all(study$value1 != Sys.getpid()), is_parallel)
    expect_identical(unique(study[3:4]), data.frame(value2 = 2 - is_parallel, value3 = 3))
  }
})

test_that("a run resumes from any part of its checkpoint", {
  folder <- tempfile()
  dir.create(folder)
  expect_identical(long_runs(folder), expected)
  expect_length(list.files(folder), 7)
  for (file in list.files(folder, full.names = TRUE)) {
    saved <- readRDS(file)
    expect_gt(length(saved$chunks), 3)
    saved$chunks <- saved$chunks[c(3, 1)]
    saveRDS(saved, file)
  }
  expect_identical(long_runs(folder), expected)
  set.seed(99)
  expect_identical(
    suppressMessages(confint(fit, nsim = 39, checkpoint = file.path(folder, "bootstrap"))),
    expected[[5]]
  )
})

test_that("a checkpoint of other inputs, or another kind of file, is refused and left alone", {
  file <- tempfile()
  factor <- 2
  scaled <- function(X) factor * X$n
  pp_study(thomas, scaled, 4, checkpoint = file)
  before <- readRDS(file)
  expect_refusal(
    pp_study(thomas, scaled, 5, checkpoint = file), "differs in its nrep",
    "coppice_error_checkpoint"
  )
  expect_refusal(pp_study(random(9), scaled, 4, checkpoint = file), "differs in its model")
  expect_refusal(agof_test(fit, checkpoint = file), "differs in its pattern")
  factor <- 3
  expect_refusal(pp_study(thomas, scaled, 4, checkpoint = file), "variables that a function uses")
  expect_identical(readRDS(file), before)
  writeLines("field notes", file)
  expect_refusal(agof_test(fit, checkpoint = file), "not a checkpoint")
  expect_identical(readLines(file), "field notes")
  expect_refusal(agof_test(fit, checkpoint = file.path(file, "below")), "folder that exists")
})

test_that("a killed worker gives a clear error, and the run resumes", {
  skip_if_not_installed("future")
  skip_on_os("windows")
  trap <- tempfile()
  log <- tempfile()
  model <- function(index) {
    if (index == 15 && file.exists(trap)) tools::pskill(Sys.getpid(), tools::SIGKILL)
    cat(index, "\n", file = log, append = TRUE)
    pp_model("poisson", lambda = 100)
  }
  strategies <- list(future::multisession, future::multicore)
  for (strategy in strategies[c(TRUE, future::supportsMulticore())]) {
    file <- tempfile()
    run <- function(...) {
      set.seed(1)
      pp_study(model, npoints, 20, ...)
    }
    file.create(trap)
    plan <- future::tweak(strategy, workers = 2)
    suppressWarnings(with_plan(
      plan,
      expect_refusal(run(checkpoint = file), "worker was lost.*checkpoint", "coppice_error_worker")
    ))
    Sys.sleep(0.3)
    unlink(c(trap, log))
    resumed <- run(checkpoint = file)
    expect_lte(length(readLines(log)), 10)
    expect_identical(resumed, run())
  }
})

test_that("workers and checkpoints see a formula's covariates and spatstat's options", {
  skip_if_not_installed("future")
  before <- spatstat.options(npixel = 37)
  on.exit(c(spatstat.options(before), rm("slope_image", "trend", envir = globalenv())))
  assign("slope_image", as.im(function(x, y) x, square(1)), globalenv())
  assign("trend", as.formula("X ~ slope_image", globalenv()), globalenv())
  measures <- list(
    function(X) c(coef(pp_fit(X ~ slope_image, "poisson")), pixels = dim(as.mask(X))[1]),
    function(X) coef(ppm(X, trend[-2]))
  )
  for (measure in measures) {
    environment(measure) <- globalenv()
    study <- function(...) c(set.seed(1), list(pp_study(thomas, measure, 2, ...)))[[1]]
    expect_identical(with_plan(future::tweak(future::multisession, workers = 2), study()), study())
    file <- tempfile()
    study(checkpoint = file)
    assign("slope_image", 2 * globalenv()$slope_image, globalenv())
    expect_refusal(study(checkpoint = file), "variables that a function uses")
  }
  study(checkpoint = file <- tempfile())
  spatstat.options(npixel = 38)
  expect_refusal(study(checkpoint = file), "spatstat options")
})

test_that("a worker elsewhere uses the cores that it is granted, whatever `mc.cores` is", {
  skip_if_not_installed("future")
  setup <- list(host = "elsewhere", options = list(), spatstat = list())
  overrides <- list(mc.cores = 1, parallelly.availableCores.methods = c("mc.cores", "system"))
  threads <- with_options(overrides, work_as_worker(function(indices) thread_count(), 1, setup))
  expect_equal(threads, unname(future::availableCores(methods = "system")))
})
