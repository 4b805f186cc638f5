# The help is in R/run-replicates.R.

#' Check a checkpoint's name, and read it if it exists
#' @param path `NULL` or a file's name, unchecked.
#' @return `NULL`, or a list of its full `path`, its `name` as given and what is `saved`.
#' @noRd
open_checkpoint <- function(path) {
  if (is.null(path)) {
    return(NULL)
  }
  path <- check_string(path, "checkpoint")
  if (dir.exists(path) || !dir.exists(dirname(path))) {
    abort("`checkpoint` must name a file in a folder that exists, not ", describe(path), ".")
  }
  saved <- if (file.exists(path)) read_checkpoint(path)
  list(path = file.path(normalizePath(dirname(path)), basename(path)), name = path, saved = saved)
}

#' Start a run, or take it up from its checkpoint
#' @param checkpoint Result of `open_checkpoint()`.
#' @param inputs Named list of all that the result depends on, but for the seed. It is evaluated
#'   only if the run has a checkpoint or workers.
#' @return A list of the `seed`, the `chunks` that are done, and the `globals` that workers need.
#' @noRd
open_run <- function(checkpoint, inputs) {
  run <- list(
    path = checkpoint$path, seed = draw_seed(), chunks = list(), format_version = format_version
  )
  if (is_whole(run)) {
    return(run)
  }
  variables <- free_variables(inputs)
  # A function does not take the global environment with it to a worker.
  globals <- variables$values[variables$is_global]
  run$globals <- globals[!duplicated(names(globals))]
  if (is.null(run$path)) {
    return(run)
  }
  uses_spatstat <- variables$has_function || is.character(inputs[["fit"]][[1]])
  run$inputs <- plain_copy(c(inputs, list(
    `variables that a function uses` = variables$values,
    `spatstat options` = if (uses_spatstat) spatstat_settings()
  )))
  saved <- checkpoint$saved
  if (is.null(saved)) {
    save_run(run, list())
    return(run)
  }
  differing <- differing_inputs(run$inputs, saved$inputs, saved$format_version)
  if (is_outdated(saved, run$inputs, differing)) {
    inform(
      "The checkpoint ", describe(checkpoint$name), " is from an earlier version of coppice, and ",
      "differs in its ", enumerate(differing, ""), ". The run starts afresh. The earlier ",
      "replicates stay in the file, as its field `set_aside`.",
      cause = "checkpoint"
    )
    run$set_aside <- saved
    save_run(run, list())
    return(run)
  }
  if (length(differing) > 0) {
    abort(
      "The checkpoint ", describe(checkpoint$name), " is from a run that differs in its ",
      enumerate(differing, ""), ". Use another file, or delete this one.",
      cause = "checkpoint"
    )
  }
  kept <- intersect(c("seed", "chunks", "format_version", "set_aside"), names(saved))
  replace(run, kept, saved[kept])
}

# The inputs that an old checkpoint is given where its version worked otherwise.
set_by_version <- c("Gibbs chains", "default nsimsub", "counts that are held")

#' Whether an earlier version's run on the same places differs only in what its defaults could set
#' @param saved Result of `read_checkpoint()`.
#' @param inputs Result of `plain_copy()`.
#' @param differing Result of `differing_inputs()`.
#' @noRd
is_outdated <- function(saved, inputs, differing) {
  places <- function(inputs) utils::head(inputs[["pattern"]], 2)
  saved$format_version < format_version && length(differing) > 0 &&
    all(differing %in% c("pattern", "fit", "resolution", "statistic", "model", set_by_version)) &&
    (!"pattern" %in% differing || identical(places(inputs), places(saved$inputs)))
}

#' The names of the inputs that are not those of a checkpoint
#' @param current,saved Results of `plain_copy()`.
#' @param format Whole number: the format in which the run began. An earlier version's estimates
#'   from the same data and settings may differ a little, and so may its defaults' last digits.
#' @noRd
differing_inputs <- function(current, saved, format) {
  is_earlier <- format < format_version
  # The second stage had one simulation fewer by default.
  test <- saved[["test"]]
  if (format < 3 && isTRUE(test$nsimsub == test$nsim - 1 & test$nsimsub != current$test$nsimsub)) {
    saved$test$nsimsub <- current$test$nsimsub
    saved$`default nsimsub` <- test$nsimsub
  }
  # The rules of format 5 matter little unless they change the data's estimate, which is compared.
  added <- c(
    if (format < 4) c("parts", "places"), if (format < 5) c("ladder", "time_lags", "floor")
  )
  current <- without_fields(current, added)
  saved <- without_fields(saved, added)
  # Earlier versions found fewer variables, and each version of spatstat has its current options.
  partial <- c(if (is_earlier) "variables that a function uses", "spatstat options")
  shared <- function(name, inputs) {
    kept <- intersect(names(current[[name]]), names(saved[[name]]))
    if (length(kept) > 0) inputs[[name]][kept]
  }
  both <- lapply(list(current, saved), function(inputs) lapply(partial, shared, inputs))
  current[partial] <- both[[1]]
  saved[partial] <- both[[2]]
  is_same <- function(name) {
    tolerance <- if (!is_earlier) 0 else if (name %in% c("model", "fit")) 1e-3 else 1e-12
    is_same_input(current[[name]], saved[[name]], tolerance)
  }
  Filter(Negate(is_same), union(names(current), names(saved)))
}

#' Nested lists without the fields of some names
#' @param x Any object.
#' @param fields Character vector.
#' @noRd
without_fields <- function(x, fields) {
  if (!is.list(x)) {
    return(x)
  }
  x[intersect(names(x), fields)] <- NULL
  lapply(x, without_fields, fields)
}

#' Whether an input is the one that a checkpoint holds
#' @param current,saved Results of `plain_copy()`.
#' @param tolerance Number: the relative difference that numbers may have.
#' @noRd
is_same_input <- function(current, saved, tolerance) {
  if (is.list(current) && is.list(saved)) {
    current <- filled_fields(current)
    saved <- filled_fields(saved)
    identical(names(current), names(saved)) && length(current) == length(saved) &&
      all(unlist(Map(is_same_input, current, saved, tolerance)))
  } else if (tolerance > 0 && is.double(current) && is.double(saved)) {
    isTRUE(all.equal(current, saved, tolerance = tolerance))
  } else {
    identical(current, saved) || !is_filled(current) && !is_filled(saved)
  }
}

# A field that is empty is as good as none, and the order of the fields means nothing.
filled_fields <- function(x) {
  if (all(nzchar(names(x) %||% ""))) Filter(is_filled, x[sort(names(x))]) else x
}

# From R 4.4 on, coppice 0.2.0 saved `NULL` as a string.
is_filled <- function(value) length(value) > 0 && !identical(value, "NULL")

read_checkpoint <- function(path) {
  saved <- tryCatch(readRDS(path), error = function(error) NULL, warning = function(warning) NULL)
  if (!inherits(saved, "pp_checkpoint")) {
    abort(
      "The file ", describe(path), " is not a checkpoint, or is damaged. Use another name.",
      cause = "checkpoint"
    )
  }
  upgrade(saved)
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
  saved$set_aside <- run[["set_aside"]]
  draft <- paste0(run$path, ".", Sys.getpid(), ".part")
  on.exit(unlink(draft))
  failure <- tryCatch(
    {
      saveRDS(structure(saved, class = "pp_checkpoint"), draft, compress = FALSE)
      file.rename(draft, run$path)
    },
    error = identity, warning = identity
  )
  if (inherits(failure, "condition")) {
    abort("The checkpoint could not be written: ", conditionMessage(failure), cause = "checkpoint")
  }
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
  } else if (inherits(x, "SpatRaster")) {
    list(as.vector(terra::ext(x)), terra::values(x))
  } else {
    class(x)
  }
}

#' What a run on a fit depends on
#' @param null_model List from `as_null_model()`.
#' @noRd
fit_inputs <- function(null_model) {
  fit <- null_model$fit
  X <- null_model$X
  fields <- if (inherits(fit, "pp_fit")) {
    list(
      unlist(lapply(group_models(fit), flat_parameters), use.names = FALSE), fit$coefficients,
      fit$estimator
    )
  } else {
    list(class(fit), coef(fit), fit[["clustpar"]], stats::getCall(fit))
  }
  pattern <- if (inherits(X, "ppp")) list(X$x, X$y, X$marks, window_fields(X$window)) else
    data_request(X, period_of(null_model))
  list(
    pattern = pattern, fit = fields, resolution = null_model$resolution,
    `counts that are held` = fit[["held_counts"]]
  )
}
