# Methods for the result of a test between groups.

#' @export
print.pp_groups <- function(x, ...) {
  cat("\n\t", x$method, "\n\n", sep = "")
  say(describe_predictor(x))
  say("Statistic: ", describe_summary(x$summary), ", ", describe_range(x$summary$r))
  say(
    "Permutations: ", x$parameter[["nsim"]], ", ",
    if (x$is_within) "within subjects" else paste0("of whole ", x$unit, "s")
  )
  say("T = ", rounded(x$statistic, 3), ", p-value: ", rounded(x$p.value, 3))
  if (NROW(x[["pairs"]]) > 1) {
    print(x$pairs, digits = 3, row.names = FALSE)
  }
  if (length(x$left_out) > 0) {
    say(describe_left_out(x))
  }
  for (problem in x$problems) {
    say("Warning: ", problem)
  }
  cat("\n")
  if (inherits(x, "htest")) print_group_verdict(x) else print_group_pairs(x)
  if (isTRUE(x[["by_mixture"]] > 0)) {
    say(
      "The groups' mixtures of types differ, which could alone make the relative curves of ",
      counted(x$by_mixture, "pair"), " differ as they do. That is not counted as a finding. If ",
      "the windows have no holes, `relative = FALSE` does not depend on the mixture."
    )
  }
  invisible(x)
}

is_amount_test <- function(x) is.null(names(x$sizes))

describe_predictor <- function(x) {
  sizes <- vapply(x$sizes, counted, "", x$unit)
  terms <- x$design$terms
  paste0(
    if (is_amount_test(x)) {
      paste0("Tested: ", c(terms, "survival")[1], ", in ", sizes)
    } else {
      paste0("Groups: ", paste0(names(sizes), " (", sizes, ")", collapse = ", "))
    },
    if (length(terms) > 1) paste(", allowing for", enumerate(terms[-1], ""))
  )
}

#' What an effect compares, in words
#' @param x A `pp_groups`.
#' @param groups Two strings.
#' @noRd
describe_contrast <- function(x, groups) {
  if (!is_amount_test(x)) {
    return(paste(groups[2], "over", groups[1]))
  }
  paste("per standard deviation of", x$design$amount)
}

print_group_verdict <- function(x) {
  level <- paste0(" at the ", rounded(100 * x$alpha), "% level.")
  verdict <- if (is_amount_test(x)) {
    c("There is no evidence of a trend", "The curves follow that term")
  } else {
    c("The groups cannot be told apart", "The groups differ")
  }
  is_located <- nrow(x$distances) > 0
  say(verdict[x$reject + 1], level, if (is_located) " The deviates leave the envelope here:")
  if (is_located) {
    print(x$distances, digits = 3, row.names = FALSE)
  }
  row <- x[["table"]]
  if (!is.null(row)) {
    contrast <- describe_contrast(x, c(row$first, row$second))
    say(
      "Ratio of ", curve_name(as_k(x$summary)), ", ", contrast, ": ", describe_effect(row, x), "."
    )
  }
}

print_group_pairs <- function(x) {
  columns <- c("i", "j", if (length(x$sizes) > 2) c("first", "second"), effect_columns)
  print_pair_table(x, x$table[columns], 10)
  groups <- if (length(x$sizes) == 2) names(x$sizes) else c("`first`", "`second`")
  say(
    "The effect is the ratio of ", curve_name(as_k(x$summary)), " at `r`, ",
    describe_contrast(x, groups), "."
  )
}

#' @rdname group_test
#' @export
plot.pp_groups <- function(x, type = NULL, ..., i = NULL, j = NULL, groups = NULL) {
  draw_panels(group_panels(x, type, i, j, groups), list(...))
  invisible(x)
}

# nolint start: object_name_linter. The generics name these.

#' @export
as.data.frame.pp_groups <- function(x, row.names = NULL, optional = FALSE, ...) {
  if (!inherits(x, "htest")) {
    return(x$table)
  }
  data.frame(c(test_row(x), x[["table"]][setdiff(effect_columns, c("p.value", "p.adjusted"))]))
}

#' @exportS3Method generics::tidy
tidy.pp_groups <- function(x, ...) as.data.frame(x)

#' @exportS3Method generics::glance
glance.pp_groups <- test_row

#' @rdname group_test
#' @export
as.fv.pp_groups <- function(x) {
  x[["means"]] %||% abort("The test has several pairs of types. Test one, with `i` and `j`.")
}

# nolint end
