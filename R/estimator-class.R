# An estimator is a method with all its settings. A fit keeps it, so that refits use the same one.

# The class of each method, and its name in a sentence.
fitting_methods <- list(
  likelihood = c("pp_likelihood", "maximum likelihood"),
  contrast = c("pp_contrast", "minimum contrast"),
  palm = c("pp_pair_likelihood", "Palm likelihood"),
  composite = c("pp_pair_likelihood", "composite likelihood"),
  pseudolikelihood = c("pp_pseudolikelihood", "maximum pseudolikelihood"),
  logistic = c("pp_pseudolikelihood", "logistic pseudolikelihood"),
  "huang-ogata" = c("pp_pseudolikelihood", "the Huang-Ogata method"),
  indirect = c("pp_indirect", "indirect inference"),
  bayes = c("pp_bayes", "its likelihood and priors")
)

# Some models have a class of their own under those methods, which one setting marks.
marked_classes <- c(block = "pp_field", in_time = "pp_events")

# The settings that each class must have.
estimator_fields <- list(
  pp_contrast = c("summary", "weights", "q", "p"),
  pp_pair_likelihood = c("range", "weights", "directional"),
  pp_pseudolikelihood = c("rmax", "spacing"),
  pp_bayes = c("chains", "warmup", "iterations", "ess", "prior_means", "prior_sds", "seed"),
  pp_events = "period",
  pp_field = c("block", "smooths", "draws", "prior_means", "prior_sds", "seed")
)

#' Build an estimator
#' @param method String: a name of `fitting_methods`.
#' @param model List from `model_request()`.
#' @param trend `NULL`, or a list from `new_trend()`.
#' @param settings Named list of the method's own settings.
#' @param grids Named list of profiled values.
#' @param start Numeric vector from `start_values()`.
#' @noRd
new_estimator <- function(method, model, trend, settings = NULL, grids = list(),
                          start = numeric()) {
  class <- fitting_methods[[check_choice(method, "method", names(fitting_methods))]][1]
  class <- c(marked_classes[names(marked_classes) %in% names(Filter(length, settings))], class)[[1]]
  shared <- list(method = method, model = model, grids = grids, start = start, trend = trend)
  estimator <- c(shared, settings)
  check_fields(estimator, c("model", estimator_fields[[class]]), "estimator")
  structure(estimator, class = c(class, "pp_estimator"))
}

#' Describe an estimator to Rust
#' @param estimator A `pp_estimator`.
#' @param rounding Number: how much rounding may have shortened a distance.
#' @param restores `NULL`, or the resolution whose lost duplicates are put back before each fit.
#' @noRd
estimator_request <- function(estimator, rounding = 0, restores = NULL) {
  if (inherits(estimator, "pp_simulated")) {
    request <- estimator_request(replace(estimator$pilot, "model", estimator["model"]), rounding)
    simulated <- estimator[intersect(c("reach", "resolution", "learned"), names(estimator))]
    return(c(request, list(simulated = simulated)))
  }
  is_marked <- inherits(estimator, marked_classes)
  name <- if (is_marked) sub("pp_", "", class(estimator)[1]) else estimator$method
  method_of <- function(estimator) stats::setNames(list(method_request(estimator, rounding)), name)
  rungs <- seq_along(estimator[["ladder"]]) - 1
  c(estimator[intersect(c("model", "trend", "groups", "time_lags"), names(estimator))], list(
    method = method_of(estimator), restores = restores,
    ladder = lapply(rungs, function(rung) method_of(on_rung(estimator, rung)))
  ))
}

#' The part of that request that differs by method
#' @inheritParams estimator_request
#' @noRd
method_request <- function(estimator, rounding) UseMethod("method_request")

#' @export
method_request.pp_likelihood <- function(estimator, rounding) list()

#' @export
method_request.pp_contrast <- function(estimator, rounding) {
  settings <- estimator[c("weights", "q", "p", "start", "floor")]
  c(settings, list(summary = summary_request(estimator$summary)))
}

#' @export
method_request.pp_pair_likelihood <- function(estimator, rounding) {
  estimator[c("range", "weights", "directional", "start")]
}

#' @export
method_request.pp_pseudolikelihood <- function(estimator, rounding) {
  c(
    estimator[c("rmax", "spacing")],
    list(rbord = estimator$rbord, rounding = rounding),
    is_penalised = isTRUE(estimator[["is_penalised"]])
  )
}

#' @export
method_request.pp_bayes <- function(estimator, rounding) {
  c(
    estimator[estimator_fields$pp_bayes],
    list(
      pilot = estimator_request(estimator$pilot), varying = estimator[["varying"]],
      most_iterations = estimator[["most_iterations"]]
    )
  )
}

#' @export
method_request.pp_field <- function(estimator, rounding) {
  c(estimator[estimator_fields$pp_field], list(
    pixels = estimator[["pixels"]], refines = estimator[["refines"]]
  ))
}

#' @export
method_request.pp_events <- function(estimator, rounding) {
  list(
    reach = c(estimator[["range"]][2], estimator[["tmax"]]), is_palm = estimator$method == "palm"
  )
}

#' Name an estimator in a sentence
#' @inheritParams estimator_request
#' @noRd
describe_estimator <- function(estimator) {
  # A trend that is constant in each pattern does not reweight it.
  if (length(estimator$trend$designs[[1]]$areas) == 1) {
    estimator$trend <- NULL
  }
  paste0(
    if (inherits(estimator, "pp_monte_carlo")) "Monte Carlo ",
    fitting_methods[[estimator$method]][2],
    if (!is.null(estimator$summary)) paste(" on", describe_summary(contrast_summary(estimator))),
    if ("approx" %in% estimator$model$switches) ", with approximate moments",
    if (isTRUE(estimator$is_simulated)) ", with simulated moments",
    if (isTRUE(estimator[["is_penalised"]])) ", with interactions selected by the group lasso"
  )
}

#' Print the value of what a fit minimised, where that means something alone
#' @inheritParams estimator_request
#' @param fit The `pp_fit` that it made.
#' @noRd
print_criterion <- function(estimator, fit) UseMethod("print_criterion")

#' @export
print_criterion.pp_estimator <- function(estimator, fit) invisible()

#' @export
print_criterion.pp_contrast <- function(estimator, fit) {
  say(
    "Contrast ", rounded(fit$criterion), " for ", describe_range(estimator$range), ", with q = ",
    estimator$q, " and p = ", estimator$p, ".",
    if (!is.null(fit$discrepancy)) {
      paste0(" Integrated squared discrepancy ", rounded(fit$discrepancy), ".")
    }
  )
}

#' @export
print_criterion.pp_pair_likelihood <- function(estimator, fit) {
  say(
    "The log-likelihood is ", rounded(-fit$criterion), " above a Poisson model's, for ",
    describe_range(estimator$range), "."
  )
}

#' @export
print_criterion.pp_events <- function(estimator, fit) {
  if (is.null(estimator[["tmax"]])) {
    say("The log-likelihood is ", rounded(-fit$criterion, 7), ".")
  } else {
    say(
      "The fit used the pairs with ", describe_range(estimator$range), " and time lags of up to ",
      rounded(estimator$tmax), "."
    )
  }
}

#' Why a fit did not converge, and what to do
#' @inheritParams print_criterion
#' @noRd
describe_failure <- function(estimator, fit) UseMethod("describe_failure")

#' @export
describe_failure.pp_estimator <- function(estimator, fit) {
  if (isTRUE(estimator$is_simulated)) {
    "The fit misses the pattern's intensity by over 10%. Free a parameter, or try another model."
  } else {
    "The search did not converge. Fix a parameter, or give `start`."
  }
}

#' @export
describe_failure.pp_events <- function(estimator, fit) {
  "The search did not converge. Fix a parameter."
}

#' @export
describe_failure.pp_simulated <- function(estimator, fit) {
  paste(
    "The estimate did not settle among the simulations, so the model may suit the pattern poorly.",
    "Fix a parameter, or try another model."
  )
}

#' @export
describe_failure.pp_bayes <- function(estimator, fit) describe_poor_mixing(fit)

#' @export
describe_failure.pp_field <- function(estimator, fit) {
  paste(
    "The posterior was not fully explored, so its intervals may be too narrow. Fix a parameter of",
    "the covariance, drop a smooth, or narrow `prior`."
  )
}

#' @export
describe_failure.pp_pseudolikelihood <- function(estimator, fit) {
  if (isTRUE(fit[["no_interior"]])) {
    paste(
      "The ranges leave no point inside the border, or none of a region in the trend, so the fit",
      "uses no border. Shorten them."
    )
  } else {
    "The search did not converge. Fix a parameter, or shorten the ranges."
  }
}
