# From the arguments of `pp_fit()` to an estimator.

#' Settle an estimator
#' @param input List from `read_formula()`.
#' @param model A `pp_model`.
#' @param method `NULL` or a string, unchecked.
#' @param arguments Named list of the other arguments of [pp_fit()], unchecked.
#' @param general The `pp_model` that the criterion's defaults should suit.
#' @return A `pp_estimator`.
#' @noRd
estimator_settings <- function(input, model, method, arguments, general = model) {
  method <- check_method(method, general, arguments, input)
  if (is_by_simulation(method, model)) {
    return(simulated_estimator(input, model, method, arguments))
  }
  direct_estimator(input, model, method, arguments, general)
}

#' The same for a checked method that learns nothing from simulations
#' @inheritParams estimator_settings
#' @noRd
direct_estimator <- function(input, model, method, arguments, general = model) {
  trend <- input[["trend"]]
  grids <- profile_grids(model, arguments$profile)
  if (!is.null(trend) && any(trend$is_followed, is_poisson(model), is_gibbs(model))) {
    check_trended(model)
  }
  check_method_arguments(arguments, method, model, general)
  settings <- method_settings(input, model, method, arguments, general)
  settings$period <- input[["period"]]
  settings$groups <- pooled_groups(input, method, settings, arguments)
  inform_of_idle_group(input, model)
  searched <- hold_unseen_skew(with_nugget_cell(model, settings), arguments$approx, grids)
  if (length(grids) > 0) {
    searched <- with_values(searched, grids[names(flat_parameters(model))], "grids")
  }
  if (is_gibbs(model) && is.na(model$parameters[[1]]) && method %in% second_order_methods) {
    # A second-order fit matches the pattern's intensity, and then finds the activity that gives it.
    names(searched$parameters) <- "lambda"
  }
  new_estimator(
    method, model_request(searched, arguments$approx && !is_event_model(model)), trend, settings,
    grids, start_values(model, arguments$start)
  )
}

#' Refuse the arguments that a method does not use for a model
#' @inheritParams estimator_settings
#' @noRd
check_method_arguments <- function(arguments, method, model, general) {
  if (is_event_model(general)) {
    used <- c("approx", "period", if (method != "likelihood") c("rmax", "tmax"))
    return(check_unused(arguments[!names(arguments) %in% used], "on this space-time fit"))
  }
  check_unused(
    arguments[!names(arguments) %in% method_arguments[[method]]],
    paste0("with `method = \"", method, "\"`")
  )
  if (is_multitype(model)) {
    unused <- c("start", if (!is_gibbs(model)) "profile")
    approx <- list(approx = if (arguments$approx) TRUE)
    check_unused(c(arguments[unused], approx), "on a model with types or known parents")
  }
}

#' The settings that differ by method
#' @inheritParams estimator_settings
#' @noRd
method_settings <- function(input, model, method, arguments, general) {
  X <- typical_pattern(input$X)
  if (is_event_model(general)) {
    return(event_settings(X, method, arguments, input$period))
  }
  # With a shorter range, the composite likelihood of several patterns says little about `kappa`.
  is_whole <- method == "composite" && inherits(input$X, "ppplist")
  switch(method,
    likelihood = NULL,
    contrast = c(
      second_order_settings(contrast_settings, X, general, arguments),
      is_simulated = has_simulated_moments(model), floor = check_floor(arguments)
    ),
    composite = ,
    palm = second_order_settings(pair_settings, X, general, arguments, is_whole),
    bayes = bayes_settings(X, model, arguments, input[["trend"]], input[["spare_data"]]),
    pseudolikelihood_settings(input, model, method, arguments)
  )
}

second_order_methods <- c("contrast", "palm", "composite")

contrast_arguments <- c(
  "statistic", "correction", "q", "p", "bw", "divisor", "zerocor", "normpower", "lambda_floor"
)

# The arguments of pp_fit() that each method uses.
method_arguments <- local({
  pairs <- c("approx", "rmin", "rmax", "start", "weight", "profile")
  gibbs <- c("approx", "rmax", "profile", "rbord", "eps", "period", "penalty")
  list(
    likelihood = c("approx", "period"), contrast = c(pairs, contrast_arguments), palm = pairs,
    composite = pairs, indirect = c("rmax", "start", "period"),
    pseudolikelihood = gibbs, logistic = gibbs, "huang-ogata" = gibbs,
    bayes = c("approx", "prior", "chains", "warmup", "iterations", "ess", "eps", "varying")
  )
})

#' The method asked for, or the one that suits the model and the other arguments
#' @inheritParams estimator_settings
#' @noRd
check_method <- function(method, model, arguments, input) {
  methods <- input_methods(model, input)
  method <- method %||% simulated_default(model, arguments, input) %||%
    c(intersect(direct_method(model, arguments, input), methods), methods)[1]
  several <- if (inherits(input$X, "ppplist")) " for several patterns"
  check_choice(method, "method", methods, several %||% paste0(" for the ", describe_model(model)))
}

#' The best of the methods that simulate nothing
#' @inheritParams estimator_settings
#' @noRd
direct_method <- function(model, arguments, input) {
  methods <- model_methods(model, if (isTRUE(input[["trend"]]$is_followed)) input$trend)
  if (wants_contrast(arguments) && "contrast" %in% methods) {
    "contrast"
  } else if (all(c("contrast", "palm") %in% methods) && prefers_palm(model, input)) {
    "palm"
  } else {
    methods[1]
  }
}

#' The methods that can fit a model to some data
#' @inheritParams estimator_settings
#' @noRd
input_methods <- function(model, input) {
  methods <- model_methods(model, if (isTRUE(input[["trend"]]$is_followed)) input$trend)
  if (inherits(input$X, "ppp")) {
    return(methods)
  }
  lacks_moments <- is_gibbs(model) || !is_event_model(model) && has_simulated_moments(model)
  setdiff(methods, c("bayes", "huang-ogata", if (lacks_moments) second_order_methods))
}

#' Whether Palm's method beats a contrast, as it is in the studies `skew-elliptical.R` and
#' `steep-trends.R`
#' @inheritParams check_method
#' @noRd
prefers_palm <- function(model, input) {
  model <- first_type_model(model)
  # The test of the parents' repulsion needs a contrast.
  is_suited <- facts_of(model)$is_clustered && !"range" %in% flat_roles(model)
  is_anisotropic(model) ||
    is_suited && !is.null(input[["trend"]]) && poisson_trend(input$trend, input$X)$is_steep
}

wants_contrast <- function(arguments) {
  any(lengths(arguments[contrast_arguments]) > 0)
}

#' The isotropic correction assumes that direction does not matter
#' @param model A `pp_model`.
#' @noRd
default_correction <- function(model) {
  if (is_anisotropic(model)) "translation" else "isotropic"
}

#' The default range of a second-order fit
#'
#' spatstat's rule, a quarter of the short side, is less than a cluster in a transect. A window over
#' four times as long as it is wide gets more, as its length supplies the pairs.
#' @param X A `ppp`.
#' @param correction String: the edge correction.
#' @noRd
fitting_rmax <- function(X, correction) {
  usual <- default_rmax(X, "K")
  short <- min(frame_sides(X$window))
  extended <- min(
    (sqrt(spatstat.geom::area(X$window)) - short) / 4, 4 * short, poisson_reach(X, 1000)
  )
  switch(correction,
    isotropic = max(usual, extended),
    translation = min(max(usual, extended), least_width(X$window)),
    usual
  )
}

#' The width of the narrowest strip that holds a window
#' @param window An `owin`.
#' @noRd
least_width <- function(window) {
  if (window$type == "rectangle") {
    return(min(frame_sides(window)))
  }
  corners <- spatstat.geom::vertices(window)
  hull <- complex(real = corners$x, imaginary = corners$y)[grDevices::chull(corners)]
  edges <- c(hull[-1], hull[1]) - hull
  # That strip lies along an edge of the hull.
  min(vapply(edges / Mod(edges), function(along) diff(range(Im(hull / along))), 0))
}

#' The settings of a second-order method, at each range that it may use
#' @param settle Function: `contrast_settings()` or `pair_settings()`.
#' @param X A `ppp`, or a list from `typical_pattern()`.
#' @param ... Further arguments of `settle`.
#' @inheritParams estimator_settings
#' @noRd
second_order_settings <- function(settle, X, model, arguments, ...) {
  with_ladder(
    function(rmax) settle(X, model, replace(arguments, "rmax", list(rmax)), ...), arguments$rmax,
    # A large pattern is kept to about 2e8 pairs.
    function(first) min(widest_rmax(X, first$summary$correction), poisson_reach(X, 4e8 / X$n))
  )
}

# The best of the floors that inst/studies/steep-trends.R tries.
default_floor <- 1

#' The floor under a contrast's fitted intensity, as a multiple of its median at the points
#' @inheritParams estimator_settings
#' @noRd
check_floor <- function(arguments) {
  floor <- arguments[["lambda_floor"]]
  is_bare <- isTRUE(arguments$correction %in% c("border", "none")) || !is.null(arguments$normpower)
  if (is.null(floor)) {
    return(if (is_bare) 0 else default_floor)
  }
  floor <- if (identical(floor, Inf)) floor else check_non_negative(floor, "lambda_floor")
  if (floor > 0 && is_bare) {
    abort("`lambda_floor` needs the isotropic or translation correction, and no `normpower`.")
  }
  floor
}

contrast_settings <- function(X, model, arguments) {
  statistic <- check_statistic(arguments$statistic %||% "K", c("K", "pcf"))
  correction <- check_correction(arguments$correction %||% default_correction(model), statistic)
  summary <- summary_settings(
    X, statistic,
    rmax = arguments$rmax %||% fitting_rmax(X, correction), correction = correction,
    bw = arguments$bw, divisor = arguments$divisor, zerocor = arguments$zerocor
  )
  summary <- with_normpower(summary, arguments$normpower)
  weights <- contrast_weights(summary$r, arguments$rmin, arguments$weight)
  list(
    summary = summary, weights = weights, range = range(summary$r[!is.na(weights)]),
    q = check_positive(arguments$q %||% 0.25, "q"), p = check_positive(arguments$p %||% 2, "p"),
    directional = FALSE
  )
}

pair_settings <- function(X, model, arguments, is_whole) {
  directional <- is_anisotropic(model)
  # kppm() uses half of K's range. A long axis needs all of it, but distant pairs mostly link
  # different clusters: at full weight, two clusters in line can pass for one endless one.
  default <- fitting_rmax(X, "isotropic") / if (is_whole || directional) 1 else 2
  rmax <- check_positive(arguments$rmax %||% default, "rmax")
  rmin <- check_rmin(arguments$rmin, rmax)
  r <- seq(rmin, rmax, length.out = grid_steps + 1)
  taper <- if (directional) function(r) pmax(1 - r / rmax, 0)
  weights <- contrast_weights(r, rmin, arguments$weight %||% taper)
  list(range = c(rmin, rmax), weights = weights, directional = directional)
}

pseudolikelihood_settings <- function(input, model, method, arguments) {
  X <- typical_pattern(input$X)
  duration <- input[["period"]]$length
  counts <- point_counts(input$X)
  area <- spatstat.geom::area(X$window)
  # A longer range would cost more of the window to the border correction.
  sides <- c(frame_sides(X$window), sqrt(area)) / facts_of(model)$process$influence
  longest <- min(if (is.null(duration)) 1.5 * sqrt(area / X$n), sides / 6)
  nodes <- max(min(128^2 * length(counts), 2^19), 25 * sum(counts)) *
    (if (method == "logistic") 0.25 else 1) *
    # A saturating term's factor jumps in time, so it needs more nodes than an area term's.
    (if (!is.null(duration) && "saturation" %in% flat_roles(model)) 8 else 1)
  ranges <- with_ladder(
    function(rmax) list(rmax = check_positive(rmax %||% longest, "rmax")), arguments$rmax,
    # Chains are too slow with more neighbours than this.
    function(first) min(sides / 6, poisson_reach(X, 100))
  )
  settings <- c(ranges, list(
    rbord = if (!is.null(arguments$rbord)) check_non_negative(arguments$rbord, "rbord"),
    spacing = check_positive(arguments$eps %||% sqrt(sum(pattern_areas(input$X)) / nodes), "eps")
  ))
  # An open duration may grow to these. A border of twice that must leave some of the period.
  settings$time_lags <- if (!is.null(duration)) duration / c(12, 6)
  if (!is.null(arguments$penalty)) {
    check_choice(arguments$penalty, "penalty", "lasso")
    if (!any(is_selectable(model))) {
      abort("`penalty` needs an interaction with `by_type = TRUE`, whose strengths are open.")
    }
    settings$is_penalised <- TRUE
  }
  settings
}

#' Which of a model's parameters a penalty may leave out
#' @param model A `pp_model`.
#' @noRd
is_selectable <- function(model) {
  values <- flat_parameters(model)
  is.na(values) & by_parameter(model, "is_strength") & endsWith(names(values), "]")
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

#' Check the grids over which to profile parameters
#' @param model A `pp_model`.
#' @param profile As in [pp_fit()], unchecked.
#' @return A list of numeric vectors, named in Rust's order.
#' @noRd
profile_grids <- function(model, profile) {
  if (length(profile) == 0) {
    return(list())
  }
  roles <- flat_roles(model)
  choices <- names(which(by_parameter(model, "can_be_profiled")))
  known <- sum(choices %in% names(profile)) == length(profile)
  if (!is.list(profile) || !known || any(lengths(profile) == 0)) {
    abort(
      "`profile` must list values for the model's `df`, `nu`, `tau`, `sat` or ranges, as in ",
      "`list(df = 2:6)`."
    )
  }
  fixed <- names(which(!is.na(flat_parameters(model)) & roles != "extension"))
  check_unused(profile[intersect(names(profile), fixed)], "in `profile`, as the model fixes it")
  check_limit(1e4 * prod(lengths(profile)), "max_simulations", "evaluations")
  sapply(intersect(choices, names(profile)), simplify = FALSE, function(name) {
    declaration <- flat_declared(model)[[name]]
    vapply(
      profile[[name]], function(x) check_parameter(check_number(x, name), name, declaration), 0
    )
  })
}

#' A contrast's summary function, with the intensity that it uses
#' @param estimator List from `estimator_settings()`.
#' @param settings List from `summary_settings()`.
#' @noRd
contrast_summary <- function(estimator, settings = estimator$summary) {
  settings$lambda <- if (!is.null(estimator$trend)) {
    refitted_intensity(estimator$trend, estimator[["floor"]] %||% default_floor)
  }
  as_statistic(settings)
}
