#' One fit to several patterns
#'
#' Given a list of patterns or a hyperframe, [pp_fit()] fits one model to all the patterns, as in
#' `pp_fit(images, "thomas", group = "treatment", subject = "animal")`. Use such a *pooled* fit for
#' replicated plots or images. The patterns may have different windows, but must have the same
#' units. Empty and one-point patterns are kept, as they say something about the intensity. Marks
#' are ignored.
#'
#' A *group* is a set of patterns to be compared with others, and a *subject* is an independent
#' unit, such as an animal. `group` and `subject` each give a value for every pattern, or name a
#' column of the hyperframe, of `data` or of the columns that [read_pattern()] found. Values and
#' rows are matched to the patterns by name if both have the same names, and otherwise in order.
#'
#' @section Covariates and groups:
#' A formula such as `Neurons ~ group` sets the log intensity, or for a Gibbs model the log
#' *activity*, which is the rate of points before they interact. A covariate may be one value for
#' each pattern, a list with an image or function for each pattern, or one image or function for all
#' of them. `x` and `y` are the coordinates, and `id` gives each pattern a level of its own, unless
#' a column has that name. A covariate that varies in space is taken as constant within pixels.
#' These are the pixels of the finest image, or else number from 32 to 256 along a side. A trend can
#' have up to 300 coefficients.
#'
#' The model's other parameters are common to all the patterns. With `group`, each group has its own
#' parameters, such as `sigma[control]`, and without a formula it has its own intensity too. The
#' groups of a Gibbs model share their interaction ranges.
#'
#' @section Methods:
#' For Poisson and Gibbs models, the fit adds up the patterns' log-likelihoods or log
#' pseudolikelihoods, as `mppm()` does. With a formula, the coefficients have the same names as in
#' `mppm()`. If a single `gamma` is estimated, its log is also shown, as `Interaction`. coppice uses
#' the border correction, but by default `mppm()` uses no correction, and the resulting bias does
#' not shrink with more patterns. To compare the two functions, give both the same `rbord`.
#'
#' For other models, the fit pools K, the pair correlation or the close pairs. Each pattern is
#' scaled by its own number of points, so counts that vary between patterns are not mistaken for
#' clustering. This scaling shrinks K by a factor that the model determines (by about a tenth in a
#' window of ten clusters), and the fit allows for the shrinkage. The default distances suit the
#' narrowest window. A composite likelihood uses the whole range of K, because with a shorter range
#' it says little about `kappa`.
#'
#' Models with [types], [times][space-time] or simulated [moments] cannot be pooled, and neither can
#' the methods `"bayes"` and `"huang-ogata"`.
#'
#' @section Standard errors:
#' `summary()`, `vcov()`, `confint()` and `anova()` use a *jackknife*, which repeats the fit with
#' one `subject` left out at a time. They therefore allow for variation between subjects, and do not
#' assume that the model is true. Without `subject`, each pattern counts as a subject. If there are
#' over 50 subjects, they are divided among 50 blocks. Positive parameters are treated on the log
#' scale. The t and F distributions get fewer degrees of freedom when an estimate rests on a few
#' subjects. No test depends on the reference level, or on the names or order of the patterns.
#'
#' The jackknife gives `NA` for an estimate that one subject alone determines, for an estimate on a
#' bound, for a hard core (a minimum distance between points) and for a profiled value. A Gibbs
#' model's ranges are held at their estimates. `method = "parametric"` refits simulations instead.
#' This method works where the jackknife gives `NA`, but assumes that subjects do not differ.
#'
#' @section Tests of fit:
#' [agof_test()] and [envelope_test()] compare the pooled K, L, pcf, G, F or J of the patterns with
#' the same function for simulations of the whole set. The field `patterns` of the result is a data
#' frame with the worst-fitting pattern first. It ranks each pattern among its own simulations, by
#' its curve (`deviation`, as a multiple of the simulations' mean deviation, with a `p.value`) and
#' by its count (`p.count`). The smaller of the two p-values sets the order, and neither is
#' adjusted.
#'
#' The simulations have no variation between subjects, so a test rejects a model that needs such
#' variation. The formula `~ id` removes the variation that is due to the counts. The [resolution]
#' is detected in the pattern with most points, and is taken to hold for all the patterns. Duplicate
#' points that were removed are not put back.
#'
#' @param object,x A pooled fit.
#' @param ... For `anova()`, these are larger fits of the same model to the same patterns, which may
#'   add terms or a `group`. For `plot()`, they set the [style][plots].
#' @param nsim A whole number giving how many times to simulate the whole set.
#' @param seed Either `NULL`, or an integer that makes the patterns reproducible.
#' @param type A string, either `"intensity"`, or `"trend"` for a Gibbs model's activity.
#' @param statistic One of the strings `"L"`, `"K"`, `"pcf"`, `"G"`, `"F"` or `"J"`.
#' @param parm,level,checkpoint These are as in [confint.pp_fit()].
#' @param method A string, either `"jackknife"` or `"parametric"`.
#' @return `pp_fit()` returns an object of class `pp_pooled`. Its field `X` is the list of patterns,
#'   and `model` is the fitted model. With `group`, the fitted models are in `group_models` instead.
#' * `simulate()` returns a list of `nsim` lists, each with one new pattern for each observed
#'   pattern.
#' * `predict()` returns a list of images.
#' * `plot()` draws each group's pooled curve among the curves of 19 simulations.
#' * `anova()` returns a table of Wald tests. With one fit, it tests the terms in order, and then
#'   whether the groups' parameters differ.
#' @seealso [group_test()], `vignette("replicates")`.
#' @references Baddeley, A., Rubak, E. and Turner, R. (2015) *Spatial Point Patterns*, chapter 16.
#'   Chapman and Hall/CRC.
#' @examples
#' neurons <- spatstat.data::pyramidal
#' fit <- pp_fit(Neurons ~ group, pp_gibbs(interaction_strauss(r = 0.04)), data = neurons)
#' summary(fit)
#' anova(fit)
#'
#' truth <- pp_model("thomas", kappa = 12, mu = 5, sigma = 0.03)
#' confint(pp_fit(simulate(truth, 20, seed = 1), "thomas"))
#' @name pooled
NULL

is_pooled <- function(fit) inherits(fit, "pp_pooled")

#' Check a pooled fit
#' @param fit A `pp_pooled`.
#' @noRd
check_pooled <- function(fit) {
  check_format(fit, allows_pooled = TRUE)
  check_fields(fit, c("model", "X", "estimator", "arguments", "values"), "fit")
  fit
}

#' Fit a model to several patterns, without warnings
#' @param input List from `read_formula()`.
#' @inheritParams run_fit
#' @noRd
run_pooled_fit <- function(input, model, method, arguments) {
  found <- check_several(input$several, input$window)
  names_column <- any(vapply(arguments[c("group", "subject")], is_column_name, NA))
  if (is.null(input$formula) && !names_column) {
    check_unused(input["data"], "without a formula, unless `group` or `subject` names its column")
  }
  given <- unclass(data_columns(input$data))
  data <- c(given, found$columns[!names(found$columns) %in% names(given)])
  labels <- sapply(c("group", "subject"), simplify = FALSE, function(name) {
    check_labels(arguments[[name]], name, list(patterns = found$patterns, columns = data))
  })
  method <- check_pooled_method(method, model, arguments, input$formula)
  level <- if (is_poisson(model) || is_gibbs(model)) model$parameters[[1]] else NA
  built <- pooled_trend(found$patterns, input$formula, data, labels$group, level)
  X <- built$patterns
  check_pooled_counts(X, labels$group, method)
  estimator <- pooled_estimator(X, model, method, arguments)
  estimator$trend <- built$trend
  fit <- list(
    X = X, method = method, estimator = estimator, formula = input$formula, data = data,
    arguments = c(list(model = model, method = method), arguments),
    source = c(input$source, found$source),
    group = labels$group, subject = labels$subject, format_version = format_version,
    resolution = several_resolution(X, arguments[["resolution"]]),
    duplicates = sum(vapply(X, count_duplicates, 0))
  )
  if (isTRUE(fit$resolution[["duplicates"]])) {
    fit$estimator <- without_zero_lag(estimator, fit$resolution)
  }
  request <- c(joined_request(X), list(estimator = recorded_estimator(fit)))
  result <- withCallingHandlers(
    run_job("fit", request, "Fitting"),
    coppice_error_input = function(error) {
      if (!is.null(fit$formula)) check_aliasing(list(trend = list(by_type = built$trend$designs)))
    }
  )
  fit$estimator <- on_rung(fit$estimator, result$widenings[1])
  structure(c(fit, pooled_estimates(fit, result)), class = c("pp_pooled", "pp_fit"))
}

#' `estimator_settings()`, with the defaults for several patterns
#' @param patterns List of `ppp`.
#' @inheritParams run_fit
#' @noRd
pooled_estimator <- function(patterns, model, method, arguments) {
  typical <- typical_pattern(patterns)
  options <- arguments[!names(arguments) %in% c("resolution", "group", "subject")]
  if (is_gibbs(model)) {
    nodes <- max(min(128^2 * length(patterns), 2^19), 25 * sum(point_counts(patterns)))
    spacing <- sqrt(sum(pattern_areas(patterns)) / nodes)
    options$eps <- options[["eps"]] %||% (spacing * if (method == "logistic") 2 else 1)
  } else if (method == "composite") {
    typical$needs_whole_range <- TRUE
  }
  estimator <- estimator_settings(typical, model, method, options, model)
  if (is.null(arguments[["rmax"]]) && method %in% second_order_methods) {
    inform_of_narrow_window(typical, estimator$range[2])
  }
  estimator
}

#' The method of a pooled fit, if its model can have one
#' @inheritParams check_method
#' @param formula `NULL` or a formula.
#' @noRd
check_pooled_method <- function(method, model, arguments, formula) {
  if (!can_pool(model)) {
    abort(
      "Several patterns cannot be pooled for a ", describe_model(model), ", which has types, ",
      "times or no formula for its K. Fit them one at a time."
    )
  }
  has_level <- !is.null(formula) && (is_poisson(model) || is_gibbs(model))
  if (length(all.vars(formula)) > 0 || has_level) {
    check_trended(model)
  }
  unpooled <- c("bayes", "huang-ogata", if (is_gibbs(model)) second_order_methods)
  check_choice(
    check_method(method, model, arguments, NULL), "method", setdiff(model_methods(model), unpooled),
    " for several patterns"
  )
}

#' Refuse a group whose patterns say nothing about the model
#' @param patterns List of `ppp`.
#' @param group `NULL` or a factor.
#' @param method String.
#' @noRd
check_pooled_counts <- function(patterns, group, method) {
  least <- if (method == "likelihood") 1 else 2
  most <- tapply(point_counts(patterns), group %||% rep(1, length(patterns)), max)
  if (any(most < least)) {
    abort(
      "Fitting needs a pattern with at least ", counted(least, "point"), ", but there is none",
      if (!is.null(group)) paste(" in the group", quoted(names(which.min(most)))), "."
    )
  }
}

#' The fields of a pooled fit that come from its estimate
#' @param fit List: the other fields.
#' @param result What Rust gives.
#' @noRd
pooled_estimates <- function(fit, result) {
  model <- fit$arguments$model
  names <- names(flat_parameters(model))
  places <- matrix(seq_len(length(names) * max(nlevels(fit$group), 1)), length(names))
  models <- apply(places, 2, function(place) with_values(model, result$values[place]))
  flagged <- function(flags) apply(places, 2, function(place) names[flags[place]], simplify = FALSE)
  has_groups <- !is.null(fit$group)
  list(
    values = result$values, model = if (has_groups) model else models[[1]],
    group_models = if (has_groups) stats::setNames(models, levels(fit$group)),
    coefficients = if (!is.null(fit$formula)) {
      columns <- colnames(fit$estimator$trend$designs[[1]]$covariates)
      stats::setNames(result$values[-places], columns)
    },
    unidentified = unidentified_parameters(
      model, models[[1]], fit$estimator, fit$arguments$approx, result$confounded[places[, 1]]
    ),
    criterion = result$loss, converged = result$converged && !result$no_interior,
    diagnostics = c(
      result[c("no_interior", "weakened", "unsettled", "far_count")],
      list(
        clustering = result$clustering_by_type, on_bound = flagged(result$on_bound),
        flat = flagged(result$flat)
      )
    )
  )
}

#' Each group's fitted model
#' @param fit A `pp_pooled`.
#' @noRd
group_models <- function(fit) fit[["group_models"]] %||% list(fit$model)

#' Each group's patterns, by their places
#' @inheritParams group_models
#' @noRd
group_members <- function(fit) {
  split(seq_along(fit$X), fit[["group"]] %||% rep(1, length(fit$X)))
}

#' As `fit_problems()`
#' @inheritParams group_models
#' @noRd
pooled_problems <- function(fit) {
  models <- group_models(fit)
  members <- group_members(fit)
  found <- fit$diagnostics
  each <- lapply(seq_along(models), function(k) {
    patterns <- unclass(fit$X)[members[[k]]]
    view <- new_fit(
      models[[k]], patterns[[1]], replace(fit$estimator, "trend", list(NULL)), fit$arguments,
      fit$resolution, formula = fit$formula, flat = found$flat[[k]],
      clustering = if (length(found$clustering) > 0) found$clustering[k]
    )
    view[c("X", "on_bound")] <- list(typical_pattern(patterns), found$on_bound[[k]])
    flags <- c(found[c("no_interior", "weakened", "unsettled")], fit["converged"])
    view[names(flags)] <- flags
    problems <- fit_problems(view)
    # As one pattern of the same count and area, the group shows whether fixed values miss it.
    side <- sqrt(sum(pattern_areas(patterns)))
    view$X <- list(n = sum(point_counts(patterns)), window = spatstat.geom::square(side))
    c(problems, count = describe_far_count(c(view, list(far_count = far_expected_count(view)))))
  })
  shared <- Reduce(function(a, b) a[a %in% b], each)
  separate <- Map(each, names(members), f = function(problems, name) {
    problems <- problems[!problems %in% shared]
    problems[] <- paste0("In the group ", quoted(name), ": ", problems)
    problems
  })
  whole <- list(far_count = found$far_count, X = list(n = nobs(fit)), model = fit$model)
  c(shared, unlist(unname(separate)), count = describe_far_count(whole), describe_empty_strata(fit))
}

#' Whether the trend gives each stratum no intensity at all, as it has no points
#' @inheritParams group_models
#' @noRd
is_nil_stratum <- function(fit) {
  trend <- fit$estimator$trend
  counts <- c(rowsum(point_counts(fit$X), trend$of_pattern))
  is_nil <- function(stratum) {
    max(linear_predictor(stratum, fit$coefficients)[stratum$areas > 0]) + log(sum(stratum$areas)) <
      log(1e-7)
  }
  is_empty <- counts == 0 & trend$is_followed
  replace(is_empty, is_empty, vapply(trend$designs[is_empty], is_nil, NA))
}

describe_empty_strata <- function(fit) {
  is_nil <- is_nil_stratum(fit)[fit$estimator$trend$of_pattern + 1]
  if (any(is_nil)) {
    c(empty_level = paste0(
      "The fitted intensity is zero in the empty ", describe_patterns(names(fit$X)[is_nil]),
      ", and the coefficients that say so mean nothing. Merge that level with another."
    ))
  }
}

#' A sentence on the patterns that have no pair of points, or `NULL`
#' @param patterns Named list of `ppp`.
#' @noRd
describe_small_patterns <- function(patterns) {
  counts <- point_counts(patterns)
  kinds <- c("no point", "one point")
  parts <- unlist(lapply(0:1, function(count) {
    names <- names(which(counts == count))
    if (length(names) > 0) paste(kinds[count + 1], "in", describe_patterns(names))
  }))
  if (length(parts) > 0) {
    paste0("There is ", paste(parts, collapse = ", and "), ". Such patterns are kept in the fit.")
  }
}

can_pool <- function(model) {
  !is_multitype(model) && !has_time(model) && (!has_simulated_moments(model) || is_gibbs(model))
}
