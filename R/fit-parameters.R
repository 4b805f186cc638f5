# A fit's parameters. Rust's values are the model's for each group in turn, and then the trend's
# coefficients or the slopes of `varying`. A table says how `coef()` shows them.

#' @rdname pp_fit-methods
#' @export
coef.pp_fit <- function(object, ...) {
  fit <- upgrade(object)
  values <- shown_values(rbind(fit_values(fit)), fit)
  stats::setNames(c(values), colnames(values))
}

#' Each group's model
#' @param object A `pp_fit` or a `pp_model`.
#' @noRd
group_models <- function(object) object[["group_models"]] %||% list(object[["model"]] %||% object)

#' Each pattern's group, counted from one
#' @param fit A `pp_fit`.
#' @noRd
group_index <- function(fit) (fit$estimator[["groups"]] %||% 0) + 1

fit_values <- function(fit) {
  models <- lapply(group_models(fit), flat_parameters)
  unlist(c(models, list(fit[["coefficients"]], fit[["slopes"]])), use.names = FALSE)
}

#' The inverse of `fit_values()`. With groups, the field `model` stays as it was given.
#' @inheritParams group_index
#' @param values Numeric vector.
#' @noRd
with_estimates <- function(fit, values) {
  model <- fit$arguments$model
  count <- length(flat_parameters(model))
  places <- matrix(seq_len(count * max(group_index(fit))), count)
  models <- lapply(seq_len(ncol(places)), function(k) with_values(model, values[places[, k]]))
  if (is.null(fit[["group"]])) {
    fit$model <- models[[1]]
  } else {
    fit$group_models <- stats::setNames(models, levels(fit$group))
  }
  slopes <- slope_names(fit$estimator)
  further <- stats::setNames(values[-places], slopes %||% coefficient_names(fit$estimator$trend))
  fit$coefficients <- if (is.null(slopes)) further else numeric()
  fit$slopes <- if (!is.null(slopes)) further
  fit
}

#' Whether each of a model's parameters is fitted, or is profiled
#' @inheritParams group_index
#' @noRd
is_open_parameter <- function(fit) {
  values <- flat_parameters(fit$arguments$model)
  is.na(values) | names(values) %in% names(fit$estimator$grids)
}

#' Whether each of a model's parameters shapes a Gibbs interaction, and is not its strength
#' @param model A `pp_model`.
#' @noRd
is_gibbs_range <- function(model) {
  is_gibbs(model) & !by_parameter(model, "is_strength") & flat_roles(model) != "activity"
}

#' The name of each of the model's values, as a matrix with a column for each group
#' @inheritParams group_index
#' @noRd
grouped_names <- function(fit) {
  is_open <- is_open_parameter(fit)
  groups <- levels(fit[["group"]])
  names <- matrix(names(is_open), length(is_open), max(length(groups), 1))
  if (length(groups) > 0) {
    is_grouped <- is_open & !is_gibbs_range(fit$model)
    names[is_grouped, ] <- paste0(names, "[", groups[col(names)], "]")[is_grouped]
  }
  `rownames<-`(names, names(is_open))
}

#' What each of a fit's `coef()` is
#' @inheritParams group_index
#' @return A data frame of each one's `name`; its `parameter` in the model, which names any types;
#'   its `role`; its `group`, or 0 if all share it; its `place` in `fit_values()`; and whether it
#'   `is_open`, and `is_log` of that value.
#' @noRd
parameter_table <- function(fit) {
  names <- grouped_names(fit)
  shown <- match(shown_parameters(fit), rownames(names))
  places <- c(t(matrix(seq_along(names), nrow(names))[shown, , drop = FALSE]))
  places <- places[!duplicated(names[places])]
  index <- row(names)[places]
  model <- list(
    name = names[places], parameter = rownames(names)[index],
    role = unname(flat_roles(fit$model))[index],
    group = col(names)[places] * (names[places] != rownames(names)[index]), place = places,
    is_open = unname(is_open_parameter(fit))[index] & !is_given(fit),
    is_log = logical(length(index))
  )
  linear <- function(labels, role) {
    each <- list(labels, "", role, 0, length(names) + seq_along(labels), !is_given(fit), FALSE)
    stats::setNames(lapply(each, rep_len, length(labels)), names(model))
  }
  taken <- c(model$parameter, if (fit$method == "bayes") "parents")
  trend <- linear(distinct_labels(names(fit[["coefficients"]]), taken), "trend")
  slopes <- linear(as.character(names(fit[["slopes"]])), "slope")
  list2DF(Map(c, trend, canonical_strength(fit, model), model, slopes))
}

#' The names of a trend's coefficients, changed so that they mean nothing else
#' @param labels,taken Character vectors.
#' @noRd
distinct_labels <- function(labels, taken) {
  labels <- paste0(ifelse(labels %in% taken, "trend:", ""), labels)
  make.unique(c(unique(taken), labels))[length(unique(taken)) + seq_along(labels)]
}

#' The row of `parameter_table()` for the coefficient `Interaction` of `mppm()`, or no row
#' @inheritParams group_index
#' @param model List with the columns of the model's rows.
#' @noRd
canonical_strength <- function(fit, model) {
  is_lone <- model$is_open & by_parameter(fit$model, "is_strength")[model$parameter]
  # mppm() has no such coefficient for a Lennard-Jones interaction.
  is_shown <- sum(is_lone) == 1 && all(
    is_pooled(fit), !is.null(fit$formula), is_gibbs(fit$model),
    !"Interaction" %in% names(fit$coefficients),
    model$role[is_lone] != "exponent" || "soft_core" %in% flat_roles(fit$model)
  )
  row <- lapply(model, `[`, is_lone & is_shown)
  if (is_shown) {
    row[c("name", "role", "is_log")] <- list("Interaction", "canonical", row$role != "exponent")
  }
  row
}

#' The names of the model's parameters that `coef()` shows, in its order
#' @inheritParams group_index
#' @noRd
shown_parameters <- function(fit) {
  names <- names(public_order(flat_roles(fit$model), fit$model))
  if (!is_replaced_by_trend(fit)) {
    return(names)
  }
  # With types, it stands for the same parameter of each.
  levels <- c("beta[", "lambda[", if (is_self_exciting(fit$model)) "kappa[")
  if (is.null(fit$model[["types"]])) names[-1] else names[!sub("\\[.*", "[", names) %in% levels]
}

#' Whether a fit's trend stands in for its first parameter, an intensity or an activity
#' @inheritParams group_index
#' @noRd
is_replaced_by_trend <- function(fit) {
  !is.null(fit$formula) && !is_wrapper(fit$model) &&
    !"size" %in% flat_roles(fit$model)[seq_along(fit$model$parameters)]
}

#' Rust's values as `coef()` shows them
#' @param values Matrix with a row for each estimate.
#' @inheritParams group_index
#' @noRd
shown_values <- function(values, fit) {
  table <- parameter_table(fit)
  values <- values[, table$place, drop = FALSE]
  values[, table$is_log] <- log(values[, table$is_log])
  values[, table$parameter %in% names(fit$unidentified)] <- NA
  `dimnames<-`(without_nan(values), list(NULL, table$name))
}

#' One column of `parameter_table()`, with the names of `coef()`
#' @inheritParams group_index
#' @param column String.
#' @noRd
by_coefficient <- function(fit, column) {
  table <- parameter_table(fit)
  stats::setNames(table[[column]], table$name)
}

coefficient_roles <- function(fit) by_coefficient(fit, "role")

is_estimated <- function(fit) by_coefficient(fit, "is_open")

#' A trend's part of `coef()`, or `NULL`
#' @inheritParams group_index
#' @noRd
trend_coefficients <- function(fit) {
  if (length(fit[["coefficients"]]) > 0) coef(fit)[seq_along(fit$coefficients)]
}

#' The number of a fit's parameters that are free to vary
#' @inheritParams group_index
#' @noRd
count_parameters <- function(fit) {
  table <- parameter_table(fit)
  is_bound <- is_tied(fit$model)[table$parameter] %in% TRUE | table$role == "canonical"
  # Where `coef()` shows a mean intensity or cluster size beside a trend, the trend sets it.
  sum(table$is_open & !is_bound & !table$parameter %in% utils::head(
    set_by_trend(fit), max(length(fit$model[["types"]]), 1)
  ))
}

#' The names of the model's parameters whose values follow from the trend
#' @inheritParams group_index
#' @noRd
set_by_trend <- function(fit) {
  roles <- flat_roles(fit$model)
  levels <- roles[is_open_parameter(fit) & roles %in% c("size", "intensity", "activity")]
  if (is.null(fit$formula) || is_wrapper(fit$model)) {
    return(if (!is.null(fit$formula)) names(levels))
  }
  bases <- sub("\\[.*", "", names(levels))
  names(levels)[bases == c(bases[levels == "size"], bases)[1]]
}
