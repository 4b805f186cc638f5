#' Do types of point attract or avoid each other?
#'
#' Tests whether types of point, such as species, lie closer together or further apart than
#' expected. It tests one pair of types, or every pair at once. Choose the null hypothesis to suit
#' your question, because the three hypotheses can give opposite answers and each be right.
#'
#' @section Which null:
#' * `"labels"` asks **whether the types are mixed at random among the points**. It keeps the
#'   locations and permutes the types. Use it if a point got its type after its location, as with
#'   dead and live trees or infected and healthy cells. Two species that each form clumps of their
#'   own fail this test, even if they take no notice of each other.
#' * `"shift"` asks **whether two types are independent, however each type is clustered**. It moves
#'   one type relative to the other. Use it for two species in an even habitat. Types that merely
#'   prefer the same ground count as attracting.
#' * `"model"` asks **whether the types are independent once habitat is allowed for**. It fits each
#'   type alone, with a trend and its own clustering, and simulates those fits. The test is only as
#'   good as the fitted model, and cannot detect association on the scale of the trend.
#'
#' @section Method:
#' Each pair's curve is ranked among the simulated curves by the area measure of [envelope_test()],
#' which allows for looking at every distance. The adjusted p-value ranks the curve among the most
#' extreme pairs, one from each simulation (Westfall and Young 1993), so it also allows for testing
#' every pair. The *envelopes*, which are the bands that a significant curve leaves, make the same
#' allowance. G and J are tested in both directions between two types, and the other statistics
#' from the rarer type to the commoner, unless `i` is given.
#'
#' The `effect` is the data's largest departure from the mean of the simulations, measured in
#' standard deviations of the simulations. It is positive if the types are closer than the null
#' hypothesis expects. A curve can depart both ways, at different distances. The effect then takes
#' the direction with the larger total departure, so look at the envelope. At a distance so short
#' that few simulations have any pair, one pair can make the effect large. So judge the evidence by
#' the p-value.
#'
#' A shift does not wrap round the edges, so the window may have any shape. A shifted curve is
#' estimated where the shifted and original windows overlap, which is at least a third of the
#' window. The curve's departure from independence is scaled to the variance that it would have in
#' the whole window (Mrkvicka et al. 2021). The shift has its own edge correction, so its curves
#' differ a little from those of [pp_summary()].
#'
#' Under `"model"`, K, L and the pair correlation are scaled by the overlap of the two fitted
#' trends, which are fitted again to each simulation. This scaling is far less noisy than
#' `"Kinhom"`. Each simulation's departure from the mean is then scaled by how strongly its types
#' cluster, compared with the data's. This allows for error in the fitted clustering.
#'
#' @param X A [point pattern][as_pattern] with [types]. For `"model"`, it may be a fit of
#'   independent types, or a formula such as `trees ~ elev`, whose trend is fitted to each type. If
#'   `X` is a pattern, the trend is linear in all the covariates in `data`, or quadratic in the
#'   coordinates if there are none.
#' @param null A string naming the null hypothesis: `"labels"`, `"shift"` or `"model"`.
#' @param statistic One of the strings `"L"`, `"K"`, `"pcf"`, `"G"` or `"J"`. Except for a shift, it
#'   may also be `"Kinhom"` or `"pcfinhom"`.
#' @param i,j Strings naming two types. Leave both out to test every pair. Under `"labels"` the two
#'   types may be the same, and `i` alone compares type `i` with all the points.
#' @param nsim A whole number of simulations. Testing many pairs needs more simulations than testing
#'   one pair.
#' @param ... This must be empty, except in `plot()`, where it sets the [style][plots].
#' @param alpha A number giving the significance level.
#' @param r,rmin,rmax,correction,bw,lambda,sigma The summary function's settings, as in
#'   [agof_test()]. By default there are 64 steps of distance. With several pairs, the distances end
#'   before a disc of that radius holds 1000 points on average. In a pattern of \eqn{n} points, the
#'   disc also holds no more than 20 million over \eqn{n}, or 50 if that is more. So on a whole
#'   slide of cells the test is of neighbours. Except under `"labels"`, they leave
#'   out zero, where two types that were recorded at one place could decide the test alone.
#' @param model The model to fit to each type under `"model"`, or its name. The default is
#'   `"thomas"`.
#' @param data A named list of covariates, used under `"model"`.
#' @param window The [window][as_pattern] of the pattern, if `X` does not include a window.
#' @param resolution One or two numbers giving the step to which the coordinates were
#'   [rounded][resolution]. Shifts and simulations keep to this step. By default it is detected from
#'   the data.
#' @param x A result of `association_test()`.
#' @param type A string, either `"map"` for a heat map of the effects, or `"envelopes"`.
#' @param row.names,optional These are not used.
#' @return If `i` is given, the result is an `htest` with `p.value`, `reject` and the effect as its
#'   `statistic`, and `as.fv()` gives its envelope. Otherwise the result is a list, for which
#'   `as.data.frame()` gives a row for each pair, with `i`, `j`, `effect`, `p.value` and
#'   `p.adjusted`. The list's `envelopes` are in the order of these rows, and its `p.value` tests
#'   the null hypothesis that no pair is associated.
#' @references Mrkvička, T., Dvořák, J., González, J. A. and Mateu, J. (2021) Revisiting the random
#'   shift approach for testing in spatial statistics. *Spatial Statistics* 42, 100430.
#'
#'   Westfall, P. H. and Young, S. S. (1993) *Resampling-Based Multiple Testing*. Wiley.
#' @seealso [types], `vignette("types")`.
#' @examples
#' set.seed(1)
#' association_test(spatstat.data::amacrine, "shift", i = "on", j = "off")
#' test <- association_test(spatstat.data::lansing, "labels", nsim = 199)
#' test
#' plot(test)
#' plot(test, i = "hickory", j = "maple")
#' @export
association_test <- function(X, null, statistic = "L", i = NULL, j = NULL, nsim = 999, ...,
                             alpha = 0.05, r = NULL, rmin = NULL, rmax = NULL, correction = NULL,
                             bw = NULL, lambda = NULL, sigma = NULL, model = NULL, data = NULL,
                             window = NULL, resolution = NULL) {
  check_arguments(...)
  null <- check_null(if (!missing(null)) null)
  statistic <- check_statistic(statistic, cross_statistics)
  nsim <- check_count(nsim, "nsim", 2)
  alpha <- check_level(alpha, nsim)
  check_limit(nsim, "max_simulations", "simulations")
  input <- association_input(if (!missing(X)) X, null, data, window, model, resolution)
  pairs <- association_pairs(input$X, null, statistic, i, j)
  if (null == "model") {
    input <- fitted_null(input, pairs, model, resolution)
    pairs <- input$pairs
  }
  options <- list(
    r = r, rmin = rmin, rmax = rmax, correction = correction, bw = bw, lambda = lambda,
    sigma = sigma
  )
  settings <- association_settings(input, null, pairs, statistic, options)
  check_curve_memory(list(settings), nsim * length(pairs$from))
  is_scaled <- !is.null(input$trend) && statistic %in% c("K", "L", "pcf")
  null_settings <- switch(null,
    labels = list(),
    shift = list(
      eps = pixel_size(input$X$window, NULL, spatstat.geom::area(input$X$window)),
      resolution = input$resolution
    ),
    model = c(input[c("processes", "resolution")], list(trend = if (is_scaled) input$trend))
  )
  estimated <- if (is.null(i)) from_rarer_types(settings, input$X) else settings
  # Intensities that are given at the points follow the rows.
  X <- if (is.numeric(lambda)) input$X else in_spatial_order(input$X)
  request <- pattern_request(
    on_grid(X, input$resolution), summary = summary_request(estimated),
    null = stats::setNames(list(null_settings), null), nsim = nsim, alpha = alpha,
    seed = draw_seed()
  )
  result <- run_job("association", request, "Testing")
  design <- list(null = null, parameter = c(nsim = nsim), alpha = alpha, is_scaled = is_scaled)
  new_association(result, input, settings, design, !is.null(i))
}

#' A pattern with types in an order that its rows do not set, so that a seed fixes its shuffles
#' @param X A `ppp` with types.
#' @noRd
in_spatial_order <- function(X) X[order(X$x, X$y, type_ranks(X)[X$marks])]

#' The same settings, with each pair of types estimated from the rarer one if it has no direction
#'
#' Both ways estimate one function, but edge corrections and shifts make their estimates differ.
#' @param settings List from `association_settings()`.
#' @param X A `ppp` with types.
#' @noRd
from_rarer_types <- function(settings, X) {
  pairs <- settings$pairs
  ranks <- type_ranks(X)
  is_reversed <- ranks[pairs$from] > ranks[pairs$to] & !inherits(settings, "pp_spacing")
  settings$pairs$from[is_reversed] <- pairs$to[is_reversed]
  settings$pairs$to[is_reversed] <- pairs$from[is_reversed]
  settings
}

# The question that each null answers, and its name.
association_nulls <- list(
  labels = c("Are the types mixed at random among the points?", "Random labelling"),
  shift = c("Are the types independent, whatever each one's own clustering?", "Random shift"),
  model = c("Are the types independent, once their trends are allowed for?", "Model-based")
)

check_null <- function(null) {
  if (is.null(null)) {
    questions <- vapply(association_nulls, `[`, "", 1)
    abort(
      "Choose `null` by your question.",
      paste0("\n* \"", names(questions), "\": ", questions, collapse = "")
    )
  }
  check_choice(null, "null", names(association_nulls))
}

#' The pattern `X`, and for a model's null any `fit`, or else the `formula` and its `data`
#' @inheritParams association_test
#' @noRd
association_input <- function(X, null, data, window, model, resolution) {
  purpose <- "A test of association"
  if (null != "model") {
    if (inherits(X, c("formula", "pp_fit"))) {
      abort("A formula or a fit needs `null = \"model\"`.")
    }
    unused <- list(model = model, data = data, resolution = if (null == "labels") resolution)
    check_unused(unused, paste0("with `null = \"", null, "\"`"))
    X <- check_typed_pattern(X, 0, purpose, window)
    return(list(X = X, resolution = if (null == "shift") find_resolution(X, resolution)))
  }
  if (inherits(X, "pp_fit")) {
    check_unused(list(model = model, data = data, window = window), "on a fit, which has its own")
    X <- check_single(check_fit(X), "A test of association")
    if (!is_by_part(X$model) || !is.null(X$estimator$period)) {
      abort(
        "The fit must have independent types, as one of `X ~ marks * z` with \"thomas\" has. To ",
        "test a model of their association, use `envelope_test()` with `i` and `j`."
      )
    }
    return(list(X = X$X, fit = X))
  }
  data <- check_data(data)
  if (!inherits(X, "formula")) {
    X <- with_left_side(if (length(data) > 0) ~. else ~ polynom(x, y, 2), X)
  }
  parts <- formula_parts(X, data)
  if (mentions_types(parts$formula, data)) {
    abort("Each type gets a trend of its own, so leave `marks` out of the formula.")
  }
  X <- check_typed_pattern(parts$pattern, 0, purpose, window)
  list(X = X, formula = parts$formula, data = data)
}

#' The pairs of types to test
#' @param X A `ppp` with types.
#' @inheritParams association_test
#' @noRd
association_pairs <- function(X, null, statistic, i, j) {
  types <- levels(X$marks)
  if (sum(type_counts(X) > 0) < 2) {
    abort("A test of association needs points of two or more types, but `X` has only one.")
  }
  pairs <- check_type_pair(i, j, types) %||%
    type_pairs(types, if (statistic %in% c("G", "J")) `!=` else `<`)
  if (null != "labels" && any(pairs$to == 0 | pairs$to == pairs$from)) {
    abort("`null = \"", null, "\"` needs two different types `i` and `j`, or neither.")
  }
  used <- types[setdiff(c(pairs$from, pairs$to), 0)]
  check_type_counts(X, used, 2, "A test of association")
  pairs
}

#' The input with the `processes` to simulate, their `resolution`, `name`, `trend` and intensity
#' `lambda`, and only the types of the `pairs`
#' @param input List from `association_input()`.
#' @param pairs List from `association_pairs()`.
#' @inheritParams association_test
#' @noRd
fitted_null <- function(input, pairs, model, resolution) {
  fit <- input[["fit"]]
  if (!is.null(fit)) {
    return(list(
      X = fit$X, pairs = pairs, processes = list(process_request(fit)), name = describe_fit(fit),
      resolution = with_resolution(fit, resolution)$resolution, lambda = fit,
      trend = fit$estimator$trend
    ))
  }
  model <- check_component(model %||% "thomas", "model")
  # The types are simulated in an order that their levels do not set.
  used <- intersect(order(type_ranks(input$X)), c(pairs$from, pairs$to))
  X <- input$X[as.integer(input$X$marks) %in% used]
  X$marks <- factor(as.character(X$marks), pairs$types[used])
  built <- list(X = X)
  if (!is.null(input$formula)) {
    covariates <- find_covariates(input$formula, input$data, input$X)
    # Every simulation's trend is fitted again, and a curve does not need fine pixels.
    built <- build_trend(X, input$formula, list(covariates), across = 64)
    built[c("formula", "data")] <- list(input$formula, covariates)
    # With no more points than coefficients, a trend's likelihood may have no maximum.
    size <- length(coefficient_names(built$trend))
    purpose <- paste("A trend with", counted(size, "coefficient"), "for each type")
    X <- check_typed_pattern(built$X, max(size + 1, 2), purpose)
  }
  fits <- lapply(seq_along(used), function(k) {
    type_input <- replace(built, "X", list(points_of(X, k)))
    arguments <- list(approx = FALSE, resolution = 0)
    for_pattern(levels(X$marks)[k], run_fit(type_input, model, NULL, arguments), "the fit to type")
  })
  trend <- if (is.null(input$formula)) "no trend" else paste("the trend", deparse1(input$formula))
  list(
    X = X, processes = lapply(fits, process_request), resolution = find_resolution(X, resolution),
    pairs = c(lapply(pairs[c("from", "to")], match, used), list(types = levels(X$marks))),
    types = pairs$types[sort(used)],
    name = paste("Each type is a", describe_model(model), "with", trend),
    trend = built[["trend"]],
    lambda = if (!is.null(trend_for_tests(fits[[1]]))) stats::setNames(fits, levels(X$marks))
  )
}

association_steps <- 64

#' The summary function of a test of association
#' @param input List with the pattern `X`, and any fitted intensity `lambda`.
#' @param pairs List from `association_pairs()`.
#' @param options Named list of the summary's settings, unchecked.
#' @inheritParams association_test
#' @noRd
association_settings <- function(input, null, pairs, statistic, options) {
  if (null == "shift") {
    check_choice(statistic, "statistic", c("K", "L", "pcf", "G", "J"), " for a shift")
    check_unused(options["correction"], "on a shift, which has its own")
  }
  if (is.numeric(options$lambda)) {
    abort("In a test, `lambda` must serve every simulation: give fits, images or \"kernel\".")
  }
  if (statistic %in% inhomogeneous_statistics && is.null(options$sigma)) {
    options$lambda <- options$lambda %||% input[["lambda"]]
  }
  arguments <- c(list(input$X, pairs, statistic), options, settle = test_settings)
  settings <- do.call(cross_settings, arguments, quote = TRUE)
  if (is.null(options[["r"]])) {
    # Many rare types would each ask for a range that holds much of the whole pattern. In a large
    # pattern, long distances would hide what happens between neighbours.
    neighbours <- min(if (length(pairs$from) > 1) 1000, shuffled_neighbours(input$X))
    is_capped <- is.null(c(options$rmax, options$rmin)) && neighbours < input$X$n
    end <- min(max(settings$r), if (is_capped) poisson_reach(input$X, neighbours))
    start <- min(settings$r, if (is_capped) end / 2)
    steps <- seq(start, end, length.out = association_steps + 1)
    # At zero, one place recorded under two types would outweigh every other distance.
    settings$r <- steps[steps > 0 | null == "labels" | !is.null(options$rmin)]
  }
  if (null == "shift" && !inherits(settings, "pp_spacing")) {
    settings$correction <- "translation"
  }
  settings
}
