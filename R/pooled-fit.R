#' One fit to several patterns
#'
#' Given a list of patterns or a hyperframe, [pp_fit()] fits one model to them all, as in
#' `pp_fit(images, "thomas", group = "treatment", subject = "animal")`. Their windows may differ,
#' but their units may not. Empty and one-point patterns are kept, as they say something about the
#' intensity. Marks are ignored.
#'
#' `group` and `subject` have a value for each pattern, or name a column of the hyperframe, of
#' `data` or of those that [read_pattern()] found. Values and rows are matched to the patterns by
#' name if both have the same names, and otherwise in order.
#'
#' @section Covariates and groups:
#' A formula such as `Neurons ~ group` sets the log intensity, or a Gibbs model's log activity. A
#' covariate is one value for each pattern, a list with an image or function for each, or one image
#' or function for all. `x` and `y` are the coordinates, and `id` gives each pattern a level of its
#' own, unless it is a column. A covariate that varies in space is taken as constant on pixels:
#' those of the finest image, or from 32 to 256 along a side. A trend can have 300 coefficients.
#'
#' The model's other parameters are common to all the patterns. With `group`, each group has its
#' own, such as `sigma[control]`, and without a formula it has its own intensity too. The groups of
#' a Gibbs model share its ranges.
#'
#' @section Methods:
#' Poisson and Gibbs models add up the patterns' log-likelihoods or log pseudolikelihoods, as
#' `mppm()` does. With a formula, the coefficients have its names. If one `gamma` is estimated, its
#' log is also shown, as `Interaction`. coppice uses the border correction, but by default `mppm()`
#' uses none, and its bias does not shrink with more patterns. To compare the two, give both the
#' same `rbord`.
#'
#' Other models pool K, the pair correlation or the close pairs. Each pattern is scaled by its own
#' count, so counts that vary between patterns do not pass for clustering. That scaling shrinks K by
#' a factor that the model determines, about a tenth in a window of ten clusters, and the fit allows
#' for it. The default distances suit the narrowest window. A composite likelihood takes all of
#' K's range, without which it says little about `kappa`.
#'
#' Models with [types], [times][space-time] or simulated [moments] cannot be pooled, and neither can
#' the methods `"bayes"` and `"huang-ogata"`.
#'
#' @section Standard errors:
#' `summary()`, `vcov()`, `confint()` and `anova()` use a jackknife that leaves out one `subject` at
#' a time. So they allow for variation between subjects, and do not assume that the model is true.
#' Without `subject`, each pattern is one. If there are over 50 subjects, they are dealt into 50
#' blocks. Positive parameters are treated on the log scale. The t and F distributions get fewer
#' degrees of freedom when a few subjects carry an estimate.
#'
#' The jackknife gives `NA` for an estimate that one subject alone determines, for one on a bound,
#' for a hard core and for a profiled value. A Gibbs model's ranges are held at their estimates.
#' `method = "parametric"` refits simulations instead. That works in those cases, but assumes that
#' subjects do not differ.
#'
#' @section Tests of fit:
#' [agof_test()] and [envelope_test()] compare the patterns' pooled K, L, pcf, G, F or J with that
#' of simulations of the whole set. The result's `patterns` is a data frame with the worst fit
#' first. It ranks each pattern among its own simulations, by its curve (`deviation` is a multiple
#' of theirs, with a `p.value`) and by its count (`p.count`). The smaller of the two sets the order,
#' and neither is adjusted.
#'
#' The simulations have no variation between subjects, so a test rejects a model that needs some.
#' `~ id` removes what is due to the counts. The [resolution] is detected in the pattern with most
#' points, and is taken to hold for all. Removed duplicates are not put back.
#'
#' @param object,x A pooled fit.
#' @param ... For `anova()`, larger fits of the same model to the same patterns. They may add terms,
#'   or a `group`. For `plot()`, graphical parameters.
#' @param nsim Whole number of simulations of the whole set.
#' @param seed `NULL`, or an integer that fixes the patterns.
#' @param type String: `"intensity"`, or `"trend"` for a Gibbs model's activity.
#' @param statistic String: `"L"`, `"pcf"`, `"G"`, `"F"` or `"J"`.
#' @param parm,level,checkpoint As in [confint.pp_fit()].
#' @param method String: `"jackknife"` or `"parametric"`.
#' @return `pp_fit()` returns a `pp_pooled`. Its `X` is the list of patterns. Its `model` is the
#'   fitted one, or with `group`, its `group_models` are.
#' * `simulate()`: a list of `nsim` lists, each with one new pattern for each of the data.
#' * `predict()`: a list of images.
#' * `plot()`: draws each group's pooled curve among those of 19 simulations.
#' * `anova()`: a table of Wald tests. With one fit, it tests the terms in order, and then whether
#'   the groups' parameters differ.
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
  data <- c(unclass(input$data), found$columns[!names(found$columns) %in% names(input$data)])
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
    source = c(input$source, found$source), levels = built$levels,
    group = labels$group, subject = labels$subject, format_version = format_version,
    resolution = several_resolution(X, arguments[["resolution"]]),
    duplicates = sum(vapply(X, count_duplicates, 0))
  )
  request <- c(joined_request(X), list(estimator = recorded_estimator(fit)))
  result <- withCallingHandlers(
    run_job("fit", request, "Fitting"),
    coppice_error_input = function(error) {
      if (!is.null(fit$formula)) check_aliasing(list(trend = list(by_type = built$trend$designs)))
    }
  )
  structure(c(fit, pooled_estimates(fit, result)), class = c("pp_pooled", "pp_fit"))
}

#' `estimator_settings()`, with the defaults for several patterns
#' @param patterns List of `ppp`.
#' @inheritParams run_fit
#' @noRd
pooled_estimator <- function(patterns, model, method, arguments) {
  typical <- typical_pattern(patterns)
  own <- arguments[!names(arguments) %in% c("resolution", "group", "subject")]
  if (is_gibbs(model)) {
    nodes <- max(min(128^2 * length(patterns), 2^19), 25 * sum(point_counts(patterns)))
    spacing <- sqrt(sum(pattern_areas(patterns)) / nodes)
    own$eps <- own[["eps"]] %||% (spacing * if (method == "logistic") 2 else 1)
  } else if (method == "composite") {
    own$rmax <- own[["rmax"]] %||% fitting_rmax(typical, "isotropic")
  }
  estimator <- estimator_settings(typical, model, method, own, model)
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
  if (is_multitype(model) || has_time(model) || has_simulated_moments(model) && !is_gibbs(model)) {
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
  models <- apply(places, 2, function(own) with_values(model, result$values[own]))
  flagged <- function(flags) apply(places, 2, function(own) names[flags[own]], simplify = FALSE)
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
    own <- unclass(fit$X)[members[[k]]]
    view <- new_fit(
      models[[k]], own[[1]], replace(fit$estimator, "trend", list(NULL)), fit$arguments,
      fit$resolution, formula = fit$formula, flat = found$flat[[k]],
      clustering = if (length(found$clustering) > 0) found$clustering[k]
    )
    view[c("X", "on_bound")] <- list(typical_pattern(own), found$on_bound[[k]])
    flags <- c(found[c("no_interior", "weakened", "unsettled")], fit["converged"])
    view[names(flags)] <- flags
    problems <- fit_problems(view)
    # As one pattern of the same count and area, the group shows whether fixed values miss it.
    side <- sqrt(sum(pattern_areas(own)))
    view$X <- list(n = sum(point_counts(own)), window = spatstat.geom::square(side))
    c(problems, count = describe_far_count(c(view, list(far_count = far_fixed_count(view)))))
  })
  shared <- Reduce(function(a, b) a[a %in% b], each)
  separate <- Map(each, names(members), f = function(own, name) {
    own <- own[!own %in% shared]
    own[] <- paste0("In the group ", quoted(name), ": ", own)
    own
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
  is_nil <- function(own) {
    max(linear_predictor(own, fit$coefficients)[own$areas > 0]) + log(sum(own$areas)) < log(1e-7)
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
