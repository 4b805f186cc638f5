# Saved models, fits and checkpoints carry `format_version`. Changing their layout needs a new
# number, and a migration in `upgrade()`, which every function calls on an object that it is given.
format_version <- 5L

#' An object in today's format. It refuses a later one, and warns of a fit that is known to be
#' wrong.
#' @param object A model, a kernel, a fit or a checkpoint.
#' @noRd
upgrade <- function(object) {
  version <- object$format_version
  if (!isTRUE(version <= format_version)) {
    abort(
      "This object is damaged, or was saved by a later version of coppice. Update coppice.",
      cause = "format"
    )
  }
  if (version == format_version) {
    return(object)
  }
  switch(class(object)[length(class(object))],
    pp_fit = upgrade_fit(object),
    pp_checkpoint = upgrade_checkpoint(object),
    object
  )
}

#' A test of association with today's table. Before format 5, it had no version, and its `effect`
#' was what is now `z`.
#' @param test A `pp_association`.
#' @noRd
upgrade_association <- function(test) {
  if (!is.null(test[["format_version"]])) {
    return(upgrade(test))
  }
  table <- test$table
  test$table <- data.frame(
    table[c("i", "j")], pair_effects(test$envelopes, test$summaries), z = table$effect,
    table[c("p.value", "p.adjusted")], q.value = stats::p.adjust(table$p.value, "BH"),
    reason = NA_character_
  )
  test$format_version <- format_version
  test
}

#' `upgrade()` for a fit
#' @param fit A `pp_fit` from an earlier version.
#' @noRd
upgrade_fit <- function(fit) {
  old <- unclass(fit)
  diagnostics <- old[["diagnostics"]]
  fit[setdiff(input_fields, names(old))] <- list(NULL)
  fit[c("values", "diagnostics", "clustering_by_type")] <- NULL
  fit$estimator <- upgrade_estimator(old$estimator, !is.null(old[["formula"]]))
  fit$format_version <- format_version
  if (!"resolution" %in% names(old)) {
    fit["resolution"] <- list(find_resolution(fit$X))
  }
  if (!is.null(attr(fit$X, "time_steps"))) {
    attr(fit$X, "time_steps") <- as.list(attr(fit$X, "time_steps"))
  }
  fit[names(diagnostics)] <- diagnostics
  for (flag in intersect(c("on_bound", "flat"), names(diagnostics))) {
    names <- grouped_names(fit)
    rows <- lapply(diagnostics[[flag]], match, rownames(names))
    fit[[flag]] <- unique(unlist(Map(`[`, asplit(names, 2), rows)))
  }
  clustering <- unname(c(fit[["clustering"]], old[["clustering_by_type"]]))
  fit["clustering"] <- list(if (length(clustering) > 0) clustering)
  if (!is.null(fit$estimator$trend)) {
    fit$basis <- upgrade_basis(fit)
  }
  if (old$format_version < 3 && fit$method == "bayes") {
    fit$has_median_trend <- length(fit[["coefficients"]]) > 0
    lapply(c(describe_median_trend(fit), describe_earlier_priors(fit)), warn, cause = "format")
  }
  fit
}

#' An earlier estimator with its class, and with its trend as one linear predictor
#' @param estimator A list.
#' @param has_formula `FALSE` if a pooled trend only held each group's level.
#' @noRd
upgrade_estimator <- function(estimator, has_formula = TRUE) {
  old <- unclass(estimator)
  trend <- old[["trend"]]
  settings <- old[!names(old) %in% c("method", "model", "grids", "start", "trend", "season")]
  settings$groups <- trend[["groups"]][trend[["of_pattern"]] + 1]
  settings$floor <- if (old$method == "contrast") 0
  settings$summary <- if (!is.null(old[["summary"]])) as_statistic(old$summary)
  settings$pilot <- if (!is.null(old[["pilot"]])) upgrade_estimator(old$pilot)
  trend <- if (!is.null(trend) && has_formula) upgrade_trend(trend, old[["season"]]$trend)
  new_estimator(
    old$method, without_roles(old$model), trend, settings, old[["grids"]], old[["start"]]
  )
}

#' An earlier trend, which was one design, a design for each type or one for each stratum
#' @param trend A list.
#' @param season `NULL`, or the design of a further factor in time, with an intercept of its own.
#' @noRd
upgrade_trend <- function(trend, season = NULL) {
  if (!is.null(trend[["of_pattern"]])) {
    return(trend[c("designs", "of_pattern", "is_followed")])
  }
  smooths <- attr(trend, "smooths")
  if (length(season$offset) > 1) {
    in_time <- `rownames<-`(season$covariates[, -1, drop = FALSE], NULL)
    zeros <- function(like, count) 0 * like[rep(1, count), , drop = FALSE]
    in_space <- zeros(trend$covariates, nrow(in_time))
    widened <- function(rows) {
      rows$covariates <- cbind(rows$covariates, zeros(in_time, length(rows$offset)))
      rows
    }
    details <- intersect(c("parts", "places"), names(Filter(length, trend)))
    trend[details] <- lapply(trend[details], widened)
    trend <- c(widened(trend), list(time = list(
      covariates = cbind(in_space, in_time), offset = unname(season$offset),
      slice = numeric(nrow(in_time)), slices = list()
    )))
  }
  structure(new_trend(trend[["by_type"]] %||% list(trend)), smooths = smooths)
}

#' An earlier fit's basis. If it had none that gives its rows, its designs serve alone.
#' @param fit A `pp_fit` whose estimator has been upgraded.
#' @noRd
upgrade_basis <- function(fit) {
  design <- fit$estimator$trend$designs[[1]]
  lost <- list(
    is_pointwise = FALSE, refusal = "This fit is too old for that. Refit it with `update()`."
  )
  if (!is.null(design[["time"]]) || !inherits(fit$X, "ppp")) {
    return(lost)
  }
  rebuilt <- function() {
    found <- new_basis(fit$formula, covariate_values(fit$data, window_nodes(design, fit$X)))
    gaps <- found$rows - pixel_rows(design, design$areas > 0)
    if (!any(abs(gaps) > 1e-6 * (abs(found$rows) + 1e-6), na.rm = TRUE)) found$basis
  }
  fit$basis %||% tryCatch(rebuilt(), error = function(error) NULL) %||% lost
}

#' An object without the roles that its models' requests held before format 4
#' @param x Any object.
#' @noRd
without_roles <- function(x) {
  if (is.list(x)) {
    if (identical(names(x)[1:3], c("kind", "names", "roles"))) {
      x$roles <- NULL
    }
    x[] <- lapply(x, without_roles)
  }
  x
}

#' A sentence if a Bayesian fit's trend is over 10% from that of the means at any of its points
#'
#' The fit is not corrected, because a checkpoint that goes with it holds its coefficients.
#' @param object A Bayesian `pp_fit` from before format 3.
#' @noRd
describe_median_trend <- function(object) {
  if (!object$has_median_trend) {
    return(NULL)
  }
  medians <- object$coefficients
  means <- colMeans(posterior_matrix(object))[seq_along(medians)]
  rows <- split_rows(data_rows(object$estimator$trend$designs[[1]], object$X))
  if (max(abs(rows$covariates %*% (medians - means))) > log(1.1)) {
    paste0(
      "This fit is from coppice 0.2.0, which took the separate medians of a trend's coefficients. ",
      "In places its trend is over 10% from that of their means, and it may be far off. Fit it ",
      "again with `update()`."
    )
  }
}

#' A sentence if a Bayesian fit from 0.2.0 has priors that now mean something else
#' @inheritParams describe_median_trend
#' @noRd
describe_earlier_priors <- function(object) {
  ranges <- function(...) {
    names <- names(which(vapply(flat_roles(object$model), `%in%`, NA, c(...))))
    matrix(as.double(unlist(object$estimator$prior[names])), 2)
  }
  skews <- ranges("skew")
  axes <- ranges("length", "width")
  is_directed <- ncol(skews) == 2 && any(c(skews[, 1] != skews[, 2], colSums(skews) != 0))
  is_swapped <- ncol(axes) == 2 && prod(axes[, 1]) < prod(axes[, 2])
  if (is_directed || is_swapped && can_turn(object$arguments$model)) {
    paste(
      "This fit is from coppice 0.2.0, which misread some priors of a skew or of an ellipse's",
      "axes. Fit it again with `update()`."
    )
  }
}

#' `upgrade()` for a checkpoint, whose inputs become those that today's call would store
#' @param saved A `pp_checkpoint` from an earlier version. It keeps its `format_version`.
#' @noRd
upgrade_checkpoint <- function(saved) {
  inputs <- without_roles(saved$inputs)
  fit <- inputs[["fit"]]
  if (is.numeric(fit[[1]])) {
    inputs$fit <- upgrade_fit_inputs(fit)
  }
  inputs$statistic <- if (!is.null(inputs[["statistic"]])) upgrade_intensities(inputs$statistic)
  if (saved$format_version < 3) {
    # The chains of an interaction that can attract could then stop before they had settled.
    words <- unlist(rapply(inputs[c("fit", "model")], identity, "character", how = "list"))
    inputs$`Gibbs chains` <- if (any(grepl("^(geyer|area)(_time)?$", words))) "unsettled"
  }
  # A study's source once held more.
  if (!is.null(names(inputs[["model"]]))) {
    inputs$model <- stats::setNames(inputs$model[study_fields], study_fields)
  }
  replace(saved, "inputs", list(inputs))
}

#' What an earlier checkpoint held of a fit, as `fit_inputs()` gives it
#' @param fit List: the parameters, a name, the coefficients and the estimator. A pooled fit had all
#'   its values and the estimator.
#' @noRd
upgrade_fit_inputs <- function(fit) {
  # From R 4.4 on, coppice 0.2.0 saved `NULL` as a string.
  restored <- function(x) if (is.list(x)) lapply(x, restored) else if (!identical(x, "NULL")) x
  estimator <- restored(fit[[length(fit)]])
  trend <- estimator[["trend"]]
  if (length(fit) > 2) {
    return(plain_copy(list(unname(fit[[1]]), restored(fit[[3]]), upgrade_estimator(estimator))))
  }
  names <- coefficient_names(trend)
  in_models <- seq_len(length(fit[[1]]) - ncol(trend$designs[[1]]$covariates))
  coefficients <- if (!is.null(names)) stats::setNames(fit[[1]][-in_models], names)
  plain_copy(list(fit[[1]][in_models], coefficients, upgrade_estimator(estimator, !is.null(names))))
}

#' Earlier settings of statistics, with today's form of any intensity in them
#' @param x Any object.
#' @noRd
upgrade_intensities <- function(x) {
  if (!is.list(x)) {
    return(x)
  }
  switch(if (is.character(x[["source"]])) x$source else "",
    # The kernel intensity then had no floor.
    kernel = replace(x, "source", "raw_kernel"),
    fit = refitted_intensity(upgrade_trend(x$trend)),
    typed_fit = refitted_intensity(new_trend(x$designs)),
    with_pooled = list(source = "with_merged", both = lapply(x$both, upgrade_intensities)),
    lapply(x, upgrade_intensities)
  )
}
