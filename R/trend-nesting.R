# The test of one fit within another that adds terms or groups to it.

#' Why two fits' trends cannot be compared, or `NULL` if they can
#' @param first,second `pp_fit`s.
#' @param needs_one_model `FALSE` if different models can be compared.
#' @noRd
describe_mismatch <- function(first, second, needs_one_model = TRUE) {
  parts <- function(fit) {
    volumes <- unname(pattern_volumes(fit$X, fit$estimator$period))
    list(joined_coordinates(fit$X)[c("x", "y")], volumes, type_names(fit$X))
  }
  form <- function(model) c(describe_model(model), facts_of(model)$names)
  if (!isTRUE(all.equal(parts(first), parts(second)))) {
    paste(
      "The fits are to different patterns or windows, perhaps as a covariate has missing values.",
      "Fit the trend with every covariate, and then each other one to that fit's pattern, `fit$X`."
    )
  } else if (needs_one_model && !identical(form(first$model), form(second$model))) {
    "The fits must be of one model, and differ only in their trends. See `pp_compare()`."
  }
}

#' What the smaller trend says of the larger one's coefficients, for its orthonormal covariates
#' @param small,large `pp_fit`s with trends.
#' @return A list of `rows` and `centre`: the rows times the coefficients less the centre are zero.
#'   It is `NULL` unless the smaller trend is a special case of the larger.
#' @noRd
restrictions <- function(small, large) {
  rows <- common_rows(list(small, large))
  basis <- trend_coordinates(large)$basis
  given <- cbind(
    rows[[1]]$covariates %*% trend_coordinates(small)$basis, rows[[1]]$offset - rows[[2]]$offset
  )
  decomposition <- qr(rows[[2]]$covariates %*% basis)
  count <- ncol(given) - 1
  if (count > ncol(basis) || max(abs(qr.resid(decomposition, given))) > 1e-4) {
    return(NULL)
  }
  if (decomposition$rank < ncol(basis)) {
    # A level that has neither a point nor one of those pixels is known by its name alone.
    dropped <- !names(large$coefficients) %in% names(small$coefficients)
    return(list(rows = basis[dropped, , drop = FALSE], centre = numeric(ncol(basis))))
  }
  spanned <- qr.coef(decomposition, given)
  complete <- qr.Q(qr(spanned[, seq_len(count), drop = FALSE]), complete = TRUE)
  rows <- t(complete[, seq_len(ncol(basis)) > count, drop = FALSE])
  list(rows = rows, centre = spanned[, count + 1])
}

#' Two fits' model matrices and offsets, at the points and some pixels of the second, for every type
#' @param fits List of two `pp_fit`s with trends, to one data set.
#' @noRd
common_rows <- function(fits) {
  blocks <- lapply(fits, trend_blocks)
  count <- ceiling(3000 / length(point_counts(fits[[2]]$X)))
  places <- lapply(blocks[[2]], function(block) {
    nodes <- window_nodes(block$design, block$X)
    chosen <- ceiling(length(nodes$x) * (seq_len(count) * 0.618034) %% 1)
    nodes <- lapply(nodes, `[`, if (is.null(block$period)) unique(chosen) else chosen)
    Map(c, with_even_times(nodes, block), event_places(block$pattern, block$period))
  })
  is_pointwise <- fits[[1]]$basis$is_pointwise && fits[[2]]$basis$is_pointwise
  rows <- Map(fits, blocks, f = function(fit, blocks) {
    if (!is_pointwise) {
      return(do.call(rbind, Map(design_rows, blocks, places)))
    }
    values <- Map(function(block, places) covariate_values(block$data, places), blocks, places)
    in_formula(basis_rows(fit$basis, stacked_values(values, blocks[[1]]$data)))
  })
  known <- is.finite(rowSums(rows[[1]]) + rowSums(rows[[2]]))
  lapply(rows, function(all) split_rows(all[known, , drop = FALSE]))
}

#' The test of a smaller fit within a larger
#' @param small,large `pp_fit`s. Only one with groups may lack a trend.
#' @inheritParams chosen_uncertainty
#' @return A result of `f_test()`.
#' @noRd
test_nested <- function(small, large, method = NULL, nsim = NULL) {
  adds_groups <- is.null(small[["group"]]) && ncol(group_contrasts(large)) > 0
  null <- check_nested(small, large, adds_groups)
  ratio <- function() max(2 * (log_likelihood(large) - log_likelihood(small)), 0)
  if (is_tested_by_ratio(large) && is.null(method) && !adds_groups) {
    return(f_test(ratio(), nrow(null$rows), Inf))
  }
  test_restrictions(large, null, adds_groups, method, nsim, ratio)
}

#' Refuse fits of which the first is no special case of the second
#' @inheritParams test_nested
#' @param adds_groups `TRUE` if only the second has parameters by group.
#' @return A list from `restrictions()`.
#' @noRd
check_nested <- function(small, large, adds_groups) {
  mismatch <- describe_mismatch(small, large)
  if (!is.null(mismatch)) {
    abort(mismatch)
  }
  null <- if (is.null(large$formula)) {
    if (all(all.vars(small$formula) == "marks")) list(rows = matrix(0, 0, 0))
  } else {
    restrictions(trended_fit(small, "`anova()`"), large)
  }
  keeps_groups <- is.null(small[["group"]]) || identical(small$group, large$group)
  if (is.null(null) || !keeps_groups || nrow(null$rows) == 0 && !adds_groups) {
    abort(
      "Each fit must be a special case of the next one, which adds terms or a `group`. Give the ",
      "smaller first."
    )
  }
  null
}

#' The Wald test of some restrictions on a fit
#' @param fit A `pp_fit`.
#' @param null `NULL`, or a list from `restrictions()`.
#' @param has_groups `TRUE` to test too that the groups have the same parameters.
#' @inheritParams chosen_uncertainty
#' @param ratio Function that gives the restrictions' Poisson likelihood ratio statistic.
#' @noRd
test_restrictions <- function(fit, null, has_groups, method, nsim, ratio = NULL) {
  fit <- with_common_axes(fit)
  uncertainty <- if (is.null(c(method, nsim)) && !has_groups) usual_uncertainty(fit) else
    chosen_uncertainty(fit, method, nsim)
  by_group <- if (has_groups) group_contrasts(fit)
  test <- function(rows) {
    of_trend <- if (length(rows) > 0) trend_contrasts(rows, fit, length(uncertainty$estimate))
    values <- c(if (length(rows) > 0) rows %*% null$centre, 0 * by_group[1, ])
    wald_test(uncertainty, cbind(of_trend, by_group), values)
  }
  if (uncertainty$is_sample) {
    return(test(null$rows))
  }
  # Only the restrictions that leave out the unbounded directions have a Wald statistic.
  axes <- trend_coordinates(fit)
  rows <- qr.Q(qr(t(null$rows)))
  spectrum <- eigen(tcrossprod(crossprod(rows, axes$unbounded)), symmetric = TRUE)
  bounded <- t(rows %*% spectrum$vectors[, spectrum$values < 1e-8, drop = FALSE])
  if (nrow(bounded) == ncol(rows)) {
    return(test(null$rows))
  }
  if (nrow(bounded) == 0) {
    df <- uncertainty$df(trend_contrasts(null$rows, fit, length(uncertainty$estimate)))
    return(f_test(ratio() / variance_inflation(fit), ncol(rows), df, uncertainty$source))
  }
  wald <- test(bounded)
  gaps <- bounded %*% (backsolve(axes$basis, uncertainty$estimate) - null$centre)
  poisson <- c(crossprod(gaps, solve(tcrossprod(bounded %*% axes$from), gaps)))
  scale <- wald[["Df"]] * wald[["F value"]] / poisson
  f_test(ratio() * scale, ncol(rows), wald[["Den Df"]], uncertainty$source)
}

#' Restrictions on a trend's orthonormal covariates, as contrasts of the first of `count` estimates
#' @param rows Matrix with a row for each.
#' @param count Number.
#' @inheritParams test_restrictions
#' @noRd
trend_contrasts <- function(rows, fit, count) {
  basis <- trend_coordinates(fit)$basis
  contrasts <- backsolve(basis, t(rows / sqrt(rowSums(rows^2))), transpose = TRUE)
  # A rounding error must not bring in a coefficient whose spread is unknown.
  contrasts[abs(contrasts) * sqrt(rowSums(basis^2)) < 1e-8] <- 0
  rbind(sweep(contrasts, 2, sqrt(rowSums(rows^2)), `*`), matrix(0, count - nrow(basis), nrow(rows)))
}

#' The most by which dependence multiplies the Poisson variance of any function of a trend
#' @inheritParams test_restrictions
#' @noRd
variance_inflation <- function(fit) {
  deviations <- usual_uncertainty(fit)$deviations[, seq_along(fit$coefficients), drop = FALSE]
  if (anyNA(deviations)) NA_real_ else norm(as_coordinates(deviations, fit), "2")^2
}

#' The differences between groups in the parameters that the trend does not set, as columns
#' @inheritParams test_restrictions
#' @noRd
group_contrasts <- function(fit) {
  table <- parameter_table(fit)
  excluded <- c(set_by_trend(fit), names(fit$unidentified), names(which(is_unsmooth(fit))))
  later <- which(table$group > 1 & !table$parameter %in% excluded)
  unit <- diag(nrow(table))
  unit[, later, drop = FALSE] - unit[, later - table$group[later] + 1, drop = FALSE]
}

#' The same fit, with each group's axes turned to the side of the groups' mean direction
#' @inheritParams test_restrictions
#' @noRd
with_common_axes <- function(fit) {
  roles <- flat_roles(fit$model)
  is_open <- is_open_parameter(fit)
  if (is.null(fit[["group"]]) || !any(roles == "angle" & is_open)) {
    return(fit)
  }
  values <- do.call(rbind, lapply(group_models(fit), flat_parameters))
  centre <- values[1, ]
  for (angle in which(roles == "angle" & is_open)) {
    rate <- 2 * pi / axis_period(angle, centre, roles, is_open)
    centre[angle] <- Arg(sum(exp(1i * rate * values[, angle]))) / rate
  }
  with_estimates(fit, unname(c(t(aligned_axes(values, centre, roles, is_open)), fit$coefficients)))
}
