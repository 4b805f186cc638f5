# The help is in R/replicates.R.

#' Start a run, or take it up from its checkpoint
#' @param path `NULL` or a file's name, unchecked.
#' @param inputs Named list of all that the result depends on, but for the seed. It is evaluated
#'   only if the run has a checkpoint or workers.
#' @return A list of the `seed`, the `chunks` that are done, and the `globals` that workers need.
#' @noRd
open_run <- function(path, inputs) {
  run <- list(
    path = check_checkpoint(path), seed = draw_seed(), chunks = list(),
    format_version = format_version
  )
  if (is_whole(run)) {
    return(run)
  }
  run$globals <- global_variables(inputs)
  if (is.null(run$path)) {
    return(run)
  }
  run$inputs <- plain_copy(
    c(inputs, list(`variables that a function uses` = free_variables(inputs)))
  )
  if (!file.exists(run$path)) {
    save_run(run, list())
    return(run)
  }
  saved <- read_checkpoint(run$path)
  names <- union(names(run$inputs), names(saved$inputs))
  differing <- names[!mapply(is_same_input, run$inputs[names], saved$inputs[names])]
  if (length(differing) > 0) {
    abort(
      "The checkpoint ", describe(path), " is from a run that differs in its ",
      enumerate(differing, ""),
      ". Use another file, or delete this one.",
      cause = "checkpoint"
    )
  }
  kept <- c("seed", "chunks", "format_version")
  replace(run, kept, saved[kept])
}

#' The inputs of a run that coppice 0.2.0 began, if a checkpoint holds one
#'
#' Its finished replicates are kept, so the rest must have its defaults and its exact simulations.
#' @param path `NULL` or a file's name, unchecked.
#' @noRd
earlier_run <- function(path) {
  path <- check_checkpoint(path)
  saved <- if (!is.null(path) && file.exists(path)) read_checkpoint(path)
  if (isTRUE(saved$format_version < 3)) saved$inputs
}

#' Warn if an earlier version's replicates are not those that this one would draw
#' @param resolution Result of `find_resolution()`.
#' @param model `NULL` or a `pp_model`.
#' @noRd
warn_of_earlier_run <- function(resolution, model) {
  roles <- if (!is.null(model)) flat_roles(model)
  causes <- c(
    if (!is.null(resolution)) "did not round its simulations as the data are rounded",
    if ("factor" %in% roles) "could stop a Gibbs chain before it had settled"
  )
  if (length(causes) > 0) {
    warn(
      "The checkpoint is from coppice 0.2.0, which ", enumerate(causes, ""), ". The run keeps its ",
      "replicates, and carries on with exact coordinates. For the corrected result, delete it.",
      cause = "checkpoint"
    )
  }
}

#' Whether an input is the one that a checkpoint holds
#' @param own,saved Results of `plain_copy()`.
#' @noRd
is_same_input <- function(own, saved) {
  if (is.list(own) && is.list(saved)) {
    identical(names(own), names(saved)) && length(own) == length(saved) &&
      all(unlist(Map(is_same_input, own, saved)))
  } else {
    # From R 4.4 on, coppice 0.2.0 saved `NULL` as a string.
    identical(own, saved) || (is.null(own) && identical(saved, "NULL"))
  }
}

check_checkpoint <- function(path) {
  if (is.null(path)) {
    return(NULL)
  }
  path <- check_string(path, "checkpoint")
  if (dir.exists(path) || !dir.exists(dirname(path))) {
    abort("`checkpoint` must name a file in a folder that exists, not ", describe(path), ".")
  }
  file.path(normalizePath(dirname(path)), basename(path))
}

read_checkpoint <- function(path) {
  saved <- tryCatch(readRDS(path), error = function(error) NULL, warning = function(warning) NULL)
  if (!inherits(saved, "pp_checkpoint")) {
    abort(
      "The file ", describe(path), " is not a checkpoint, or is damaged. Use another name.",
      cause = "checkpoint"
    )
  }
  if (!is.null(names(check_format(saved)$inputs[["model"]]))) {
    saved$inputs$model <- study_source(saved$inputs$model)
  }
  saved
}

#' Replace a run's checkpoint, if it has one, in one step
#' @param run List from `open_run()`.
#' @param chunks List of the chunks that are done.
#' @noRd
save_run <- function(run, chunks) {
  if (is.null(run$path)) {
    return(invisible())
  }
  saved <- list(
    inputs = run$inputs, seed = run$seed, chunks = chunks, format_version = run$format_version
  )
  draft <- paste0(run$path, ".", Sys.getpid(), ".part")
  on.exit(unlink(draft))
  refuse <- function(condition) {
    abort(
      "The checkpoint could not be written: ", conditionMessage(condition), cause = "checkpoint"
    )
  }
  failure <- tryCatch(
    {
      saveRDS(structure(saved, class = "pp_checkpoint"), draft, compress = FALSE)
      file.rename(draft, run$path)
    },
    error = identity, warning = identity
  )
  if (inherits(failure, "condition")) refuse(failure)
}

#' A copy that is identical whenever the original means the same, in any process and any version
#' @param x Any object.
#' @noRd
plain_copy <- function(x) {
  if (is.function(x) || is.language(x)) {
    deparse(x, control = c("keepNA", "digits17"))
  } else if (is.list(x)) {
    x <- unclass(x)
    x[["format_version"]] <- NULL
    lapply(x, plain_copy)
  } else if (is.null(x) || is.atomic(x)) {
    if (is.integer(x) && !is.factor(x)) x + 0 else x
  } else {
    class(x)
  }
}

#' The variables outside any package that the functions within an object use, directly or not
#' @param x Any object.
#' @param keep Function from an environment to whether its variables are wanted.
#' @noRd
free_variables <- function(x, keep = function(home) TRUE) {
  found <- list()
  seen <- list()
  visit <- function(x) {
    if (is.list(x)) {
      lapply(unclass(x), visit)
    } else if (typeof(x) == "closure" && !isNamespace(environment(x)) &&
          !any(vapply(seen, identical, NA, x))) {
      seen <<- c(seen, x)
      lapply(suppressWarnings(codetools::findGlobals(x)), note, environment(x))
    }
  }
  note <- function(name, environment) {
    home <- users_home(name, environment)
    value <- if (!is.null(home)) tryCatch(get(name, home), error = function(error) NULL)
    if (!is.null(home) && keep(home)) found <<- c(found, stats::setNames(list(value), name))
    visit(value)
  }
  visit(x)
  found
}

#' The same for the global environment alone, which a function does not take with it to a worker
#' @param x Any object.
#' @noRd
global_variables <- function(x) {
  found <- free_variables(x, function(home) identical(home, globalenv()))
  found[!duplicated(names(found))]
}

#' The environment that holds a variable, or `NULL` if that is a package's
#' @param name String.
#' @param environment Where to start looking.
#' @noRd
users_home <- function(name, environment) {
  while (
    !isNamespace(environment) && !identical(environment, emptyenv()) &&
      !identical(environment, parent.env(globalenv()))
  ) {
    if (exists(name, environment, inherits = FALSE)) {
      return(environment)
    }
    environment <- parent.env(environment)
  }
}

#' What a run on a fit depends on
#' @param subject List from `test_subject()`.
#' @noRd
fit_inputs <- function(subject) {
  fit <- subject$fit
  X <- subject$X
  own <- if (inherits(fit, "pp_fit")) {
    list(flat_parameters(fit$model), describe_model(fit$model), fit$coefficients, fit$estimator)
  } else {
    list(class(fit), coef(fit), fit[["clustpar"]], stats::getCall(fit))
  }
  list(
    pattern = list(X$x, X$y, X$marks, window_request(X$window)), fit = own,
    resolution = subject$resolution
  )
}
