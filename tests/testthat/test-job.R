fit <- pp_fit(oaks)

work <- function() {
  set.seed(1)
  large <- simulate(pp_model("thomas", kappa = 2000, mu = 5, sigma = 0.01), 3)
  list(large, pp_summary(large[[1]], "pcf"), pp_fit(large[[2]]), agof_test(fit, "J", nsim = 19))
}

threads_running <- function() length(list.files("/proc/self/task"))

test_that("results are identical on one and two threads", {
  expect_identical(
    with_options(list(coppice.threads = 1), work()),
    with_options(list(coppice.threads = 2), work())
  )
  expect_refusal(with_options(list(coppice.threads = 0), pp_fit(oaks)), "coppice.threads")
})

test_that("forked children give the same results", {
  skip_on_os("windows")
  expected <- work()[[4]]$p.nested
  results <- parallel::mclapply(1:2, function(i) work()[[4]]$p.nested, mc.cores = 2)
  expect_identical(results, list(expected, expected))
})

test_that("an interrupt ends every long call, and its threads", {
  skip_if_not(dir.exists("/proc/self/task"))
  # A script that is started in the background inherits this, and R 4.5 keeps it.
  ignored <- grep("^SigIgn", readLines("/proc/self/status"), value = TRUE)
  skip_if(bitwAnd(strtoi(substring(ignored, nchar(ignored)), 16), 2) > 0, "Ctrl-C is ignored")
  source(system.file("bench", "long-calls.R", package = "coppice"), local = TRUE)
  before <- threads_running()
  for (name in names(long_calls)) {
    expect_false(is.na(interrupted(long_calls[[name]], 0.3)), label = name)
    Sys.sleep(0.05)
    expect_lte(threads_running(), before)
  }
  expect_identical(pp_fit(oaks), fit)
})

test_that("long work shows progress, unless asked not to", {
  run <- function(show) {
    options <- list(cli.progress_handlers_only = "logger", coppice.progress = show)
    with_options(options, capture.output(test <- agof_test(fit, "F", nsim = 99)))
  }
  expect_match(run(TRUE), "/99 ", all = FALSE)
  expect_length(run(FALSE), 0)
})

test_that("failures and panics in Rust become classed errors, and text stays text", {
  unknown <- replace(model_request(thomas), "kind", "%s%n")
  expect_refusal(
    run_job("moment", list(model = unknown, statistic = "K", r = 1)),
    "no \"%s%n\"", "coppice_error_input"
  )
  request <- pattern_request(oaks, summary = summary_request(summary_settings(oaks, "K")))
  request$summary$r <- numeric()
  expect_refusal(run_job("summary", request), "has a bug", "coppice_error_internal")
})

test_that("the boundary refuses unknown, missing and malformed fields", {
  request <- pattern_request(oaks, estimator = estimator_request(pp_fit(oaks)$estimator))
  expect_type(run_job("fit", request), "list")
  changed <- function(...) {
    contrast <- list(estimator = list(method = list(contrast = list(...))))
    run_job("fit", utils::modifyList(request, contrast))
  }
  expect_refusal(changed(power = 2), "unknown field `power`", "coppice_error_input")
  expect_refusal(changed(q = NULL), "missing field `q`")
  for (value in list("1", NA, NA_real_, 1:2, numeric(), identity, list(1))) {
    expect_refusal(changed(q = value), "`q` is not one number")
  }
  request$estimator$model$parts$offspring$switches <- "shard"
  expect_refusal(run_job("fit", request), "no option \"shard\"")
  gibbs <- pp_fit(swedishpines, pp_model("strauss", r = 7), "pseudolikelihood")
  gibbs$estimator$rbord <- "none"
  expect_refusal(confint(gibbs), "`rbord` is not one number")
})

test_that("a long run says once how long it will take, not counting resumed steps", {
  now <- 0
  announce <- duration_notice("Refitting", function() now)
  expect_silent(announce(40, 100))
  now <- 1
  expect_silent(announce(42, 100))
  now <- 12
  expect_message(announce(44, 100), "Refitting should take about 3 minutes more")
  expect_silent(announce(45, 100))

  quick <- duration_notice("Refitting", function() now)
  quick(0, 100)
  now <- 15
  expect_silent(quick(50, 100))
  expect_message(quick(25, 100), "about 9 seconds more")

  unplanned <- duration_notice("Fitting", function() now)
  now <- 18
  expect_silent(unplanned(0, 0))
  now <- 19
  expect_message(unplanned(0, 0), "Fitting goes on", class = "coppice_message_running")
  expect_silent(unplanned(0, 10))
  now <- 21
  expect_message(unplanned(1, 10), "about 18 seconds more")
})

test_that("a panic is reported once, by R", {
  skip_on_os("windows")
  script <- tempfile(fileext = ".R")
  writeLines(deparse(quote(local(envir = new.env(parent = asNamespace("coppice")), {
    X <- spatstat.data::cells
    request <- pattern_request(X, summary = summary_request(summary_settings(X, "K")))
    request$summary$r <- numeric()
    cat(class(tryCatch(run_job("summary", request), error = identity))[1], "\n", sep = "")
  }))), script)
  libraries <- paste0("R_LIBS=", shQuote(paste(.libPaths(), collapse = .Platform$path.sep)))
  output <- system2(
    file.path(R.home("bin"), "Rscript"), shQuote(script), TRUE, TRUE, env = c(libraries, "R_TESTS=")
  )
  expect_identical(output, "coppice_error_internal")
})
