# What a test between groups permutes, and what it allows for.

#' Check the term that is tested, and any covariates
#' @param group As in [group_test()], unchecked.
#' @param input List from `check_several()`.
#' @return A list of the `values`, as a factor, numbers or a `Surv`, and of a matrix of
#'   `covariates`, each with a row for each pattern. A formula also gives the `terms`' names.
#' @noRd
check_predictor <- function(group, input) {
  count <- length(input$patterns)
  predictor <- list(covariates = matrix(0, count, 0))
  if (inherits(group, "formula")) {
    predictor <- formula_predictor(group, input)
  } else if (inherits(group, "Surv")) {
    predictor$values <- by_pattern(group, input$patterns, "`group`")
  } else {
    predictor$values <- check_labels(group, "group", input) %||% factor(NULL)
  }
  values <- predictor$values
  if (inherits(values, "Surv")) {
    check_survival(values)
  } else if (is.factor(values) && !nlevels(values) %in% 2:50) {
    abort("`group` must put the patterns in two or more groups, and at most 50.", amount_advice)
  }
  predictor
}

amount_advice <- " To test a number, give a formula such as `~ age`."

check_survival <- function(times) {
  if (attr(times, "type") != "right" || all(times[, 2] == 0) || any(times[, 1] < 0)) {
    abort(
      "A `Surv` must have times of at least 0, and a status that is a number or logical, with ",
      "some events. Only censoring on the right is allowed."
    )
  }
}

#' The tested term and the covariates of a formula
#' @param formula A formula.
#' @inheritParams check_predictor
#' @noRd
formula_predictor <- function(formula, input) {
  columns <- Filter(is.atomic, input$columns)
  terms <- in_formula(stats::terms(formula, keep.order = TRUE))
  labels <- attr(terms, "term.labels")
  uses <- attr(terms, "factors")
  if (length(formula) != 2 || length(labels) == 0 || sum(uses[uses[, 1] > 0, ] > 0) > 1) {
    abort(
      "The formula must have nothing on its left, and start with the one variable to test, as in ",
      "`~ stage + age` or `~ Surv(days, died)`. That variable cannot be in an interaction."
    )
  }
  frame <- in_formula(stats::model.frame(terms, columns, na.action = stats::na.pass))
  frame[] <- Map(frame, names(frame), f = function(values, name) {
    is_usable <- rowSums(cbind(is.na(values), is.infinite(unclass(values)))) == 0
    by_pattern(ifelse(unname(is_usable), TRUE, NA), input$patterns, paste0("`", name, "`"))
    if (is.factor(values)) droplevels(values) else values
  })
  values <- tested_values(frame[[which(uses[, 1] > 0)]])
  others <- if (length(labels) > 1) stats::drop.terms(terms, 1) else ~1
  covariates <- in_formula(stats::model.matrix(others, frame))
  is_slope <- attr(covariates, "assign") > 0
  list(values = values, covariates = unname(covariates[, is_slope, drop = FALSE]), terms = labels)
}

#' The first term of a formula as a `Surv`, as numbers, or as a factor
#' @param values A column of a model frame.
#' @noRd
tested_values <- function(values) {
  if (inherits(values, "Surv")) {
    return(values)
  }
  if (NCOL(values) > 1) {
    abort("The first term must be a factor, one number for each pattern, or a `Surv`.")
  }
  is_amount <- !is.factor(values) && is.numeric(unclass(values)) && length(unique(values)) > 2
  if (is_amount) as.double(values) else factor(unname(values))
}

#' What is permuted. A unit is one subject in one group.
#' @param predictor List from `check_predictor()`.
#' @param subject `NULL` or a factor.
#' @param patterns Named list of `ppp`.
#' @param has_curve Logical vector: whether each has any curve to compare.
#' @return A list of each pattern's `subject` and its place among the `units`, or `NA`. It also has
#'   the `request` that describes those to Rust, their `names`, the `groups`, their `sizes`, the
#'   `unit` that those count, whether the labels move `is_within` subjects, and the `least` p-value.
#' @noRd
group_design <- function(predictor, subject, patterns, has_curve) {
  unit <- if (is.null(subject)) "pattern" else "subject"
  subject <- subject %||% factor(names(patterns), names(patterns))
  values <- predictor$values
  is_within <- is_within_subjects(predictor, subject)
  ranks <- subject_ranks(patterns, as.integer(subject))[subject]
  cells <- if (is_within) as.integer(interaction(subject, values, drop = TRUE)) else ranks
  # A subject's units go by their points, so that the groups' order changes no permutation.
  places <- ranks + subject_ranks(patterns, cells)[cells] / (max(cells) + 1)
  units <- match(places, sort(unique(places[has_curve])))
  first <- match(seq_len(max(units, 0, na.rm = TRUE)), units)
  labels <- if (inherits(values, "Surv")) log_rank_scores(values[first]) else values[first]
  covariates <- predictor$covariates[first, , drop = FALSE]
  amount <- if (inherits(values, "Surv")) "risk" else predictor$terms[1]
  design <- list(
    subject = subject, units = units, names = as.character(subject[first]), unit = unit,
    is_within = is_within, groups = levels(values) %||% paste(c("lower", "higher"), amount),
    amount = amount, terms = predictor$terms,
    request = list(
      groups = if (is.factor(values)) nlevels(values), subjects = ranks[first],
      labels = as.double(labels) - is.factor(values),
      covariates = unname(split(covariates, col(covariates)))
    )
  )
  design <- c(design, count_permutations(labels, ranks[first], is_within, unit))
  check_separable(labels, covariates, unit)
  design
}

#' Whether each subject is in several groups. Designs of neither kind are refused.
#' @param subject A factor.
#' @inheritParams group_design
#' @noRd
is_within_subjects <- function(predictor, subject) {
  varying <- function(values) {
    values <- cbind(unclass(values))
    gaps <- abs(values - values[match(subject, subject), , drop = FALSE])
    tapply(colSums(t(gaps) > 1e-9 * apply(abs(values), 2, max)) > 0, subject, any)
  }
  spans <- varying(predictor$values)
  is_plain <- is.factor(predictor$values) && ncol(predictor$covariates) == 0
  changes <- spans | varying(cbind(0, predictor$covariates))
  if (!is_plain && any(changes)) {
    abort(
      "With covariates or an amount, each subject must have one value of each variable, but ",
      quoted(names(which(changes))[1]), " has several."
    )
  }
  if (any(spans) && !all(spans)) {
    abort(
      "The subject ", quoted(levels(subject)[which.min(spans)]), " is in one group, but ",
      quoted(levels(subject)[which.max(spans)]), " is in several. Each must be in one, or each in ",
      "several. If the groups reuse names, use `subject = paste(group, subject)`."
    )
  }
  any(spans)
}

#' Each subject's events less the number expected from its time at risk, if all had one hazard
#' @param times A `Surv`.
#' @noRd
log_rank_scores <- function(times) {
  time <- times[, 1]
  steps <- times[, 2] / rank(-time, ties.method = "max")
  times[, 2] - cumsum(steps[order(time)])[rank(time, ties.method = "max")]
}

#' The groups' `sizes`, and the `least` p-value that their permutations allow
#' @param labels A factor or a numeric vector, with a value for each unit.
#' @param subjects Integer vector: each unit's.
#' @param is_within `TRUE` or `FALSE`.
#' @param unit String.
#' @noRd
count_permutations <- function(labels, subjects, is_within, unit) {
  if (!is.factor(labels)) {
    least <- sum(lfactorial(table(labels))) - lfactorial(length(labels))
    return(list(sizes = length(labels), least = exp(least)))
  }
  spans <- tabulate(subjects)
  sizes <- c(table(labels[spans[subjects] > is_within]))
  if (any(sizes < 2)) {
    abort(
      "Each group needs at least two ", unit, "s with a pair of points to compare, but ",
      quoted(names(which.min(sizes))), " has ", min(sizes), ".",
      if (all(sizes < 3) && length(sizes) > 5) amount_advice
    )
  }
  # Swapping whole groups of the same size leaves the statistic as it is.
  least <- if (is_within) {
    all(spans %in% c(0, 1, length(sizes))) * lfactorial(length(sizes)) - sum(lfactorial(spans))
  } else {
    sum(lfactorial(sizes)) + sum(lfactorial(tabulate(sizes))) - lfactorial(sum(sizes))
  }
  list(sizes = sizes, least = exp(least))
}

#' Refuse a term that the covariates explain, or that leaves too few units for an error
#' @param covariates Matrix with a row for each unit.
#' @inheritParams count_permutations
#' @noRd
check_separable <- function(labels, covariates, unit) {
  tested <- if (is.factor(labels)) outer(as.integer(labels), 2:nlevels(labels), `==`) else labels
  rank <- function(columns) qr(scale(cbind(numeric(length(labels)), columns), scale = FALSE))$rank
  wanted <- rank(covariates) + NCOL(tested)
  if (length(labels) < wanted + 3) {
    abort(
      "The formula has ", counted(wanted, "coefficient"), ", which is too many for ",
      counted(length(labels), unit), " with a pair of points."
    )
  }
  if (rank(cbind(covariates, tested)) < wanted) {
    abort("The term to test does not vary among the ", unit, "s, once the others are allowed for.")
  }
}

#' The share of each type to keep in each pattern, so that all groups have the same mixture
#' @param patterns List of `ppp` with the same types.
#' @param design List from `group_design()`.
#' @return A matrix with a row for each type.
#' @noRd
balancing_shares <- function(patterns, design) {
  labels <- design$request$labels
  if (is.null(design$request$groups)) {
    labels <- findInterval(labels, stats::quantile(labels, 1:2 / 3))
  }
  groups <- distinct_index(labels)[design$units]
  counts <- do.call(rbind, lapply(unclass(patterns), type_counts))
  shares <- proportions(rowsum(counts[!is.na(groups), , drop = FALSE], stats::na.omit(groups)), 1)
  kept <- apply(shares, 2, min) / t(shares)
  kept <- kept[, groups, drop = FALSE]
  replace(kept, is.na(kept), 1)
}
