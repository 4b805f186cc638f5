#' Simulation studies
#'
#' Simulates patterns from a model and applies a function to each, for example to study an
#' estimator. The work runs on your [future plan][long-runs] if you have one.
#'
#' @details
#' Each *replicate* (one pattern and its analysis) has its own stream of random numbers, so
#' `set.seed()` fixes the result under any plan. The patterns are those of `simulate(model, nrep)`
#' after the same `set.seed()`.
#'
#' No replicate is dropped. An error in `fun` stops the study and names the replicate. Warnings are
#' counted in one warning at the end, and messages are not shown.
#'
#' @param model A model with all its parameters, or a fit. It may also be a function that takes a
#'   replicate's number and returns such a model, or a pattern.
#' @param fun A function that takes a `ppp` and returns a vector, a list of single values or a data
#'   frame, with the same names each time. If its second argument is called `model`, it also
#'   receives the model.
#' @param nrep A whole number giving how many patterns to simulate.
#' @param window,period These are as in [simulate.pp_model()].
#' @param ... This must be empty.
#' @param checkpoint A string naming a file in which to [save the work][long-runs] as it is done.
#' @return The result is a data frame with the number of the `replicate`, and a column for each
#'   value that `fun` returns.
#' @references Baddeley, A., Rubak, E. and Turner, R. (2015) *Spatial Point Patterns: Methodology
#'   and Applications with R*. Chapman and Hall/CRC.
#' @examples
#' set.seed(1)
#' truth <- pp_model("thomas", kappa = 20, mu = 10, sigma = 0.04)
#' estimates <- pp_study(truth, function(X) coef(pp_fit(X, "thomas")), nrep = 50)
#' summary(estimates[-1])
#' @export
pp_study <- function(model, fun, nrep = 100, window = NULL, ..., period = NULL, checkpoint = NULL) {
  check_arguments(...)
  if (missing(model) || !(is.function(model) || inherits(model, c("pp_model", "pp_fit")))) {
    abort("`model` must be a model, a fit, or a function from a number to a model or a pattern.")
  }
  if (missing(fun) || !is.function(fun)) {
    abort("`fun` must be a function of a point pattern.")
  }
  nrep <- check_count(nrep, "nrep")
  check_limit(nrep, "max_simulations", "simulations")
  model <- if (is.function(model)) model else upgrade(model)
  request <- if (!is.function(model)) simulation_request(model, 1, window, period)
  source <- if (is.null(request)) list(model, window, period) else study_source(model, request)
  inputs <- list(model = source, `function` = fun, nrep = nrep)
  run <- open_run(open_checkpoint(checkpoint), inputs)
  work <- study_work(model, fun, request, run$seed, list(window = window, period = period))
  rows <- do.call(c, run_chunks(run, nrep, work, "Studying"))
  methods <- unlist(lapply(rows, `[[`, "method"))
  inform_of_incidents(route_counts(methods))
  warn_of_replicates(lapply(rows, `[[`, "warnings"))
  bind_replicates(lapply(rows, `[[`, "values"))
}

#' What a study's patterns depend on, as its checkpoint holds it
#' @param object A `pp_model` or a `pp_fit`.
#' @param request List from `simulation_request()`.
#' @noRd
study_source <- function(object, request) {
  # A list of one is stored as that one, as it was before a fit could have several.
  alone <- function(items) if (length(items) == 1) items[[1]] else items
  stats::setNames(nm = study_fields, list(
    alone(request$process$models), alone(request$process$trend$designs), object[["coefficients"]],
    alone(lapply(patterns_of(request$X), function(X) window_fields(X$window))), request$period,
    request$resolution
  ))
}

study_fields <- c("model", "trend", "coefficients", "window", "period", "resolution")

#' The function that runs some of a study's replicates
#' @param model,fun As in [pp_study()].
#' @param request `NULL`, or a list from `simulation_request()`.
#' @param seed The run's seed.
#' @param where Named list of the window and the period.
#' @noRd
study_work <- function(model, fun, request, seed, where) {
  force(list(model, fun, request, seed, where))
  replicate <- function(index, X) {
    truth <- if (is.function(model)) model(index) else model
    if (is.null(X) && !inherits(truth, "ppp")) {
      X <- draw_patterns(
        do.call(simulation_request, c(list(upgrade(truth), 1), where)), 1, draw_seed()
      )
      X <- structure(X[[1]], method = attr(X, "method"))
    }
    method <- attr(X, "method")
    X <- structure(X %||% truth, method = NULL)
    value <- if (identical(names(formals(fun))[2], "model")) fun(X, truth) else fun(X)
    list(values = as_columns(value), method = method)
  }
  function(indices) {
    advance <- progress_bar("Studying", length(indices))
    # A few patterns at a time share the simulator's set-up, and fit in memory.
    size <- min(max(1e6 %/% (request$expected %||% 1), 1), 100)
    do.call(c, lapply(cut_indices(indices, size), function(batch) {
      patterns <- if (!is.null(request)) draw_patterns(request, batch, seed)
      lapply(seq_along(batch), function(k) {
        on.exit(advance(1))
        X <- if (!is.null(patterns)) structure(patterns[[k]], method = attr(patterns, "method")[k])
        with_replicate_seed(seed, batch[k], guard_replicate(batch[k], replicate(batch[k], X)))
      })
    }))
  }
}

#' Evaluate one replicate, keep its warnings, and name it in any error
#' @param index Whole number.
#' @param code An expression that gives a list.
#' @noRd
guard_replicate <- function(index, code) {
  warnings <- character()
  result <- withCallingHandlers(
    with_options(list(coppice.progress = FALSE), suppressMessages(code)),
    warning = function(warning) {
      warnings <<- c(warnings, conditionMessage(warning))
      tryInvokeRestart("muffleWarning")
    },
    error = function(error) {
      abort("Replicate ", index, " failed: ", conditionMessage(error), cause = "replicate")
    }
  )
  c(result, list(warnings = warnings))
}

#' A replicate's value as named columns of equal length
#' @param value Any object.
#' @noRd
as_columns <- function(value) {
  columns <- if (is.data.frame(value) || is_row(value)) as.list(value)
  if (length(columns) == 0 || length(columns[[1]]) == 0 || !all(vapply(columns, is.atomic, NA))) {
    abort(
      "`fun` must give a vector, a list of single values or a data frame, not ", describe(value),
      "."
    )
  }
  defaults <- paste0("value", if (length(columns) > 1) seq_along(columns))
  names <- names(columns) %||% defaults
  stats::setNames(
    columns, make.unique(c("replicate", ifelse(nzchar(names) & !is.na(names), names, defaults)))[-1]
  )
}

is_row <- function(value) {
  (is.atomic(value) || (is.list(value) && !is.object(value))) && all(lengths(value) == 1)
}

bind_replicates <- function(values) {
  names <- names(values[[1]])
  odd <- Position(function(row) !identical(names(row), names), values)
  if (!is.na(odd)) {
    abort(
      "`fun` must give the same names each time, but replicate ", odd, " differs from the first."
    )
  }
  columns <- lapply(stats::setNames(nm = names), function(name) {
    unname(do.call(c, lapply(values, `[[`, name)))
  })
  list2DF(c(list(replicate = rep(seq_along(values), lengths(lapply(values, `[[`, 1)))), columns))
}

warn_of_replicates <- function(warnings) {
  warned <- which(lengths(warnings) > 0)
  if (length(warned) > 0) {
    warn(
      counted(length(warned), "replicate"), " of ", length(warnings),
      " gave warnings, and all are kept. The first, number ",
      warned[1], ", said: ", warnings[[warned[1]]][1],
      cause = "replicates"
    )
  }
}
