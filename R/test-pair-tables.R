# What the tests of many pairs of types share: a table with a row for each pair.

effect_columns <- c("r", "effect", "conf.low", "conf.high", "p.value", "p.adjusted")

#' An effect with its distance and its interval
#' @param row Data frame with one row.
#' @param test A test with its `alpha`.
#' @noRd
describe_effect <- function(row, test) {
  paste0(
    rounded(row$effect, 3), " at r = ", rounded(row$r, 3), " (", rounded(100 * (1 - test$alpha)),
    "% interval ", rounded(row$conf.low, 3), " to ", rounded(row$conf.high, 3), ")"
  )
}

#' Print the pairs with most evidence, and count those that were found or not tested
#' @param test A test with its `table` and `alpha`.
#' @param shown Data frame: the columns to print.
#' @param most Number of rows to print.
#' @noRd
print_pair_table <- function(test, shown, most) {
  is_tested <- !is.na(test$table$p.value)
  is_number <- vapply(shown, is.numeric, NA)
  shown[is_number] <- lapply(shown[is_number], rounded, 3)
  print(shown[utils::head(pairs_by_evidence(test), most), ], row.names = FALSE)
  cat("\n")
  say(
    if (sum(is_tested) > most) {
      paste("These", most, "have most evidence, and `as.data.frame()` has them all. ")
    },
    "At the ", 100 * test$alpha, "% level, allowing for every distance and pair, the null ",
    "hypothesis is rejected for ", sum(is_significant(test$table$p.adjusted, test$alpha)), " of ",
    counted(sum(is_tested), "pair"), ".",
    if (!all(is_tested)) {
      paste0(
        " Another ", sum(!is_tested), " could not be tested, and the column `reason` says why."
      )
    }
  )
}

#' Whether each unit has a curve of each pair of types, as a matrix with a row for each pair
#' @param patterns List of `ppp`.
#' @param pairs `NULL`, or a list from `check_pairs()`.
#' @param design List with each pattern's place among the `units`, or `NA`.
#' @noRd
units_with_curves <- function(patterns, pairs, design) {
  is_used <- !is.na(design$units)
  has_curve <- pair_counts(patterns, pairs)$has_curve[, is_used, drop = FALSE]
  pooled_curves(list(+has_curve), design$units[is_used])[[1]] > 0
}

#' The types of a test, in their order
#' @inheritParams print_pair_table
#' @noRd
tested_types <- function(test) test[["types"]] %||% test$summary$pairs$types

# G and J look from one type to the other.
is_directed <- function(test) {
  inherits(test[["summary"]] %||% Find(length, test$summaries), "pp_spacing")
}

#' The rows of a test that a user's pair picks, in either direction if only one was tested
#' @inheritParams print_pair_table
#' @param i,j Any objects.
#' @return `NULL` without `i`.
#' @noRd
chosen_pairs <- function(test, i, j) {
  types <- tested_types(test)
  if (is.null(types)) {
    return(check_unused(list(i = i, j = j), "on a test without types"))
  }
  pair <- check_type_pair(i, j, types)
  if (is.null(pair)) {
    return(NULL)
  }
  ends <- lapply(test$table[c("i", "j")], match, types)
  picks <- function(from, to) from %in% pair$from & (pair$to == 0 | to %in% pair$to)
  chosen <- which(picks(ends$i, ends$j) | !is_directed(test) & picks(ends$j, ends$i))
  reasons <- test$table$reason[chosen]
  if (!anyNA(reasons)) {
    abort("That pair of types was not tested. ", utils::head(reasons, 1))
  }
  chosen[is.na(reasons)]
}

#' The rows that were tested, from the most evidence to the least
#' @inheritParams print_pair_table
#' @noRd
pairs_by_evidence <- function(test) {
  table <- test$table
  sizes <- table[["z"]] %||% tapply(test$comparisons$T, test$comparisons$curve, max)
  utils::head(order(table$p.adjusted, -abs(sizes)), sum(!is.na(table$p.value)))
}
