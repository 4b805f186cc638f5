# The null of independent types, each with its own fitted model.

#' The input with the `processes` to simulate, their `resolution`, `name`, `trend` and intensity
#' `lambda`, and only the types of its `pairs`
#' @param input List from `association_input()`, with the `pairs` to test.
#' @inheritParams association_test
#' @noRd
fitted_null <- function(input, model, resolution) {
  pairs <- input$pairs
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
    input$pairs <- testable_pairs(input$X, pairs, max(size + 1, 2), purpose)
    if (!identical(input$pairs, pairs)) {
      return(fitted_null(input, model, resolution))
    }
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
    name = paste("Each type is a", describe_model(model), "with", trend),
    trend = built[["trend"]],
    lambda = if (!is.null(trend_for_tests(fits[[1]]))) stats::setNames(fits, levels(X$marks))
  )
}
