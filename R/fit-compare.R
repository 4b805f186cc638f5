#' Compare models on one criterion
#'
#' This function fits several models to a pattern by the same method, and ranks them with a penalty
#' for their flexibility. Use it to choose among cluster shapes.
#'
#' @details
#' The criterion is the measure of misfit that a fit minimises. A model with more parameters always
#' reaches a lower criterion, partly by fitting noise. The penalty is a bootstrap estimate of this
#' false gain. Patterns are simulated from the fit with the lowest criterion, and every model is
#' fitted to each pattern. The penalty is how much worse those fits do on other patterns than on
#' their own. Like AIC, the sum of criterion and penalty estimates how well a model would fit new
#' data. It is not a test: a needless parameter still wins by chance about one time in eight.
#'
#' All the models use one range of distances. By default it grows until it holds the clusters of
#' every model, as in [pp_fit()].
#'
#' `error` is the Monte Carlo standard error of `difference`. If the two are alike in size, raise
#' `nsim`.
#'
#' With no `models`, the set depends on the pattern. Clusters get the Thomas, Matérn, Cauchy,
#' elliptical, double Thomas, Ginibre-Thomas and log-Gaussian models. A pattern with no evidence of
#' clustering gets the Poisson, Thomas and determinantal models, whose range is estimated. Events
#' get `"st_thomas"` and `"st_lgcp"`, and a formula with `marks` gets independent and linked types.
#' Gibbs models are left out, as they are fitted by another criterion, but [pp_diagnose()] suggests
#' them where they may help.
#'
#' The best of many models looks better than it is, as part of its lead is chance. So does the
#' p-value of a model that was chosen because it passed. Report how many models you tried.
#'
#' The models may have [types] or [times][space-time]. If some model links the types, all are scored
#' on every pair of types.
#'
#' @param X A [point pattern][as_pattern], [several][pooled], or a formula that gives every model
#'   the same covariates.
#' @param models A character vector of model names, or a list of names and models. Its names, if
#'   any, label the rows. The default is a set that suits the pattern.
#' @param ... Named arguments of [pp_fit()], other than `start` and `profile`, which apply to every
#'   model. The default method is `"palm"`, a likelihood of pairs of points, which tells cluster
#'   shapes apart best. The default is `"contrast"`, which matches a summary curve, if a setting of
#'   the contrast is given, if a model has simulated [moments], or if a Strauss model is compared
#'   with circular models. With times it is `"composite"`.
#' @param nsim A whole number giving how many patterns to simulate for the penalty.
#' @param test A logical value. If `TRUE`, each fit is also tested by [pp_diagnose()] with 999
#'   simulations, and the printout names the simplest model that is not rejected at the 5% level.
#' @param x A result of `pp_compare()`.
#' @param statistic A string naming the curve to draw, `"K"` or `"pcf"`.
#' @return The result is a data frame with a row for each model, the best first. Its columns are
#'   `model`, the number of `parameters` estimated, `criterion`, `penalty`, their sum `score`, the
#'   score's `difference` from the best, the `error` of the difference, and a list of each `fit`.
#'   With `test = TRUE` there is also each model's `p.value`. `plot()` overlays the fitted curves.
#' @references Dao, N. A. and Genton, M. G. (2021) Skew-elliptical cluster processes. In *Advances
#'   in Statistics - Theory and Applications*. Springer.
#' @examples
#' set.seed(1)
#' ranking <- pp_compare(redwood_clustered(), c("thomas", "matern", "elliptical_normal"))
#' ranking
#' plot(ranking, statistic = "pcf")
#' ranking$fit[[1]]
#' @export
pp_compare <- function(X, models = NULL, ..., nsim = 99, test = FALSE) {
  nsim <- check_count(nsim, "nsim", 10)
  test <- check_flag(test, "test")
  arguments <- shared_arguments(list(...))
  models <- labelled_models(models %||% suited_models(X, arguments))
  check_limit(nsim * length(models), "max_simulations", "refits")
  generality <- vapply(models, FUN.VALUE = 0, function(model) {
    is_anisotropic(model) + (!is_poisson(model)) + 2 * is_multitype(model)
  })
  if (max(generality) == 0) {
    abort("`models` must include a model other than \"poisson\".")
  }
  # The most general model comes last, and sets the criterion.
  order <- order(seq_along(models) == which.max(generality))
  fits <- comparable_fits(X, models[order], arguments)
  warn_of_fits(fits[order(order)])
  fixed <- lapply(fits, at_fixed_range)
  is_alike <- is.null(type_names(fits[[1]]$X))
  criterion <- if (is_alike) vapply(fits, `[[`, 0, "criterion") else common_criteria(fixed)
  optimism <- run_candidate_models("optimism", fits[[which.min(criterion)]], fixed, nsim)
  inform_of_incidents(optimism$incidents)
  penalty <- colMeans(optimism$rows)
  score <- criterion + penalty
  best <- which.min(score)
  ranking <- data.frame(
    model = names(fits),
    parameters = vapply(fits, count_parameters, 0),
    criterion, penalty, score, difference = score - score[[best]],
    error = apply(optimism$rows - optimism$rows[, best], 2, stats::sd) / sqrt(nsim)
  )
  if (test) {
    ranking$p.value <- vapply(fits, function(fit) pp_diagnose(fit, 999)$p.value, 0)
  }
  ranking$fit <- structure(fits, class = c("pp_fits", "list"))
  ranking <- ranking[order(score, order), ]
  rownames(ranking) <- NULL
  class(ranking) <- c("pp_comparison", class(ranking))
  ranking
}

#' The models that are compared by default
#' @inheritParams comparable_fits
#' @noRd
suited_models <- function(X, arguments) {
  input <- read_formula(X, arguments[["data"]], poisson_model(), arguments)
  if (!is.null(input[["period"]])) {
    return(c("poisson", "st_thomas", "st_lgcp"))
  }
  if (!is.null(type_names(input$X))) {
    fields <- list(`one shared field` = pp_lgcp(fields = 1))
    return(c(list("thomas", "lgcp", "shared_thomas"), fields))
  }
  thomas <- list(thomas = check_model("thomas"))
  pilot <- comparable_fits(X, thomas, arguments)[[1]]
  if (!any(pilot$clustering >= clustering_threshold)) {
    # By their names alone, these would repel as strongly as they can.
    repelling <- sapply(c("gauss_dpp", "ginibre", "jinc"), pp_model, beta = NA, simplify = FALSE)
    is_possible <- function(model) !has_covariates(pilot) || takes_trend(model)
    return(c("poisson", Filter(is_possible, repelling), "thomas"))
  }
  c("thomas", "matern", "cauchy", "elliptical_normal", "double_thomas", "ginibre_thomas", "lgcp")
}

#' Fits of several models by one method, at one range
#' @param X As in [pp_compare()], unchecked.
#' @param models Named list of `pp_model`, the most general last.
#' @param arguments List from `shared_arguments()`.
#' @noRd
comparable_fits <- function(X, models, arguments) {
  general <- models[[length(models)]]
  clustered <- Filter(Negate(is_poisson), models)
  if (length(unique(vapply(clustered, has_time, NA))) > 1) {
    abort("Models with and without times cannot be compared.")
  }
  # Independent types need a trend, if only for their levels.
  plain <- Find(Negate(is_multitype), models)
  reader <- if (is_multitype(general) && !is.null(plain)) as_multitype(plain) else general
  input <- read_formula(X, arguments[["data"]], reader, arguments)
  method <- arguments$method %||% comparison_method(models, arguments, input)
  check_choice(method, "method", second_order_methods, " in a comparison")
  for (model in clustered) {
    if (!any(second_order_methods %in% input_methods(model, input))) {
      abort(
        "A ", describe_model(model), " has no second-order fit, so it cannot be compared here. ",
        if (identical(model_methods(model), "likelihood")) "`AIC()` compares its fits." else
          "Check each model with `agof_test()`."
      )
    }
    check_method(method, model, arguments, input)
  }
  arguments <- arguments[!names(arguments) %in% c("method", "data", "window")]
  fit_all <- function(arguments) {
    at_common_range(lapply(models, run_fit, input = input, method, arguments, general))
  }
  fits <- fit_all(arguments)
  lags <- unlist(lapply(fits, function(fit) fit$estimator[["tmax"]]))
  if (is.null(lags)) fits else fit_all(replace(arguments, "tmax", max(lags)))
}

#' The default method of a comparison
#'
#' A contrast of K is dominated by the clusters' number, and barely sees their shape.
#' @param models List of `pp_model`.
#' @param arguments Named list of the arguments of [pp_fit()].
#' @param input List from `read_formula()`.
#' @noRd
comparison_method <- function(models, arguments, input) {
  if (!is.null(input[["period"]])) {
    return("composite")
  }
  suits_palm <- function(model) {
    is_poisson(model) || "palm" %in% input_methods(model, input) && !is_gibbs(model)
  }
  is_directional <- any(vapply(models, is_anisotropic, NA)) &&
    !any(vapply(models, has_simulated_moments, NA))
  is_suited <- is_directional || all(vapply(models, suits_palm, NA))
  if (is_suited && !wants_contrast(arguments)) "palm" else "contrast"
}

#' Check the models of a comparison, and give each a distinct label
#' @param models Any object.
#' @noRd
labelled_models <- function(models) {
  if (!(is.character(models) || is.list(models)) || is.object(models) || length(models) < 2) {
    abort("`models` must hold two or more models, as in `c(\"thomas\", \"matern\")`.")
  }
  checked <- lapply(models, check_model, "models")
  descriptions <- mapply(
    function(given, model) if (is.character(given)) given else describe_model(model), models,
    checked
  )
  labels <- names(models) %||% descriptions
  stats::setNames(checked, make.unique(ifelse(nzchar(labels), labels, descriptions), sep = " "))
}

#' Check the arguments that a comparison passes to every fit
#' @param arguments List.
#' @noRd
shared_arguments <- function(arguments) {
  known <- setdiff(names(formals(pp_fit)), c("X", "model", "start", "profile", "..."))
  if (sum(nzchar(names(arguments))) < length(arguments)) {
    abort("Name each argument that is meant for `pp_fit()`.")
  }
  for (name in setdiff(names(arguments), known)) {
    abort("There is no argument `", name, "`.", suggest(name, c(known, "nsim", "test")))
  }
  arguments$approx <- check_flag(arguments$approx %||% FALSE, "approx")
  arguments
}

#' Warn once of each problem among several fits to one pattern
#' @param fits Named list of `pp_fit`.
#' @noRd
warn_of_fits <- function(fits) {
  warn_of_duplicates(fits[[1]])
  for (label in names(fits)) {
    problems <- fit_problems(fits[[label]])
    if ("no_clustering" %in% names(problems)) {
      # A ranking that holds the Poisson model has taken this warning's advice.
      is_needless <- any(vapply(fits, function(fit) is_poisson(fit$model), NA))
      return(if (!is_needless) warn(problems, cause = "no_clustering"))
    }
    for (cause in names(problems)) {
      warn(label, ": ", problems[[cause]], cause = cause)
    }
  }
}

# A column of fits is written to a file as their estimates.
#' @export
as.character.pp_fits <- function(x, ...) {
  describe <- function(values) paste(names(values), "=", signif(values, 6), collapse = "; ")
  vapply(x, function(fit) describe(coef(fit)), "", USE.NAMES = FALSE)
}

#' @export
format.pp_fits <- as.character.pp_fits

#' @export
`[.pp_fits` <- function(x, ...) structure(NextMethod(), class = class(x))

#' @export
print.pp_comparison <- function(x, ...) {
  if (length(x[["fit"]]) > 0) {
    estimator <- upgrade(x$fit[[1]])$estimator
    say("Models ranked by ", describe_estimator(estimator), ". Lower scores are better.")
  }
  # A Poisson model's criterion is zero but for rounding, which would force powers of ten.
  tidied <- function(column) if (is.double(column)) zapsmall(column, 7) else column
  table <- as.data.frame(x)[names(x) != "fit"]
  table[] <- lapply(table, tidied)
  print(table, digits = 4)
  if (all(c("p.value", "parameters", "model") %in% names(x))) {
    passing <- which(x$p.value > 0.05)
    simplest <- x$model[passing[which.min(x$parameters[passing])]]
    say(if (length(passing) > 0) {
      paste0("The simplest model that is not rejected at the 5% level is ", simplest, ".")
    } else {
      "Every model is rejected at the 5% level. `pp_diagnose()` of a fit says what it lacks."
    })
  }
  if (nrow(x) > 3) {
    say("A choice among many models flatters the winner.")
  }
  invisible(x)
}

#' @rdname pp_compare
#' @export
plot.pp_comparison <- function(x, ..., statistic = NULL) {
  draw_panels(comparison_panels(x, statistic), list(...))
  invisible(x)
}
