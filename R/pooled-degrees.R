# The degrees of freedom of a pooled fit's tests. They follow the hypothesis, never its coding.

#' The degrees of freedom of the covariance of some contrasts
#'
#' They come from the deviations' multivariate kurtosis. Normal deviations give about their number
#' less one, and three that outweigh the rest give two. The kurtosis of a few deviations is noisy,
#' and misses a small group whose subjects happen to agree, so the design sets limits to it.
#' @param contrasts Matrix with a row for each term, and a column for each contrast.
#' @param spread List from `pooled_uncertainty()`.
#' @noRd
effective_df <- function(contrasts, spread) {
  most <- nrow(spread$deviations) - 1
  if (spread$method != "jackknife") {
    return(most)
  }
  count <- ncol(contrasts)
  deviations <- contrast_deviations(contrasts, spread)
  if (anyNA(deviations) || all(deviations == 0)) {
    return(most)
  }
  shares <- rowSums(qr.Q(qr(deviations))^2)
  planned <- design_df(contrasts, spread$design)
  min(max(count * (count + 2) / sum(shares^2) - 4, min(planned, 4)), 2 * planned, most)
}

#' The deviations of some contrasts, which a gap in another term does not spoil
#' @inheritParams effective_df
#' @noRd
contrast_deviations <- function(contrasts, spread) {
  used <- rowSums(contrasts != 0) > 0
  spread$deviations[, used, drop = FALSE] %*% contrasts[used, , drop = FALSE]
}

#' Satterthwaite's degrees of freedom, if each unit of area were as informative as any other
#'
#' The mean of one group has its number of subjects less one.
#' @inheritParams effective_df
#' @param design List from `working_design()`.
#' @noRd
design_df <- function(contrasts, design) {
  directions <- qr.Q(qr(backsolve(design$root, contrasts, transpose = TRUE)))
  variances <- vapply(design$blocks, FUN.VALUE = 0, function(rows) {
    pulls <- rows %*% directions
    share <- crossprod(pulls)
    leverage <- sum(crossprod(rows, pulls)^2) / max(sum(pulls^2), 1e-12)
    (sum(share^2) + sum(diag(share))^2) / max(1 - leverage, 1e-12)
  })
  ncol(contrasts) * (ncol(contrasts) + 1) / sum(variances)
}

#' A linear model that stands for a pooled fit, with a column for each term
#' @param fit A `pp_pooled`.
#' @param terms Data frame from `pooled_terms()`.
#' @param blocks Numeric vector: each pattern's block in the jackknife.
#' @return A list of the triangular `root` of its information, and the orthonormal rows of each of
#'   the `blocks`.
#' @noRd
working_design <- function(fit, terms, blocks) {
  trend <- fit$estimator$trend
  is_trend <- terms$role == "trend"
  parameters <- ifelse(terms$is_log, "", terms$parameter)[!is_trend]
  groups <- (terms$place[!is_trend] - 1) %/% length(flat_roles(fit$model))
  strata <- Map(trend$designs, trend$groups, f = function(design, group) {
    is_felt <- !terms$is_grouped[!is_trend] | groups == group
    rows <- matrix(0, length(unique(parameters)), nrow(terms))
    rows[, !is_trend] <- outer(unique(parameters), ifelse(is_felt, parameters, NA), `==`) %in% TRUE
    rows <- rows * sqrt(sum(design$areas))
    if (any(is_trend)) {
      root <- row_root(design$covariates * sqrt(c(design$areas)))
      rows <- rbind(rows, cbind(root, matrix(0, nrow(root), sum(!is_trend))))
    }
    rows
  })
  each <- lapply(split(strata[trend$of_pattern + 1], blocks), function(members) {
    row_root(do.call(rbind, members))
  })
  root <- row_root(do.call(rbind, each))
  list(root = root, blocks = lapply(each, function(rows) {
    t(backsolve(root, t(rows), transpose = TRUE))
  }))
}

# A triangular matrix with the same cross product. No tolerance, so no column is moved.
row_root <- function(rows) qr.R(qr(rows, tol = 0))
