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
#' @section Cells in tissue:
#' Cells cannot overlap, and lie only where there is tissue. Shuffled labels respect both. A shifted
#' or simulated type does not, so if the points of all types keep apart as cells do, those two nulls
#' are *relative*. Their curves are centred on what shuffled labels give, and only their spread is
#' their own. The printout says so. Keep the cells of all types in `X`, as they show where the
#' tissue is.
#'
#' Under `"labels"`, `within` shuffles inside compartments, such as tumour and stroma. `given` asks
#' whether two types are associated beyond what other types explain. The given points stay, and the
#' labels move among points that have much the same given points around them.
#'
#' With a list of patterns, the test asks which pairs are associated throughout a study. Its curve
#' is the mean of the subjects' relative curves, as in [group_test()], whose distances it also
#' takes. That mean is judged by how well the subjects agree, so one subject seldom decides it.
#'
#' @section Method:
#' Each pair's curve is ranked among the simulated curves by the area measure of [envelope_test()],
#' which allows for looking at every distance. The adjusted p-value ranks the curve among the most
#' extreme pairs, one from each simulation (Westfall and Young 1993), so it also allows for testing
#' every pair. The *envelopes*, which are the bands that a significant curve leaves, make the same
#' allowance. G and J are tested in both directions between two types, and the other statistics
#' from the rarer type to the commoner, unless `i` is given.
#'
#' The `effect` is the observed number of pairs within the distance `r`, over the number that the
#' null hypothesis expects. It is above 1 if the types are closer than expected. That distance is
#' where the curve goes farthest beyond its envelope, and a curve may also depart the other way
#' elsewhere. The interval moves the envelope to the observed curve, so it shows what chance alone
#' does under this null hypothesis. To generalise beyond one pattern, test several. `z` is the
#' largest departure in standard deviations of the simulations, or for a list in standard errors
#' between subjects.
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
#' @param X A [point pattern][as_pattern] with [types], or for `"labels"` a list of them. For
#'   `"model"`, it may be a fit of independent types, or a formula such as `trees ~ elev`, whose
#'   trend is fitted to each type. If `X` is a pattern, the trend is linear in all the covariates in
#'   `data`, or quadratic in the coordinates if there are none.
#' @param null A string naming the null hypothesis: `"labels"`, `"shift"` or `"model"`.
#' @param statistic One of the strings `"L"`, `"K"`, `"pcf"`, `"G"` or `"J"`. Except for a shift, it
#'   may also be `"Kinhom"` or `"pcfinhom"`.
#' @param i,j Strings naming two types. Leave both out to test every pair. Under `"labels"` the two
#'   types may be the same, and `i` alone compares type `i` with all the points.
#' @param nsim A whole number of simulations. Testing many pairs needs more simulations than testing
#'   one pair.
#' @param ... This must be empty, except in `plot()`, where it sets the [style][plots].
#' @param subject A vector with a value for each of several patterns, or a string that names a
#'   column. By default each pattern is a subject.
#' @param within The strata: a string that names a column of the marks, a vector with a value for
#'   each point, a tessellation, or an image of a factor. For several patterns, it is a string or a
#'   list with one of the others for each.
#' @param given A character vector of types to allow for.
#' @param relative `TRUE` or `FALSE`, for a shift or a model. The default is `TRUE` if the points
#'   clearly have a hard core, which is a distance that almost no pair comes within.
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
#' @return `as.data.frame()` gives a row for each pair, with `i`, `j`, `r`, `effect`, `conf.low`,
#'   `conf.high`, `z` and `p.value`. `p.adjusted` controls the chance of any false pair, and
#'   `q.value` the expected share of false pairs among those found. A pair that cannot be tested is
#'   `NA`, with the `reason`. For a list, `n` is the number of subjects that have the pair. The
#'   result's `envelopes` are in the order of these rows, and its own `p.value` tests the null
#'   hypothesis that no pair is associated.
#'
#'   If `i` is given, the result is an `htest` with `reject`, with `z` as its `statistic` and the
#'   effect as its `estimate`. `as.fv()` gives its envelope.
#' @references Mrkvička, T., Dvořák, J., González, J. A. and Mateu, J. (2021) Revisiting the random
#'   shift approach for testing in spatial statistics. *Spatial Statistics* 42, 100430.
#'
#'   Westfall, P. H. and Young, S. S. (1993) *Resampling-Based Multiple Testing*. Wiley.
#' @seealso [types], [test-influence], `vignette("types")` and `vignette("tissue")`.
#' @examples
#' set.seed(1)
#' association_test(spatstat.data::amacrine, "shift", i = "on", j = "off")
#' test <- association_test(spatstat.data::lansing, "labels", nsim = 199)
#' test
#' plot(test)
#' plot(test, i = "hickory", j = "maple")
#' @export
association_test <- function(X, null, statistic = "L", i = NULL, j = NULL, nsim = 999, ...,
                             subject = NULL, within = NULL, given = NULL, relative = NULL,
                             alpha = 0.05, r = NULL, rmin = NULL, rmax = NULL, correction = NULL,
                             bw = NULL, lambda = NULL, sigma = NULL, model = NULL, data = NULL,
                             window = NULL, resolution = NULL) {
  check_arguments(...)
  X <- if (!missing(X)) X
  null <- check_null(if (!missing(null)) null)
  statistic <- check_statistic(statistic, cross_statistics)
  nsim <- check_count(nsim, "nsim", 2)
  design <- list(null = null, parameter = c(nsim = nsim), alpha = check_level(alpha, nsim))
  check_limit(nsim, "max_simulations", "simulations")
  unused <- setdiff(unlist(null_arguments), null_arguments[[null]])
  check_unused(mget(unused), paste0("with `null = \"", null, "\"`"))
  options <- mget(c("r", "rmin", "rmax", "correction", "bw", "lambda", "sigma"))
  if (is_several(X)) {
    return(study_association(X, subject, window, within, given, i, j, statistic, options, design))
  }
  check_unused(list(subject = subject), "on one pattern")
  input <- association_input(X, null, data, window, model, within, resolution)
  everything <- input$X
  input$given <- check_given(given, type_names(everything))
  wanted <- wanted_pairs(everything, null, statistic, i, j, input$given)
  input$pairs <- testable_pairs(everything, wanted, 2)
  if (null == "model") {
    input <- fitted_null(input, model, resolution)
  }
  settings <- association_settings(input, null, input$pairs, statistic, options)
  check_curve_memory(list(settings), nsim * length(input$pairs$from))
  design$is_scaled <- !is.null(input$trend) && statistic %in% c("K", "L", "pcf")
  rows <- spatial_order(input$X)
  estimated <- if (is.null(i)) from_rarer_types(settings, input$X) else settings
  request <- pattern_request(
    on_grid(input$X[rows], input$resolution), summary = summary_request(estimated),
    null = null_request(null, input, rows, design$is_scaled), nsim = nsim, alpha = design$alpha,
    seed = draw_seed(), places = if (null != "labels") cell_places(everything, input, relative)
  )
  design <- c(design, list(
    is_centred = !is.null(request$places), strata = count_strata(list(input)),
    given = wanted$types[input[["given"]]], model.name = input[["name"]]
  ))
  result <- run_job("association", request, "Testing")
  new_association(result, everything, settings, wanted, design, !is.null(i))
}

# The arguments that only some nulls take.
null_arguments <- list(
  labels = c("subject", "within", "given"), shift = c("relative", "resolution"),
  model = c("relative", "resolution", "model", "data")
)

#' Describe a null hypothesis to Rust
#' @param null String.
#' @param input List from `association_input()` or `fitted_null()`.
#' @param rows Integer vector: the order in which the points are sent.
#' @param is_scaled `TRUE` if the curves are scaled by the trends' overlap.
#' @noRd
null_request <- function(null, input, rows, is_scaled) {
  window <- input$X$window
  settings <- switch(null,
    labels = list(within = input[["within"]][rows], given = input$given - 1),
    shift = list(
      eps = pixel_size(window, NULL, spatstat.geom::area(window)), resolution = input$resolution
    ),
    model = c(input[c("processes", "resolution")], list(trend = if (is_scaled) input$trend))
  )
  stats::setNames(list(settings), null)
}

#' An order of the points that their rows do not set, so that a seed fixes their shuffles
#' @param X A `ppp` with types.
#' @noRd
spatial_order <- function(X) order(X$x, X$y, type_ranks(X)[X$marks])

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
association_input <- function(X, null, data, window, model, within, resolution) {
  purpose <- "A test of association"
  if (null != "model") {
    if (inherits(X, c("formula", "pp_fit"))) {
      abort("A formula or a fit needs `null = \"model\"`.")
    }
    parts <- split_strata(X, within, window)
    X <- check_typed_pattern(parts$X, 0, purpose, parts[["window"]])
    resolution <- if (null == "shift") find_resolution(X, resolution)
    return(list(X = X, within = parts[["within"]], resolution = resolution))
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

#' The pairs of types that a user asks about
#' @param X A data set with types.
#' @param given Numeric vector from `check_given()`.
#' @inheritParams association_test
#' @noRd
wanted_pairs <- function(X, null, statistic, i, j, given) {
  types <- type_names(X)
  if (sum(replace(type_counts(X), given, 0) > 0) < 2) {
    abort(
      "A test of association needs points of two or more types",
      if (length(given) > 0) " that are not `given`", ", but `X` has only one."
    )
  }
  pairs <- check_type_pair(i, j, types) %||%
    type_pairs(types, if (statistic %in% c("G", "J")) `!=` else `<`)
  if (null != "labels" && any(pairs$to == 0 | pairs$to == pairs$from)) {
    abort("`null = \"", null, "\"` needs two different types `i` and `j`, or neither.")
  }
  pairs <- some_pairs(pairs, !pairs$from %in% given & !pairs$to %in% given)
  if (length(pairs$from) == 0) {
    abort("A type cannot be both tested and `given`.")
  }
  pairs
}

#' Those whose types have enough points. It refuses if there is none.
#' @param pairs List from `wanted_pairs()`.
#' @param least Number of points that each type needs.
#' @param purpose String that starts the error's sentence.
#' @inheritParams wanted_pairs
#' @noRd
testable_pairs <- function(X, pairs, least, purpose = "A test of association") {
  has_enough <- c(TRUE, type_counts(X) >= least)
  is_testable <- has_enough[pairs$from + 1] & has_enough[pairs$to + 1]
  if (!any(is_testable)) {
    check_type_counts(X, pairs$types[setdiff(c(pairs$from, pairs$to), 0)], least, purpose)
  }
  some_pairs(pairs, is_testable)
}

association_steps <- 64

#' The summary function of a test of association
#' @param input List with the pattern `X`, and any fitted intensity `lambda`.
#' @param pairs List from `testable_pairs()`.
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
