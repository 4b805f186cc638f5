# Wald tests between nested pooled fits. The help is in R/pooled-fit.R.

#' @rdname pooled
#' @export
anova.pp_pooled <- function(object, ..., method = NULL, nsim = NULL) {
  fits <- unname(list(object, ...))
  if (!all(vapply(fits, is_pooled, NA))) {
    abort("A pooled fit can be compared only with other pooled fits.")
  }
  test <- function(fit, contrasts) {
    wald_row(pooled_uncertainty(with_common_axes(fit), method, nsim), contrasts)
  }
  nested <- function(small, large) test(large, nested_contrasts(small, large))
  if (length(fits) > 1) {
    rows <- c(list(NA), Map(nested, fits[-length(fits)], fits[-1]))
    labels <- seq_along(fits)
    heading <- paste0("Model ", labels, ": ", vapply(fits, function(fit) {
      paste0(deparse1(formula(fit)), if (!is.null(fit$group)) ", with parameters by group")
    }, ""))
  } else {
    labels <- attr(terms(check_pooled(object)), "term.labels")
    without <- function(count) with_terms(object, "-", labels[seq_along(labels) > count])
    steps <- c(lapply(seq_along(labels) - 1, without), fits)
    rows <- Map(nested, steps[-length(steps)], steps[-1])
    by_group <- group_contrasts(object)
    if (ncol(by_group) > 0) {
      rows <- c(rows, list(test(object, by_group)))
      labels <- c(labels, "(parameters by group)")
    }
    if (length(rows) == 0) {
      abort("The fit has nothing to test. Give it a trend or a `group`.")
    }
    heading <- "Terms added in order, each given those before it"
  }
  source <- paste0("Wald tests, from ", attr(rows[[length(rows)]], "method"), ".")
  lines <- c(heading, describe_pooled(fits[[length(fits)]]), source)
  structure(
    as.data.frame(do.call(rbind, rows), row.names = labels),
    heading = c(strwrap(lines, 80, exdent = 2), ""), class = c("anova", "data.frame")
  )
}

#' The combinations of a fit's `coef()` that a smaller fit sets to zero, as columns
#' @param small,large Pooled fits.
#' @noRd
nested_contrasts <- function(small, large) {
  is_same <- function(part) identical(part(small), part(large))
  if (!is_same(function(fit) joined_request(check_pooled(fit)$X))) {
    abort("The fits are to different patterns, or in different windows.")
  }
  if (!is_same(function(fit) fit$arguments$model)) {
    abort("The fits must have the same model. Test each with `agof_test()` instead.")
  }
  inner <- names(small$coefficients) %||% if (is.null(small$group)) "(Intercept)"
  outer <- names(large$coefficients) %||% "(Intercept)"
  offsets <- function(fit) {
    fit_terms <- terms(fit)
    as.list(attr(fit_terms, "variables"))[attr(fit_terms, "offset") + 1]
  }
  is_nested <- length(inner) > 0 && all(inner %in% outer) && is_same(offsets) &&
    (is.null(small$group) || is_same(function(fit) fit$group))
  terms <- pooled_terms(large)
  added <- diag(nrow(terms))[, which(!outer %in% inner), drop = FALSE]
  contrasts <- cbind(added, if (is.null(small$group)) group_contrasts(large))
  if (!is_nested || ncol(contrasts) == 0) {
    abort("Each fit must add terms or a `group` to the one before, and keep all that it has.")
  }
  contrasts
}

#' The differences between groups in the parameters that the trend does not set
#' @param fit A `pp_pooled`.
#' @noRd
group_contrasts <- function(fit) {
  terms <- pooled_terms(fit)
  roles <- flat_roles(fit$model)
  levels <- names(which(is.na(flat_parameters(fit$arguments$model)) & roles %in% level_roles))
  set <- if (!is.null(fit$formula)) utils::head(levels, if (is_wrapper(fit$model)) Inf else 1)
  excluded <- c(set, names(fit$unidentified), names(which(is_unsmooth(fit))))
  is_tested <- terms$is_grouped & !terms$parameter %in% excluded
  later <- which(is_tested & duplicated(terms$parameter))
  first <- match(terms$parameter[later], terms$parameter)
  diag(nrow(terms))[, later, drop = FALSE] - diag(nrow(terms))[, first, drop = FALSE]
}

level_roles <- c("size", "intensity", "activity")

#' The same fit, with each group's axes turned to the side of the groups' mean direction
#' @inheritParams group_contrasts
#' @noRd
with_common_axes <- function(fit) {
  roles <- flat_roles(fit$model)
  is_open <- is.na(flat_parameters(fit$arguments$model))
  places <- seq_along(pooled_roles(fit))
  values <- matrix(fit$values[places], ncol = length(roles), byrow = TRUE)
  centre <- values[1, ]
  for (angle in which(roles == "angle" & is_open)) {
    rate <- 2 * pi / axis_period(angle, centre, roles, is_open)
    centre[angle] <- Arg(sum(exp(1i * rate * values[, angle]))) / rate
  }
  fit$values[places] <- t(aligned_axes(values, centre, roles, is_open))
  fit
}

#' Hotelling's test that some contrasts are zero
#' @param spread List from `pooled_uncertainty()`.
#' @param contrasts Matrix with a column for each.
#' @noRd
wald_row <- function(spread, contrasts) {
  used <- rowSums(contrasts != 0) > 0
  count <- ncol(contrasts)
  row <- c(Df = count, `Den Df` = NA, `F value` = NA, `Pr(>F)` = NA)
  deviations <- contrast_deviations(contrasts, spread)
  gaps <- c(spread$estimate[used] %*% contrasts[used, , drop = FALSE])
  decomposition <- if (!anyNA(deviations)) qr(deviations)
  if (is.null(decomposition)) {
    warn_of_gaps(spread, spread$terms$name[used])
  } else if (decomposition$rank < count) {
    warn("There are too few subjects to test ", count, " coefficients.", cause = "coverage")
  } else {
    df <- max(effective_df(contrasts, spread), count)
    square <- sum(backsolve(qr.R(decomposition), gaps[decomposition$pivot], transpose = TRUE)^2)
    row[2:3] <- c(df - count + 1, square * (df - count + 1) / (df * count))
    row[4] <- stats::pf(row[3], count, row[2], lower.tail = FALSE)
  }
  structure(row, method = spread$description)
}
