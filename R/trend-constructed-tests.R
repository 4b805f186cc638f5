# The uncertainty of a trend with a constructed covariate. The covariate is made from the points, so
# it is made again for each simulation of the fit without it, in which it stands for no interaction.

#' The labels of a trend's terms that use a constructed covariate
#' @param fit A `pp_fit` with a trend.
#' @noRd
constructed_terms <- function(fit) {
  names <- constructed_names(fit)
  labels <- attr(terms(fit), "term.labels")
  Filter(function(label) any(all.vars(str2lang(label)) %in% names), labels)
}

#' `trend_uncertainty()` for a fit with such terms
#' @inheritParams constructed_terms
#' @noRd
constructed_uncertainty <- function(fit) {
  null <- with_terms(fit, "-", constructed_terms(fit))
  is_made <- !names(fit$coefficients) %in% names(null$coefficients)
  if (length(null$coefficients) == 0 || sum(!is_made) < length(null$coefficients)) {
    abort("To test a constructed covariate, the trend must keep its intercept.")
  }
  refitted <- constructed_refitter(fit, is_made)
  if (!is_poisson(fit$model) && !is_gibbs(fit$model)) {
    return(excess_uncertainty(fit, null, is_made, refitted))
  }
  # Given the other points, the covariate is an ordinary one, so its coefficient is centred on zero.
  seed <- pattern_seed(fit$X)
  patterns <- with_replicate_seed(seed, 0, draw_replicates(null, covariance_count, seed))$patterns
  refit_uncertainty(stats::na.omit(refitted(patterns)), fit, "that construct the covariate again")
}

#' A function from a list of patterns to a matrix of their trends' coefficients, or `NA`
#'
#' It keeps the fit's knots and quadrature, so that the coefficients are comparable.
#' @inheritParams constructed_terms
#' @param is_made Logical vector: whether each coefficient belongs to a constructed term.
#' @noRd
constructed_refitter <- function(fit, is_made) {
  names <- constructed_names(fit)
  basis <- fit$basis
  trend <- fit$estimator$trend$designs[[1]]
  inside <- trend$areas > 0
  nodes <- window_nodes(trend, fit$X)
  at_nodes <- covariate_values(fit$data, nodes)
  cells <- lapply(fit$data[names], function(image) pixel_of(image, nodes))
  coefficients <- function(X) {
    data <- replace(fit$data, names, lapply(fit$data[names], construct, X))
    values <- Map(function(image, cell) image$v[cell], data[names], cells)
    made <- basis_rows(basis, replace(at_nodes, names, values))[, which(is_made), drop = FALSE]
    known <- is.finite(rowSums(made))
    trend$covariates[which(inside)[known], is_made] <- made[known, ]
    if (!is.null(trend[["parts"]])) {
      trend$parts$covariates[, is_made] <- trend$covariates[trend$parts$pixel, is_made]
    }
    # If the data's points had their pixels' values, so have any others.
    trend$places <- if (!is.null(trend[["places"]])) {
      point_places(
        trend, X, function(places) trend_rows(basis, data, places), trend[["parts"]]$pixel
      )
    }
    if (!is_gibbs(fit$model)) {
      return(poisson_trend(new_trend(list(trend)), X)$coefficients)
    }
    fit$estimator$trend <- new_trend(list(trend))
    unname(refit(fit, X, is_replicate = TRUE)$coefficients)
  }
  function(patterns) {
    advance <- progress_bar("Refitting", length(patterns))
    rows <- lapply(patterns, function(X) {
      advance(1)
      # A pattern may leave a term constant, as when no cell is far from its points.
      tryCatch(
        with_options(list(coppice.progress = FALSE), suppressWarnings(coefficients(X))),
        coppice_error_input = function(error) NA * fit$coefficients
      )
    })
    do.call(rbind, rows)
  }
}

#' The uncertainty of a Cox fit's constructed terms, beyond what its clustering explains
#'
#' The covariate follows the clusters, so its coefficient has a mean that depends on the model's
#' parameters. Second simulations show that dependence, and first ones the error that is left once
#' the parameters are estimated. The covariate also weakens the other terms, which are therefore
#' taken from the fit without it.
#' @inheritParams constructed_refitter
#' @param null The `pp_fit` without the constructed terms.
#' @param refitted Function from `constructed_refitter()`.
#' @noRd
excess_uncertainty <- function(fit, null, is_made, refitted) {
  bootstrap <- bootstrap_request(null, pattern_seed(fit$X))
  request <- list(bootstrap = bootstrap, count = covariance_count)
  draws <- run_job("iterated_patterns", request, "Refitting")
  made <- function(stage) {
    refitted(as_patterns(lapply(draws, `[[`, stage), fit$X$window))[, is_made, drop = FALSE]
  }
  first <- made("first")
  second <- made("second")
  is_kept <- !is.na(rowSums(first + second))
  parameters <- flat_parameters(null$model)
  refits <- lapply(draws[is_kept], function(draw) draw$values[seq_along(parameters)])
  # Normal scores tame the refits that end on a bound. The first row is the data's.
  ranks <- apply(do.call(rbind, c(list(parameters), refits)), 2, rank)
  scores <- cbind(1, stats::qnorm(ranks / (nrow(ranks) + 1)))
  regression <- stats::lm.fit(scores[-1, ], second[is_kept, , drop = FALSE])
  slopes <- as.matrix(regression$coefficients)
  expected <- scores %*% replace(slopes, is.na(slopes), 0)
  errors <- first[is_kept, , drop = FALSE] - expected[-1, , drop = FALSE]
  # A fit's simulations vary more than the truth's patterns do, as the second do beside the first.
  second_variance <- colSums(as.matrix(regression$residuals)^2) / regression$df.residual
  shrinkage <- sqrt(diag(stats::var(first[is_kept, , drop = FALSE])) / second_variance)

  plain <- trend_uncertainty(null)
  places <- match(names(null$coefficients), names(fit$coefficients))
  unit <- as_coordinates(diag(length(is_made)), fit)
  covariance <- crossprod(plain$deviations %*% unit[places, , drop = FALSE]) +
    stats::cov(errors %*% (shrinkage * unit[is_made, , drop = FALSE]))
  shift <- fit$coefficients
  shift[places] <- shift[places] - null$coefficients
  shift[is_made] <- expected[1, ] + colMeans(errors)
  # The variance is made of three estimates, each as noisy as the others.
  made_df <- regression$df.residual %/% 3
  each <- ifelse(is_made, made_df, plain$df(diag(length(places))))
  source <- "refits of simulations without the constructed covariate"
  uncertainty <- coefficient_uncertainty(
    fit, covariance, function(contrasts) min(each[rowSums(contrasts != 0) > 0]), source,
    unname(shift)
  )
  replace(uncertainty, "description", paste0(
    source, ", on ", rounded(each[!is_made][1], 2), " degrees of freedom. Constructed terms show ",
    "their excess over the mean of those refits, on ", made_df, " degrees of freedom, and the ",
    "other terms are fitted without them"
  ))
}
