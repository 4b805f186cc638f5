paths <- normalizePath(list.files(test_path("saved"), "^(format|release)", full.names = TRUE))
fixtures <- unlist(lapply(paths, readRDS), recursive = FALSE)

test_that("models and fits of every released format open and work", {
  expect_length(grep("^format", basename(paths)), thomas$format_version)
  for (saved in fixtures) {
    object <- saved$object
    expect_output(print(object))
    expect_identical(coef(object), saved$coef)
    if (!is.null(saved$k)) {
      # A sound change to a simulator may change simulated moments by their error.
      # Before format 3, Strauss moments were always the approximate ones.
      approx <- object$format_version < 3 && "strauss" %in% unlist(object[["model"]] %||% object)
      model <- object[["model"]] %||% object
      is_simulated <- has_simulated_moments(model) || !approx && "strauss" %in% unlist(model)
      tolerance <- if (is_simulated) 0.03 else 1e-4
      expect_equal(Kmodel(object, approx = approx)(c(0.05, 0.2)), saved$k, tolerance = tolerance)
    }
    expect_gt(nrow(as.data.frame(suppressMessages(simulate(object, seed = 1))[[1]])), 0)
    if (inherits(object, "pp_fit")) {
      expect_output(print(summary(object)))
      test <- suppressMessages(agof_test(object, nsim = 4, nsimsub = 2, alpha = 0.2))
      expect_length(test$p.nested, 4)
      if (object$method == "bayes") {
        expect_s3_class(predict(object, if (has_field(object)) "field" else "parents"), "im")
        expect_true(all(confint(object)[, 1] <= saved$coef))
      } else {
        tolerance <- if (object$method %in% c("huang-ogata", "logistic")) 0.03 else 1e-3
        # A fit by simulation must come from what it learned, as new simulations may differ.
        again <- if (inherits(object$estimator, "pp_simulated")) refit(object, object$X) else
          suppressWarnings(update(object, method = object$method))
        expect_equal(coef(again), saved$coef, tolerance = tolerance)
      }
    }
  }
})

test_that("checkpoints of every released format resume", {
  unfinished <- Filter(function(saved) !is.null(saved$checkpoint), fixtures)
  expect_gt(length(unfinished), 0)
  for (saved in unfinished) {
    file <- tempfile()
    saveRDS(saved$checkpoint, file)
    nested <- agof_test(saved$object, nsim = 19, nsimsub = 9, checkpoint = file)$p.nested
    finished <- unlist(lapply(saved$checkpoint$chunks, `[[`, "indices"))
    expect_length(nested, 19)
    expect_gt(length(finished), 2)
    expect_identical(nested[finished], saved$nested[finished])
  }
})

test_that("an earlier run of another fit is kept in its file, and today's is done beside it", {
  saved <- readRDS(test_path("saved", "format-4.rds"))$contrast
  file <- tempfile()
  saveRDS(saved$checkpoint, file)
  run <- function(fit, nsim = 19) agof_test(fit, nsim = nsim, nsimsub = 9, checkpoint = file)
  expect_refusal(run(saved$object, 39), "differs in its test")
  changed <- update(saved$object, rmax = 0.4)
  expect_message(first <- run(changed), "starts afresh", class = "coppice_message_checkpoint")
  expect_identical(expect_silent(run(changed)), first)
  expect_identical(readRDS(file)$set_aside$chunks, saved$checkpoint$chunks)
  expect_refusal(run(saved$object), "differs in its fit")
})

test_that("replicates without a floor under the kernel intensity are not mixed with today's", {
  file <- tempfile()
  run <- function() agof_test(redwood, "Kinhom", 4, 2, alpha = 0.2, checkpoint = file)
  run()
  saveRDS(replace(readRDS(file), "format_version", 4L), file)
  expect_message(run(), "differs in its .*statistic", class = "coppice_message_checkpoint")
})

test_that("a script's new fit resumes a checkpoint of 0.3.0", {
  saved <- readRDS(test_path("saved", "release-0.3.0.rds"))$contrast
  file <- tempfile()
  saveRDS(saved$checkpoint, file)
  agof_test(pp_fit(saved$object$X, "matern"), nsim = 19, nsimsub = 9, checkpoint = file)
  expect_identical(readRDS(file)$chunks[1:4], saved$checkpoint$chunks)
})

test_that("a checkpoint of 0.2.0 whose replicates are not today's is kept whole", {
  for (path in test_path("saved", paste0("checkpoints-2-r", c(42, 45), ".rds"))) {
    runs <- readRDS(path)
    file <- tempfile()
    # All these patterns lie on grids, which that version's simulations did not.
    for (name in names(checkpointed_runs)) {
      saveRDS(runs[[name]]$checkpoint, file)
      results <- lapply(1:2, function(time) listening(checkpointed_runs[[name]](file)))
      expect_identical(dim(as.matrix(results[[2]])), dim(as.matrix(runs[[name]]$result)))
      expect_match(attr(results[[1]], "heard"), "differs in its .*(resolution|model).* afresh")
      expect_no_match(attr(results[[2]], "heard"), "afresh")
      expect_identical(readRDS(file)$set_aside$chunks, runs[[name]]$checkpoint$chunks)
    }
    saveRDS(runs$polygon$checkpoint, file)
    exact <- pp_fit(unmark(ants), "poisson", resolution = 0)
    # Nor did its Poisson simulations hold their count.
    expect_message(
      envelope_test(exact, "L", 19, adjust = TRUE, nrefit = 19, checkpoint = file),
      "differs in its counts that are held[.]", class = "coppice_message_checkpoint"
    )
    expect_identical(readRDS(file)$set_aside$chunks, runs$polygon$checkpoint$chunks)
  }
})

test_that("the unsettled chains of 0.2.0 are not mixed with today's", {
  file <- tempfile()
  model <- pp_model("geyer", beta = 40, gamma = 1.2, r = 0.05, sat = 2)
  run <- function() pp_study(model, npoints, 3, checkpoint = file)
  run()
  saveRDS(replace(readRDS(file), "format_version", 2L), file)
  expect_message(run(), "differs in its Gibbs chains", class = "coppice_message_checkpoint")
})

test_that("they work in a fresh process that has loaded nothing else", {
  script <- tempfile(fileext = ".R")
  result <- tempfile()
  writeLines(deparse(quote({
    library(coppice)
    files <- commandArgs(trailingOnly = TRUE)
    objects <- lapply(unlist(lapply(files[-1], readRDS), recursive = FALSE), `[[`, "object")
    invisible(lapply(objects, print))
    saveRDS(lapply(objects, function(object) simulate(object, seed = 1)[[1]]$x), files[1])
  })), script)
  libraries <- paste0("R_LIBS=", shQuote(paste(.libPaths(), collapse = .Platform$path.sep)))
  skip_on_os("windows")
  system2(
    file.path(R.home("bin"), "Rscript"), shQuote(c(script, result, paths)), FALSE, FALSE,
    env = c(libraries, "R_TESTS=")
  )
  here <- lapply(fixtures, function(saved) {
    suppressMessages(simulate(saved$object, seed = 1))[[1]]$x
  })
  expect_identical(readRDS(result), here)
})

test_that("tests of groups and of association from 0.3.0 open whole", {
  saved <- readRDS(test_path("saved", "results-0.3.0.rds"))
  for (test in saved) {
    expect_output(print(test), "level")
    expect_draws(plot(test))
  }
  table <- as.data.frame(saved$pairs)
  expect_identical(table$z, saved$pairs$table$effect)
  expect_identical(table$p.adjusted, saved$pairs$table$p.adjusted)
  expect_identical(table$effect > 1, table$z > 0)
  expect_identical(as.data.frame(saved$groups)$p.value, saved$groups$p.value)
  expect_refusal(pp_influence(saved$groups), "without its patterns", "coppice_error_format")
})
