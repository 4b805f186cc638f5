# An estimator is a method with all its settings. A fit keeps it, so that refits use the same one.

#' Settle an estimator
#' @param X A `ppp`.
#' @param model A `pp_model`.
#' @param method `NULL` or a string, unchecked.
#' @param arguments Named list of the other arguments of [pp_fit()], unchecked.
#' @return A list that Rust can read.
#' @noRd
estimator_settings <- function(X, model, method, arguments) {
  methods <- if (model$kind == "poisson") "likelihood" else "contrast"
  method <- check_choice(
    method %||% methods[1], "method", methods, paste0(" for a ", describe_model(model))
  )
  settings <- switch(method,
    likelihood = check_unused(arguments, "on a Poisson model"),
    contrast = contrast_settings(X, model, arguments)
  )
  c(list(method = method, model = model_request(model)), settings)
}

contrast_settings <- function(X, model, arguments) {
  statistic <- check_choice(arguments$statistic %||% "K", "statistic", c("K", "pcf"))
  summary <- summary_settings(
    X, statistic,
    rmax = arguments$rmax, correction = arguments$correction,
    bw = arguments$bw, divisor = arguments$divisor
  )
  list(
    summary = summary,
    weights = contrast_weights(summary$r, arguments$rmin, arguments$weight),
    q = check_positive(arguments$q %||% 0.25, "q"),
    p = check_positive(arguments$p %||% 2, "p"),
    start = start_values(model, arguments$start)
  )
}

#' Check the lower end of a range of distances
#' @param rmin Any object; `NULL` gives 0.
#' @param rmax Number.
#' @noRd
check_rmin <- function(rmin, rmax) {
  rmin <- check_non_negative(rmin %||% 0, "rmin")
  if (rmin >= rmax) {
    abort("`rmin` must be below `rmax`, which is ", rounded(rmax), ".")
  }
  rmin
}

#' The weight of each distance, `NA` below `rmin`
#' @param r Numeric vector.
#' @param rmin,weight As in [pp_fit()], unchecked.
#' @noRd
contrast_weights <- function(r, rmin, weight) {
  used <- r >= check_rmin(rmin, max(r)) * (1 - 1e-12)
  weights <- rep(NA_real_, length(r))
  weights[used] <- if (is.null(weight)) 1 else evaluate_weight(weight, r[used])
  weights
}

evaluate_weight <- function(weight, r) {
  if (!is.function(weight)) {
    abort("`weight` must be a function of distance, not ", describe(weight), ".")
  }
  values <- weight(r)
  shaped <- (is.numeric(values) || is.logical(values)) && length(values) %in% c(1, length(r))
  if (!shaped || !all(is.finite(values)) || any(values < 0)) {
    abort(
      "`weight` must give a finite number of at least 0 for each distance. ",
      "If it is infinite at 0, set `rmin`."
    )
  }
  values
}

#' Start values in Rust's order, or none
#' @param model A `pp_model`.
#' @param start As in [pp_fit()], unchecked.
#' @noRd
start_values <- function(model, start) {
  if (length(start) == 0) {
    return(numeric())
  }
  values <- overlay_values(model, as.list(start), "`start` does not match: the model")
  fixed <- names(which(!is.na(flat_parameters(model))))
  check_unused(as.list(start)[intersect(names(start), fixed)], "in `start`, as the model fixes it")
  values
}

#' Name an estimator in a sentence
#' @param estimator List from `estimator_settings()`.
#' @noRd
describe_estimator <- function(estimator) {
  switch(estimator$method,
    likelihood = "maximum likelihood",
    contrast = paste0("minimum contrast on ", describe_summary(estimator$summary))
  )
}

#' The distances that a contrast uses
#' @param estimator List from `estimator_settings()`.
#' @noRd
fitted_range <- function(estimator) {
  range(estimator$summary$r[!is.na(estimator$weights)])
}
